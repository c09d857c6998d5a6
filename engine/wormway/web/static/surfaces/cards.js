/** @import { Engine } from "../core/engine.js" */
/** @import { Pane } from "../core/pane.js" */
import { box, group, make, rebuilt, write } from "../core/dom.js";
import { Arcs } from "./arcs.js";
import { Euclid } from "./euclid.js";
import { Following } from "./following.js";
import { Keyboard } from "./keyboard.js";
import { Loops } from "./loops.js";
import { Mosaic } from "./mosaic.js";
import { Ring } from "./ring.js";
import { Space } from "./space.js";
import { Square } from "./square.js";
import { Waveform } from "./waveform.js";

/** @type {Record<string, new (engine: Engine) => Pane>} */
const SURFACES = {
  loop: Loops,
  space: Space,
  euclid: Euclid,
  mosaic: Mosaic,
  keys: Keyboard,
  follow: Following,
};

/** @param {Engine} engine @returns {Part} */
export function waveformCard(engine) {
  const waveform = new Waveform(engine);
  const card = make("section", { className: "card waveform", id: "waveform" });
  const file = make("span", { className: "file", title: "The file that is sounding" });
  const sounding = { element: file, update: () => write(file, engine.player?.file ?? "") };
  return group(card, [waveform, sounding, group(box("tools"), waveform.tools)]);
}

/** @param {Engine} engine @returns {Part} */
export function surfaceCard(engine) {
  const build = () => {
    const pane = new (surfaceFor(engine))(engine);
    const heading = box("heading", make("h2", {}, pane.element.ariaLabel ?? ""));
    return [group(heading, [group(box("tools"), pane.tools)]), pane, hintOf(pane)];
  };
  const card = make("section", { className: "card", id: "surface" });
  return rebuilt(card, () => [engine.modeName, engine.catalogue], build);
}

/** @param {Selector} pane @returns {Part} */
export function hintOf(pane) {
  const element = make("p", { className: "hint" });
  return { element, update: () => write(element, pane.hint) };
}

/** The rest, and a user's own, get the surface that suits what they play. @param {Engine} engine */
function surfaceFor({ modeName, mode }) {
  if (Object.hasOwn(SURFACES, modeName)) return SURFACES[modeName];
  if (mode.parameters.includes("x") && mode.parameters.includes("y")) return Square;
  return mode.playsUnits ? Arcs : Ring;
}
