/** @import { Engine } from "../core/engine.js" */
import {
  box,
  button,
  fixed,
  group,
  make,
  press,
  pressInView,
  rebuilt,
  write,
} from "../core/dom.js";
import { notify } from "../core/notices.js";
import { range } from "../core/numbers.js";
import { learnable } from "./learning.js";
import { playerMeter } from "./meter.js";

/** Those with a source, and the chosen one. @param {Engine} engine @returns {Part} */
export function playerBar(engine) {
  const all = () => range(1, engine.catalogue.players + 1);
  const shown = () => all().filter((n) => n in engine.frame.players || n === engine.chosen);
  const add = () => {
    engine.chosen = all().find((n) => !shown().includes(n)) ?? engine.chosen;
    playOrPause(engine, engine.chosen);
  };
  const more = { className: "add", ariaLabel: "add a player", title: "Add a player" };
  return rebuilt(make("nav", { id: "players", ariaLabel: "players" }), shown, () => [
    ...shown().map((number) => strip(engine, number)),
    ...(shown().length < engine.catalogue.players ? [fixed(button("+", add, more))] : []),
  ]);
}

/** @param {Engine} engine @param {number} number */
export function isPlaying(engine, number) {
  return number in engine.frame.players && engine.number("play", number) === 1;
}

/** One with no source shares the first one's. @param {Engine} engine @param {number} number */
export function playOrPause(engine, number) {
  const { players } = engine.frame;
  if (number in players) return engine.set("play", 1 - engine.number("play", number), number);
  if (!(1 in players)) return notify(`Load or drop a file for player ${number}`);
  const redo = () => engine.set("play", 1, number);
  engine.history.add({ undo: () => engine.send("unload", [], number), redo });
  redo();
}

/** @param {Engine} engine @param {number} number @returns {Part} */
export function playButton(engine, number) {
  const flip = () => playOrPause(engine, number);
  const element = button("", flip, { className: "play", ariaLabel: `play ${number}` });
  learnable(element, () => [`${number}/play`]);
  return { element, update: () => press(element, isPlaying(engine, number)) };
}

/** @param {Engine} engine @param {number} number @returns {Part} */
function strip(engine, number) {
  const choose = () => {
    engine.chosen = number;
  };
  const [mode, name] = [make("b"), make("span")];
  const face = button("", choose, { className: "face", ariaLabel: `player ${number}` });
  const play = playButton(engine, number);
  face.append(make("i", {}, String(number)), mode, name);
  const level = group(face, [playerMeter(engine, number)]);
  return {
    element: box("player", play.element, face),
    update(now) {
      const player = engine.frame.players[number];
      write(mode, String(engine.get("mode", number)));
      write(name, player?.isBusy ? "working…" : (player?.name ?? "no source"));
      pressInView(face, number === engine.chosen);
      play.update(now);
      level.update(now);
    },
  };
}
