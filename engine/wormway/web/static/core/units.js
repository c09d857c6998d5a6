// What any picture of units can do with them: name one, hear one, and select some.
/** @import { Engine } from "./engine.js" */
import { clockTime, range } from "./numbers.js";
import { fetchPicture, unitsOf } from "./pictures.js";
import { accountOf, allowed, choose } from "./playable.js";

/** @type {AudioContext | undefined} */
let speakers;

/** By the player if it can go there, and otherwise by the browser. A paused one goes there too.
 * @param {Engine} engine @param {number} unit */
export async function hearUnit(engine, unit) {
  const units = unitsOf(engine);
  if (!units) return;
  const [from, to, plays] = [units.starts[unit], units.ends[unit], engine.number("play")];
  const isFree = plays && !["loop", "mosaic", "follow"].includes(engine.modeName);
  if (isFree && engine.mode.playsUnits) return engine.send("trigger", [unit]);
  if (isFree || !plays) engine.send("seek", [from]);
  if (isFree) return;
  speakers ??= new AudioContext();
  const { rate, samples, failure } = await fetchPicture(engine, "excerpt", { from, to });
  if (failure) return;
  const buffer = new AudioBuffer({ length: samples.length, sampleRate: rate });
  const fade = Math.min(rate * 0.005, samples.length / 2);
  const faded = samples.map((x, n) => x * Math.min((n * 4) / fade, (samples.length - n) / fade, 1));
  buffer.copyToChannel(faded, 0);
  const source = new AudioBufferSourceNode(speakers, { buffer });
  source.connect(speakers.destination);
  source.start();
}

/** @param {Engine} engine @param {number[]} units */
export function select(engine, units, isAdding = false) {
  const count = isAdding && engine.get("in_units") !== "all" ? unitsOf(engine)?.starts.length : 0;
  const all = new Set([...range(0, count ?? 0).filter(allowed(engine)), ...units]);
  // No unit has this number, so an empty choice is refused like any that leaves nothing.
  return choose(engine, { in_units: all.size ? [...all].sort((a, b) => a - b) : [-1] });
}

/** The inputs of a picture that shows what is allowed. @param {Engine} engine */
export function unitInputs(engine) {
  return [unitsOf(engine), accountOf(engine)];
}

/** Its file, if the source has several; and its place, unless it is the whole of that.
 * @param {Engine} engine @param {number} unit */
export function nameOfUnit(engine, unit) {
  const units = unitsOf(engine);
  if (!units || !(unit in units.starts)) return "";
  const file = units.files[unit];
  const isAlone = units.files[unit - 1] !== file && units.files[unit + 1] !== file;
  const place = `unit ${unit} · ${clockTime(units.starts[unit], 2)}`;
  return file in units.names ? `${units.names[file]}${isAlone ? "" : ` · ${place}`}` : place;
}

/** The lists that hold only for one source, each with its default. @param {Engine} engine */
export function selectionDefaults(engine) {
  const all = Object.values(engine.catalogue.ofPlayers);
  const lists = all.filter(({ name }) => /^in_|^layer\d\/files$/.test(name));
  return new Map(lists.map((parameter) => [parameter.name, parameter.default]));
}
