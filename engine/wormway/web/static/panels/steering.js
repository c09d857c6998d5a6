// The two commands that can't wait for a tab to be opened.
/** @import { Engine } from "../core/engine.js" */
import { box, button, fixed, group, press } from "../core/dom.js";
import { notify } from "../core/notices.js";
import { learnable } from "./learning.js";
import { isPlaying } from "./players.js";

/** @param {Engine} engine @returns {Part} */
export function steering(engine) {
  return group(box("actions"), [banButton(engine), finishButton(engine)]);
}

/** @param {Engine} engine @returns {Part} */
function banButton(engine) {
  const title = "Never make the last jump again (/wormway/ban)";
  return fixed(
    learnable(
      button("Ban", () => engine.send("ban"), { title }),
      () => [engine.keyOf("ban")],
    ),
  );
}

/** @param {Engine} engine @returns {Part} */
export function finishButton(engine, text = "Finish", className = "") {
  const isOnItsWay = () => Boolean(engine.player?.isFinishing) && isPlaying(engine, engine.chosen);
  const flip = () => {
    if (!engine.player) return notify(`Player ${engine.chosen} has no source`, true);
    const wasOnItsWay = isOnItsWay();
    if (wasOnItsWay || !isPlaying(engine, engine.chosen)) engine.set("play", 1);
    if (!wasOnItsWay) engine.send("finish");
  };
  const title = "Go to the real ending, and pause (/wormway/finish). Press again to play on";
  const element = button(text, flip, { title, className });
  learnable(element, () => [engine.keyOf("finish")]);
  return { element, update: () => press(element, isOnItsWay()) };
}
