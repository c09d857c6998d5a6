/** @import { Engine } from "../core/engine.js" */
/** @import { Presets } from "./presets.js" */

import { box, button, fixed, group, make, press, rebuilt, watcher, write } from "../core/dom.js";
import { notify } from "../core/notices.js";
import { clockTime } from "../core/numbers.js";
import { unitsOf } from "../core/pictures.js";
import { slider } from "./controls.js";
import { learnable, learnButton } from "./learning.js";
import { listenButton } from "./listening.js";
import { loader } from "./loading.js";
import { inputMeter, meter } from "./meter.js";
import { presetMenu } from "./presets.js";

const SILENT_DB = -70;
const PATIENCE_MS = 2000;

/** @param {Engine} engine @param {Presets} presets @returns {Part} */
export function header(engine, presets) {
  const { picker, progress } = loader(engine);
  const actions = [
    fixed(picker),
    presetMenu(engine, presets),
    stepButton(
      "↶",
      "Undo",
      () => engine.history.undo(),
      () => engine.history.done.length,
    ),
    stepButton(
      "↷",
      "Redo",
      () => engine.history.redo(),
      () => engine.history.undone.length,
    ),
    learnButton(engine),
    captureButton(engine),
    recordButton(engine),
    listenButton(engine),
  ];
  const parts = [source(engine), progress, group(box("actions"), actions), master(engine)];
  return group(box("bar"), parts);
}

/** @param {string} sign @param {string} name @param {() => void} step @param {() => number} left
 * @returns {Part} */
function stepButton(sign, name, step, left) {
  const element = button(sign, step, { ariaLabel: name, title: name });
  return { element, update: () => element.classList.toggle("spent", !left()) };
}

/** @param {Engine} engine @returns {Part} */
function source(engine) {
  const [name, facts] = [make("b"), make("span")];
  return {
    element: box("source", name, facts),
    update() {
      const [{ player }, units] = [engine, unitsOf(engine)];
      const known = [
        player && clockTime(player.duration, 1),
        player && (player.bpm ? `${player.bpm.toFixed(1)} bpm` : "no beat"),
        units?.names.length && `${units.names.length} files`,
        units && `${units.starts.length} ${units.method === "file" ? "" : `${units.method} `}units`,
      ];
      write(name, player?.name ?? "No source");
      write(facts, known.filter(Boolean).join(" · ") || "drop a file here");
    },
  };
}

/** @param {Engine} engine @returns {Part} */
function captureButton(engine) {
  const flip = () => engine.set("capture", 1 - engine.number("capture"));
  const element = button("Capture", flip, { className: "armed", title: "Sample the live input" });
  const level = group(element, [inputMeter(engine)]);
  let silentSince = Infinity; // of a capture in which nothing has been heard yet
  const hasChanged = watcher();
  return {
    element: learnable(element, () => [engine.keyOf("capture")]),
    update(now) {
      const isOn = engine.number("capture") === 1;
      if (engine.frame.status.input > SILENT_DB) silentSince = Infinity;
      const hasFlipped = hasChanged(isOn);
      if (now - silentSince > (hasFlipped ? 0 : PATIENCE_MS)) {
        notify(
          "The input is silent, so there is nothing to capture. Check its cable and level",
          true,
        );
        silentSince = Infinity;
      }
      if (hasFlipped) silentSince = isOn ? now : Infinity;
      element.toggleAttribute("hidden", !engine.catalogue.inputs);
      press(element, isOn);
      level.update(now);
    },
  };
}

/** @param {Engine} engine @returns {Part} */
function recordButton(engine) {
  const more = { className: "armed", title: "Record the output, in the working folder" };
  const flip = (/** @type {MouseEvent} */ { detail }) => {
    if (detail < 2) engine.send("record/toggle"); // a double click is one press
  };
  const element = learnable(button("Record", flip, more), () => ["record/toggle"]);
  return { element, update: () => press(element, engine.frame.recordings.length > 0) };
}

/** @param {Engine} engine @returns {Part} */
function master(engine) {
  const meters = rebuilt(
    box("meters"),
    () => [engine.frame.peaks.length],
    () => engine.frame.peaks.map((_, channel) => meter(() => engine.frame.peaks[channel] ?? 0)),
  );
  const gain = /** @type {NumberParameter} */ (engine.parameter("master/gain"));
  const element = make("div", { className: "master", title: "/wormway/master/gain" });
  return group(
    learnable(element, () => ["master/gain"]),
    [meters, slider(engine, gain)],
  );
}
