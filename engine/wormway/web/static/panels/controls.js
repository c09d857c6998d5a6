// A control for any parameter or command of the table, labelled with its OSC address.
/** @import { Engine } from "../core/engine.js" */
import { box, button, fixed, group, make, press, tabs, told, watcher } from "../core/dom.js";
import { clamp } from "../core/numbers.js";
import { choose } from "../core/playable.js";
import { learnable } from "./learning.js";

const MOST_TABS = 3;
const NOTCHES = 200;

/** @param {Engine} engine @param {string} name @returns {Part} */
export function control(engine, name, player = engine.chosen) {
  const parameter = engine.parameter(name);
  const address = addressLabel(engine, name, player);
  const row = learnable(box(`control ${parameter.kind}`, address), () => [
    engine.keyOf(name, player),
  ]);
  row.title = `${parameter.help} (${parameter.range})`;
  address.ondblclick = () => engine.set(name, parameter.default, player);
  if (parameter.kind === "switch") return group(row, [toggle(engine, name)]);
  if (parameter.kind === "choice") return group(row, [chooser(engine, name)]);
  if (parameter.kind === "text") return group(row, [field(engine, name, player)]);
  const isWord = () => typeof engine.get(name, player) === "string";
  const unit = told("span", () => (isWord() ? "" : parameter.unit.replace("semitones", "st")));
  unit.element.className = "unit";
  const words = parameter.words
    .slice(0, parameter.words.length > MOST_TABS ? 1 : MOST_TABS)
    .map((word) => wordButton(engine, name, word));
  return group(row, [
    group(box("reading"), [field(engine, name, player), unit]),
    group(box("track"), [slider(engine, parameter, player), ...words]),
  ]);
}

/** @param {Engine} engine @param {Command} command @returns {Part} */
export function commandControl(engine, { name, usage, help }) {
  const given = make("input", { placeholder: usage.toLowerCase(), ariaLabel: `${name} ${usage}` });
  const send = make("button", { ariaLabel: `send ${name}` }, "Send");
  const track = box("track", ...(usage ? [given] : []), send);
  const form = make("form", { className: "control command", title: help });
  form.classList.toggle("bare", !usage);
  form.append(addressLabel(engine, name), track);
  const words = () => {
    const text = given.value.trim();
    return text ? (usage.includes(" ") ? text.split(/\s+/) : [text]) : [];
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    engine.send(name, words());
  };
  return fixed(learnable(form, () => [engine.keyOf(name), ...words()]));
}

/** @param {Engine} engine @param {string} name @returns {Part} */
export function chooser(engine, name, mostTabs = MOST_TABS) {
  const parameter = engine.parameter(name);
  const options = parameter.kind === "choice" ? parameter.options : [];
  const [chosen, pick] = [() => String(engine.get(name)), engine.set.bind(engine, name)];
  if (options.length <= mostTabs) return tabs(options, chosen, (x) => pick(x), "segments");
  const element = make("select", { ariaLabel: name }, ...options.map((x) => new Option(x)));
  const hasChanged = watcher();
  element.onchange = () => pick(element.value);
  return {
    element,
    update() {
      if (hasChanged(chosen())) element.value = chosen();
    },
  };
}

/** @param {Engine} engine @param {NumberParameter} parameter @returns {Part} */
export function slider(engine, parameter, player = engine.chosen) {
  const { name, low, high, isWhole } = parameter;
  const max = isWhole ? Math.min(high - low, NOTCHES) : NOTCHES;
  const [toValue, toShare] = curveOf(parameter);
  const element = make("input", { type: "range", max: String(max), ariaLabel: name });
  const hasChanged = watcher();
  const valueNow = () => {
    const value = toValue(element.valueAsNumber / max);
    return clamp(isWhole ? Math.round(value) : Number(value.toPrecision(3)), low, high);
  };
  let refusals = 0;
  element.oninput = async () => {
    if (!(await change(engine, name, valueNow(), player))) refusals++;
  };
  return {
    element,
    update() {
      const value = engine.get(name, player);
      const auto = name === "threshold" ? engine.player?.autoThreshold : undefined;
      const number = typeof value === "number" ? value : (auto ?? low);
      if (!hasChanged(value, number, refusals)) return;
      if (valueNow() !== number) element.valueAsNumber = toShare(number) * max;
      const ends = [element.valueAsNumber / max, low === -high ? 0.5 : 0].sort((a, b) => a - b);
      element.style.setProperty("--from", `${ends[0] * 100}%`);
      element.style.setProperty("--to", `${ends[1] * 100}%`);
      element.classList.toggle("idle", typeof value !== "number");
      element.ariaValueText = shown(value);
    },
  };
}

/** A wide range gives more of the slider to the values that are used most.
 * @param {NumberParameter} parameter @returns {((x: number) => number)[]} */
function curveOf({ low, high, unit }) {
  const span = high - low;
  if (low > 0 && high / low >= 100) {
    return [(x) => low * (high / low) ** x, (x) => Math.log(x / low) / Math.log(high / low)];
  }
  const power = low >= 0 && span > 200 ? 4 : unit === "dB" && low < -60 ? 0.4 : 1;
  return [(x) => low + span * x ** power, (x) => clamp((x - low) / span) ** (1 / power)];
}

/** @param {Engine} engine @param {string} name */
function addressLabel(engine, name, player = engine.chosen) {
  const prefix = make("span", {}, engine.prefixOf(name, player));
  return make("span", { className: "address" }, prefix, name);
}

/** @param {Engine} engine @param {string} name @param {Value} value @param {number} player */
async function change(engine, name, value, player) {
  if (player === engine.chosen) return choose(engine, { [name]: value });
  engine.set(name, value, player);
  return true;
}

/** @param {Engine} engine @param {string} name @param {number} player @returns {Part} */
function field(engine, name, player) {
  const element = make("input", { ariaLabel: `${name} value`, spellcheck: false });
  let isEdited = false;
  element.onfocus = () => element.select();
  element.oninput = () => {
    isEdited = true;
  };
  element.onkeyup = ({ key }) => {
    if (key === "Escape") isEdited = false;
    if (key === "Enter" || key === "Escape") element.blur();
  };
  element.onchange = async () => {
    if (!isEdited) return;
    const text = element.value.trim();
    const isNumber = engine.parameter(name).kind === "number" && text && Number.isFinite(+text);
    await change(engine, name, isNumber ? Number(text) : text, player);
    isEdited = false;
  };
  element.onblur = () => {
    isEdited = false;
  };
  return {
    element,
    update() {
      const text = shown(engine.get(name, player));
      if (!isEdited && element.value !== text) element.value = text;
    },
  };
}

/** @param {Engine} engine @param {string} name @returns {Part} */
function toggle(engine, name) {
  const flip = () => choose(engine, { [name]: 1 - engine.number(name) });
  const element = button("", flip, { className: "toggle", ariaLabel: name });
  return { element, update: () => press(element, engine.number(name) === 1) };
}

/** @param {Engine} engine @param {string} name @param {string} word @returns {Part} */
function wordButton(engine, name, word) {
  const more = { className: "word", ariaLabel: `${name} ${word}` };
  const element = button(word, () => engine.set(name, word), more);
  return { element, update: () => press(element, engine.get(name) === word) };
}

/** @param {Value} value */
function shown(value) {
  if (Array.isArray(value)) return value.join(" ");
  const isRough = typeof value === "number" && !Number.isInteger(value);
  return String(isRough ? Number(value.toPrecision(4)) : value);
}
