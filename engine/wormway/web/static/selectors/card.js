// The pictures and the list that select units for a player, and the legend of clusters, which does too.
/** @import { Engine } from "../core/engine.js" */
import { box, button, group, make, press, rebuilt, tabs, watcher, write } from "../core/dom.js";
import { range } from "../core/numbers.js";
import { unitsOf } from "../core/pictures.js";
import { accountOf, choose, freeAll, limitsOf } from "../core/playable.js";
import { hintOf } from "../surfaces/cards.js";
import { library } from "./library.js";
import { Matrix } from "./matrix.js";
import { Parallel } from "./parallel.js";
import { Repeats } from "./repeats.js";

/** @param {Engine} engine @returns {Part} */
export function selectorCard(engine) {
  const panes = [new Matrix(engine), new Repeats(engine), new Parallel(engine), library(engine)];
  const names = ["Similarity", "Repeats", "Descriptors", "Library"];
  let shown = 0;
  const show = (/** @type {string} */ name) => {
    shown = names.indexOf(name);
  };
  const inputs = () => [shown];
  return group(make("section", { className: "card", id: "selector" }), [
    group(box("heading"), [
      tabs(names, () => names[shown], show),
      rebuilt(box("tools"), inputs, () => panes[shown].tools),
    ]),
    rebuilt(box("body"), inputs, () => [panes[shown], hintOf(panes[shown])]),
    group(box("selection"), [legend(engine), tally(engine)]),
  ]);
}

/** @param {Engine} engine @returns {Part} */
function legend(engine) {
  const chosen = () => [engine.get("in_clusters")].flat().filter((x) => typeof x === "number");
  const chip = (/** @type {number} */ cluster) => {
    const flip = () => {
      const rest = chosen().filter((each) => each !== cluster);
      const wanted = rest.length < chosen().length ? rest : [...rest, cluster];
      choose(engine, { in_clusters: wanted.length ? wanted : "all" });
    };
    const name = `cluster ${cluster}`;
    const element = button("", flip, { className: "chip", ariaLabel: name, title: name });
    element.style.color = engine.catalogue.palette[cluster];
    return { element, update: () => press(element, chosen().includes(cluster)) };
  };
  const hasChanged = watcher();
  let count = 0;
  const inputs = () => {
    if (hasChanged(unitsOf(engine))) {
      const last = unitsOf(engine)?.clusters.reduce((a, b) => Math.max(a, b)) ?? -1;
      count = Math.min(last + 1, engine.catalogue.palette.length - 1);
    }
    return [count];
  };
  return rebuilt(box("legend"), inputs, () => range(0, count).map(chip));
}

/** @param {Engine} engine @returns {Part} */
function tally(engine) {
  const [text, all] = [make("span"), button("All", () => freeAll(engine), { className: "word" })];
  return {
    element: box("tally", text, all),
    update() {
      const { count, total } = accountOf(engine) ?? { count: 0, total: 0 };
      const where = engine.mode.playsUnits ? "" : ", for the unit modes";
      const kind = total < (unitsOf(engine)?.starts.length ?? 0) ? "audible units" : "units";
      const some = `${count} of ${total}${count ? where : where || ", so the nearest plays"}`;
      write(text, count < total ? some : total ? `all ${total} ${kind}` : "");
      all.toggleAttribute("hidden", !limitsOf(engine).length);
    },
  };
}
