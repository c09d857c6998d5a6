// What any picture of units can do with them: hear one, and select some.
/** @import { Engine } from "./engine.js" */
import { fetchPicture, Picture, unitsOf } from "./pictures.js";

/** @type {AudioContext | undefined} */
let speakers;
/** @type {WeakMap<object, Set<number>>} */
const selections = new WeakMap();
/** @type {WeakMap<Engine, Picture<"named">>} */
const namedPictures = new WeakMap();

/** By the player if it can go there, and otherwise by the browser.
 * @param {Engine} engine @param {number} unit */
export async function hearUnit(engine, unit) {
  const units = unitsOf(engine);
  if (!units) return;
  const [from, to] = [units.starts[unit], units.ends[unit]];
  const isFree = engine.number("play") && !["loop", "mosaic", "follow"].includes(engine.modeName);
  if (isFree && engine.mode.playsUnits) return engine.send("trigger", [unit]);
  if (isFree) return engine.send("seek", [from]);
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

/** The same set for as long as it stays the same; null for all. @param {Engine} engine */
export function selectionOf(engine) {
  const given = engine.get("in_units");
  if (!Array.isArray(given)) return null;
  return typeof given[0] === "string" ? namedOf(engine) : setOf(given);
}

/** What names leave, as the server reads them; null without any. @param {Engine} engine */
function namedOf(engine) {
  const [files, units] = [engine.get("in_files"), engine.get("in_units")];
  if (files === "all" && !(Array.isArray(units) && typeof units[0] === "string")) return null;
  const picture = namedPictures.get(engine) ?? new Picture(engine, "named");
  namedPictures.set(engine, picture);
  const named = picture.get({ synth: engine.player?.synth ?? 0 });
  return named ? setOf(named.units) : null;
}

/** @param {Int32Array | number[] | string[]} units */
function setOf(units) {
  const selection = selections.get(units) ?? new Set([...units].map(Number));
  selections.set(units, selection);
  return selection;
}

/** Selecting none selects all. @param {Engine} engine @param {number[]} units */
export function select(engine, units, isAdding = false) {
  const all = new Set([...((isAdding && selectionOf(engine)) || []), ...units]);
  engine.set("in_units", all.size ? [...all].sort((a, b) => a - b) : "all");
}

/** Whether `in_units`, `in_files` and `in_clusters` all allow a unit.
 * @param {Engine} engine @param {Pictures["units"]} units @returns {(unit: number) => boolean} */
export function allowed(engine, units) {
  const [selection, clusters] = [selectionOf(engine), engine.get("in_clusters")];
  const wanted = Array.isArray(clusters) ? new Set(clusters.map(Number)) : null;
  const sets = [selection, namedOf(engine)].filter((set) => set !== null);
  return (unit) =>
    sets.every((set) => set.has(unit)) && (wanted?.has(units.clusters[unit]) ?? true);
}

/** The inputs of a picture that shows what is `allowed`. @param {Engine} engine */
export function unitInputs(engine) {
  return [unitsOf(engine), engine.get("in_units"), engine.get("in_clusters"), namedOf(engine)];
}

/** The file of a unit, if the source has several. @param {Engine} engine @param {number} unit */
export function fileOf(engine, unit) {
  const units = unitsOf(engine);
  return units?.names[units.files[unit]] ?? "";
}

/** The lists that hold only for one source, each with its default. @param {Engine} engine */
export function selectionDefaults(engine) {
  const all = Object.values(engine.catalogue.ofPlayers);
  const lists = all.filter(({ name }) => /^in_|^layer\d\/files$/.test(name));
  return new Map(lists.map((parameter) => [parameter.name, parameter.default]));
}
