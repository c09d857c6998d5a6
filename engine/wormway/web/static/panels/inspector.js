// Every parameter and command of the table, sorted into tabs.
/** @import { Engine } from "../core/engine.js" */
import { box, fixed, group, make, rebuilt, tabs } from "../core/dom.js";
import { commandControl, control } from "./controls.js";
import { effectControls } from "./effects.js";

const SHOWN_ELSEWHERE = /^(mode|load|quit|stem.*|send\d|rhythm\/.*|shed|preset\/(save|recall))$/;
const AT_HAND = ["gain", "pan", "transpose", "speed"]; // in every mode
const TABS = ["Mode", "Player", "Capture", "Effects", "Engine"];

/** @param {Engine} engine @returns {Part} */
export function inspector(engine) {
  let tab = TABS[0];
  const scroll = box("scroll");
  const choose = (/** @type {string} */ name) => {
    [tab, scroll.scrollTop] = [name, 0];
  };
  const inputs = () => [tab, engine.catalogue, engine.chosen, tab === "Mode" && engine.modeName];
  const card = make("aside", { className: "card", id: "inspector", ariaLabel: "controls" });
  return group(card, [
    group(box("heading"), [tabs(TABS, () => tab, choose)]),
    rebuilt(scroll, inputs, () => contents(engine, tab)),
  ]);
}

/** @param {Engine} engine @param {string} tab @returns {Part[]} */
function contents(engine, tab) {
  const { common, ofEngine, commands, inputs } = engine.catalogue;
  const controls = (/** @type {string[]} */ names) => names.map((name) => control(engine, name));
  if (tab === "Mode") return [note(engine.mode.help), ...modeControls(engine)];
  if (tab === "Effects") return effectControls(engine);
  const isHere = (/** @type {string} */ name, /** @type {boolean} */ isOfPlayers) =>
    !SHOWN_ELSEWHERE.test(name) && tabOf(name, isOfPlayers) === tab;
  const names = Object.keys(ofEngine).filter((name) => isHere(name, false));
  const stems = common.filter((name) => name.startsWith("stem")).sort();
  return [
    ...(tab === "Capture" && !inputs ? [note("start with --inputs 1 to capture live sound")] : []),
    ...controls([...common.filter((name) => isHere(name, true)), ...names]),
    ...commands
      .filter((each) => each.isListed)
      .filter(({ name, isOfPlayers }) => isHere(name, isOfPlayers))
      .map((command) => commandControl(engine, command)),
    ...(tab === "Player" ? [title("Stems"), ...controls(stems)] : []),
  ];
}

/** Those that every mode of units has come last, after what makes this mode itself.
 * @param {Engine} engine */
function modeControls(engine) {
  const kin = Object.values(engine.catalogue.modes).filter((mode) => mode.playsUnits);
  const isShared = (/** @type {string} */ name) =>
    engine.mode.playsUnits && kin.filter((mode) => mode.parameters.includes(name)).length > 4;
  const names = [...engine.mode.parameters];
  const shared = names.filter(isShared).map((name) => control(engine, name));
  const parts = names.filter((name) => !isShared(name)).map((name) => control(engine, name));
  if (engine.modeName === "infinite") {
    const viewpoints = engine.catalogue.modes.oracle.parameters.filter((n) => /^viewpoint/.test(n));
    parts.push(title("What the arcs match by"), ...viewpoints.map((n) => control(engine, n)));
  }
  if (shared.length) parts.push(title("Which units"), ...shared);
  return [...parts, title("Sound"), ...AT_HAND.map((name) => control(engine, name))];
}

/** @param {string} name @param {boolean} isOfPlayers */
function tabOf(name, isOfPlayers) {
  if (isOfPlayers) return name.startsWith("capture") ? "Capture" : "Player";
  return name.startsWith("bus") ? "Effects" : "Engine";
}

/** @param {string} text */
function note(text) {
  return fixed(make("p", { className: "note" }, text));
}

/** @param {string} text */
function title(text) {
  return fixed(make("h3", {}, text));
}
