/** @import { Engine } from "../core/engine.js" */
import { box, button, fixed, group, make, press, rebuilt, write } from "../core/dom.js";
import { clockTime } from "../core/numbers.js";
import { unitsOf } from "../core/pictures.js";
import { slider } from "./controls.js";
import { listenButton } from "./listening.js";
import { loader } from "./loading.js";
import { meter } from "./meter.js";
import { presetMenu } from "./presets.js";

/** @param {Engine} engine @returns {Part} */
export function header(engine) {
  const { picker, progress } = loader(engine);
  const actions = [
    fixed(picker),
    fixed(presetMenu(engine)),
    captureButton(engine),
    recordButton(engine),
    listenButton(engine),
  ];
  const parts = [source(engine), progress, group(box("actions"), actions), master(engine)];
  return group(box("bar"), parts);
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
  return {
    element,
    update() {
      element.toggleAttribute("hidden", !engine.catalogue.inputs);
      press(element, engine.number("capture") === 1);
    },
  };
}

/** @param {Engine} engine @returns {Part} */
function recordButton(engine) {
  const flip = () => {
    if (engine.frame.recordings.length) return engine.send("record/stop");
    const local = new Date(Date.now() - new Date().getTimezoneOffset() * 60000);
    const stamp = local.toISOString().slice(0, 19).replace("T", "-").replaceAll(":", "");
    engine.send("record", [`wormway-${stamp}.wav`]);
  };
  const more = { className: "armed", title: "Record the output, in the working folder" };
  const element = button("Record", flip, more);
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
  return group(element, [meters, slider(engine, gain)]);
}
