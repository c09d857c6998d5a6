// What a performer needs at a glance and under a finger.
/** @import { Engine } from "../core/engine.js" */
/** @import { Presets } from "../panels/presets.js" */
import {
  box,
  button,
  card,
  fixed,
  group,
  make,
  press,
  rebuilt,
  told,
  watcher,
} from "../core/dom.js";
import { notify } from "../core/notices.js";
import { clockTime, indexAt } from "../core/numbers.js";
import { Picture } from "../core/pictures.js";
import { chooser, slider } from "../panels/controls.js";
import { learnable } from "../panels/learning.js";
import { inputMeter, playerMeter } from "../panels/meter.js";
import { metreChooser } from "../panels/metre.js";
import { playButton } from "../panels/players.js";
import { beatLights } from "../panels/status.js";
import { finishButton } from "../panels/steering.js";

/** @param {Engine} engine @param {Presets} presets @returns {Part} */
export function stage(engine, presets) {
  const numbers = () => Object.keys(engine.frame.players).map(Number);
  const strips = rebuilt(box("strips"), numbers, () => numbers().map((n) => strip(engine, n)));
  return group(make("main", { id: "stage" }), [
    card("Clock", clock(engine)),
    card("Players", [strips]),
    card("Sections", [sectionPads(engine)]),
    card("Presets", [presetPads(engine, presets)]),
  ]);
}

/** @param {Engine} engine @returns {Part[]} */
function clock(engine) {
  const figure = (/** @type {string} */ name, /** @type {Part[]} */ ...parts) =>
    group(make("div", { className: "figure", role: "group", ariaLabel: name }), [
      fixed(make("span", {}, name)),
      ...parts,
    ]);
  const tap = learnable(
    button("Tap", () => engine.send("clock/tap")),
    () => ["clock/tap"],
  );
  const recorded = () => (engine.frame.recordings.length ? clockTime(engine.frame.recorded) : "–");
  const ending = () => {
    const left = Object.values(engine.frame.players).flatMap(({ finishesIn }) => finishesIn ?? []);
    return left.length ? clockTime(Math.ceil(Math.max(...left))) : "–";
  };
  const input = figure("input", inputMeter(engine));
  const source = figure("led by", chooser(engine, "clock/source"));
  learnable(source.element, () => ["clock/source"]);
  return [
    group(box("figures"), [
      figure(
        "tempo",
        group(box("track"), [told("b", () => engine.frame.status.bpm.toFixed(1)), fixed(tap)]),
      ),
      figure("metre", group(box("track"), [metreChooser(engine), beatLights(engine)])),
      source,
      ...(engine.catalogue.inputs ? [input] : []),
      figure("recorded", told("b", recorded)),
      figure("ends in", told("b", ending)),
    ]),
  ];
}

/** @param {Engine} engine @param {number} number @returns {Part} */
function strip(engine, number) {
  const player = () => engine.frame.players[number];
  const choose = () => {
    engine.chosen = number;
  };
  const face = button("", choose, { className: "name", ariaLabel: `choose ${number}` });
  const place = make("progress", { ariaLabel: `place ${number}` });
  const gain = slider(engine, /** @type {NumberParameter} */ (engine.parameter("gain")), number);
  const level = told("span", () => `${engine.number("gain", number).toFixed(1)} dB`);
  const fader = learnable(box("fader"), () => [`${number}/gain`]);
  const time = () => `${clockTime(player().position)} of ${clockTime(player().duration)}`;
  const part = group(box("strip"), [
    playButton(engine, number),
    group(face, [
      told("b", () => `${number}  ${player().name}`),
      told("span", () => `${player().mode} · ${time()}`),
      fixed(place),
    ]),
    group(fader, [playerMeter(engine, number), level, gain]),
    group(
      box("switches"),
      ["mute", "solo", "sync"].map((name) => flag(engine, name, number)),
    ),
  ]);
  return {
    element: part.element,
    update(now) {
      press(face, number === engine.chosen);
      place.value = player().position / player().duration;
      part.update(now);
    },
  };
}

/** @param {Engine} engine @param {string} name @param {number} number @returns {Part} */
function flag(engine, name, number) {
  const flip = () => engine.set(name, 1 - engine.number(name, number), number);
  const element = button(name, flip, { className: name, ariaLabel: `${name} ${number}` });
  learnable(element, () => [`${number}/${name}`]);
  return { element, update: () => press(element, engine.number(name, number) === 1) };
}

/** @param {string} text @param {() => void} launch @param {() => Value[]} target
 * @param {() => boolean} isOn @param {() => boolean} isWaiting @returns {Part} */
function pad(text, launch, target, isOn, isWaiting) {
  const element = learnable(button(text, launch, { className: "pad" }), target);
  return {
    element,
    update() {
      press(element, isOn());
      element.classList.toggle("waiting", isWaiting());
    },
  };
}

/** @param {Engine} engine @param {Presets} presets @returns {Part} */
function presetPads(engine, presets) {
  const hasMoved = watcher();
  const inputs = () => {
    if (hasMoved(engine.frame.preset, Math.floor(performance.now() / 3000))) presets.refresh();
    return [presets.names];
  };
  const presetPad = (/** @type {string} */ name) =>
    pad(
      name,
      () => presets.recall(name, 0, "next/bar/"),
      () => ["next/bar/preset/recall", `${name}.toml`],
      () => presets.inUse === name,
      () => engine.frame.waitingPresets.includes(name),
    );
  return rebuilt(box("pads presets"), inputs, () => presets.names.map(presetPad));
}

/** Of the chosen player. @param {Engine} engine @returns {Part} */
function sectionPads(engine) {
  const picture = new Picture(engine, "bars");
  let waiting = "";
  const here = () => {
    const bars = picture.get();
    return bars?.labels[indexAt(bars.sections, (engine.player?.position ?? 0) + 0.05)];
  };
  const sectionPad = (/** @type {string} */ label) => {
    const go = async () => {
      if (engine.mode.playsNotes)
        return notify(
          `${engine.modeName} chooses its own sounds, so it has no sections to go to`,
          true,
        );
      waiting = label;
      engine.send("goto", [label]);
      await engine.outcomeOf("goto");
      if (waiting === label) waiting = "";
    };
    const target = () => [`${engine.chosen}/goto`, label];
    return pad(
      label,
      go,
      target,
      () => here() === label,
      () => waiting === label,
    );
  };
  const ending = finishButton(engine, "Ending", "pad");
  return rebuilt(
    box("pads"),
    () => [picture.get()],
    () => [...[...new Set(picture.get()?.labels)].map(sectionPad), ending],
  );
}
