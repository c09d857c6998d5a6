// The one account of what may play: the range, the selection, the files and the clusters together.
/** @import { Engine } from "./engine.js" */
import { watcher } from "./dom.js";
import { notify } from "./notices.js";
import { range } from "./numbers.js";
import { fetchPicture, Picture, unitsOf } from "./pictures.js";

/** Only the server can read these. The rest are applied here, so that a drag needs no waiting. */
const READ_THERE = ["in_files", "outliers", "pitch_classes", "key", "avoid"];
const FREED_BY_ALL = [
  "start",
  "end",
  "in_units",
  "in_clusters",
  "in_files",
  "outliers",
  "pitch_classes",
];

/** @typedef {Record<string, Value>} Changes */
/** @typedef {{isAllowed: boolean[], count: number, total: number}} Account */

/** @type {WeakMap<Engine, {picture: Picture<"eligible">, hasChanged: Function, account?: Account}>} */
const kept = new WeakMap();

/** The same object for as long as it stays the same. @param {Engine} engine */
export function accountOf(engine) {
  const own = kept.get(engine) ?? {
    picture: new Picture(engine, "eligible"),
    hasChanged: watcher(),
  };
  kept.set(engine, own);
  const [units, eligible] = [unitsOf(engine), own.picture.get(queryOf(engine, {}))];
  if (own.hasChanged(units, eligible, engine.mode, ...FREED_BY_ALL.map((x) => engine.get(x)))) {
    own.account = eligible && reckon(engine, eligible, {});
  }
  return own.account;
}

/** @param {Engine} engine @returns {(unit: number) => boolean} */
export function allowed(engine) {
  const account = accountOf(engine);
  return (unit) => account?.isAllowed[unit] ?? true;
}

/** Set these, unless that would leave nothing to play. Says whether it did.
 * @param {Engine} engine @param {Changes} changes */
export async function choose(engine, changes) {
  const [names, player] = [Object.keys(changes), engine.chosen];
  const isOfUnits = (/** @type {string} */ x) => engine.mode.playsUnits || !/^(start|end)$/.test(x);
  if (engine.player && names.some((x) => [...FREED_BY_ALL, "key"].includes(x) && isOfUnits(x))) {
    const query = queryOf(engine, changes);
    const isKnown = query.choices === queryOf(engine, {}).choices;
    const known = isKnown ? kept.get(engine)?.picture.get(query) : undefined;
    const eligible = known ?? (await fetchPicture(engine, "eligible", query));
    const failure = "failure" in eligible ? eligible.failure : undefined;
    if (failure || reckon(engine, eligible, changes)?.count === 0) {
      notify(String(failure ?? reasonAgainst(engine, names)), true);
      return false;
    }
  }
  for (const name of names) engine.set(name, changes[name], player);
  return true;
}

/** A range that was marked in another mode gives way to the selection.
 * @param {Engine} engine @param {string} name */
export function chooseMode(engine, name) {
  const eligible = kept.get(engine)?.picture.get(queryOf(engine, {}));
  const { playsUnits, parameters } = engine.catalogue.modes[name];
  const isRanged = playsUnits && parameters.includes("end");
  if (isRanged && eligible && reckon(engine, eligible, {}, true)?.count === 0) {
    for (const end of ["start", "end"]) engine.set(end, engine.parameter(end).default);
    notify("The range left nothing to play, so it has been cleared");
  }
  engine.set("mode", name);
}

/** The names of all that keeps some units from playing. @param {Engine} engine */
export function limitsOf(engine) {
  const isIdle = (/** @type {string} */ x) => /^(start|end)$/.test(x) && !hasRange(engine);
  return FREED_BY_ALL.filter((x) => engine.get(x) !== engine.parameter(x).default && !isIdle(x));
}

/** @param {Engine} engine */
export function freeAll(engine) {
  for (const name of limitsOf(engine)) engine.set(name, engine.parameter(name).default);
}

/** @param {Engine} engine */
export function hasRange(engine) {
  return engine.mode.parameters.includes("end");
}

/** @param {Engine} engine @param {string[]} changed */
function reasonAgainst(engine, changed) {
  const words = {
    start: "range",
    end: "range",
    in_units: "selection",
    in_clusters: "clusters",
    in_files: "files",
  };
  const said = (/** @type {string} */ x) => words[/** @type {keyof typeof words} */ (x)] ?? x;
  const others = new Set(limitsOf(engine).map(said));
  for (const name of changed) others.delete(said(name));
  const beside = others.size ? ` within the ${[...others].join(" and the ")}. Press All first` : "";
  return `That would leave nothing to play${beside}.`;
}

/** @param {Engine} engine @param {Changes} changes */
function queryOf(engine, changes) {
  const given = (/** @type {string} */ name) => changes[name] ?? engine.get(name);
  const names = [...READ_THERE, "in_units", "in_clusters"].filter(
    (name) => READ_THERE.includes(name) || !isNumbers(given(name)),
  );
  const chosen = names.filter((name) => given(name) !== engine.parameter(name).default);
  return { choices: JSON.stringify(Object.fromEntries(chosen.map((name) => [name, given(name)]))) };
}

/** @param {Value} value @returns {value is number[]} */
function isNumbers(value) {
  return Array.isArray(value) && typeof value[0] === "number";
}

/** @param {Engine} engine @param {Pictures["eligible"]} eligible @param {Changes} changes
 * @returns {Account | undefined} */
function reckon(engine, eligible, changes, isRanged = hasRange(engine)) {
  const [units, duration] = [unitsOf(engine), engine.player?.duration ?? 1];
  if (!units) return;
  const given = (/** @type {string} */ name) => changes[name] ?? engine.get(name);
  const [selection, clusters] = ["in_units", "in_clusters"].map((name) => {
    const value = given(name);
    return isNumbers(value) ? new Set(value) : null;
  });
  const ends = isRanged ? [given("start"), given("end")].map(Number) : [0, 1];
  const [from, to] = ends.sort((a, b) => a - b).map((share) => share * duration - 1e-4);
  const isAllowed = range(0, units.starts.length).map(() => false);
  for (const [index, unit] of eligible.units.entries()) {
    const isInRange = from <= eligible.starts[index] && eligible.starts[index] < to;
    isAllowed[unit] =
      isInRange && (selection?.has(unit) ?? true) && (clusters?.has(units.clusters[unit]) ?? true);
  }
  return { isAllowed, count: isAllowed.filter(Boolean).length, total: eligible.total };
}
