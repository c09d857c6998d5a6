// Wattenberg's arc diagram: each band joins a passage to the next place where it recurs.
/** @import { Engine } from "../core/engine.js" */
import * as ink from "../core/ink.js";
import { cheapest, clamp, clockTime, range, TURN } from "../core/numbers.js";
import { Pane, sharesIn } from "../core/pane.js";
import { Picture, unitsOf, viewpointsOf } from "../core/pictures.js";
import { allowed } from "../core/playable.js";
import { nameOfUnit, select, unitInputs } from "../core/units.js";

const SLACK = 6; // pixels that a click may miss a band by

export class Repeats extends Pane {
  #picture;

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "repeats");
    this.#picture = new Picture(engine, "repeats");
    this.hint = "Click an arc to select it, or drag a stretch.";
  }

  get #box() {
    return this.inset(14, 16, 36);
  }

  get #repeats() {
    return this.#picture.get(viewpointsOf(this.engine));
  }

  get #count() {
    return unitsOf(this.engine)?.starts.length ?? 1;
  }

  /** The arcs' height over their half width, such that the widest fills the pane. */
  #stretch = 1;

  inputs() {
    return [this.#repeats, ...unitInputs(this.engine)];
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const [{ engine }, box, repeats, units] = [
      this,
      this.#box,
      this.#repeats,
      unitsOf(this.engine),
    ];
    if (!repeats || !units) return;
    const [isAllowed, floor] = [allowed(engine), box.top + box.height];
    const arcs = range(0, repeats.lengths.length);
    const widest = Math.max(...arcs.map((arc) => this.#band(repeats, arc).outer), 1);
    this.#stretch = Math.min(box.height / widest, 3);
    const alpha = clamp(2.2 / Math.sqrt(arcs.length), 0.2, 0.5);
    for (const arc of arcs) {
      const [first, second] = [repeats.firsts[arc], repeats.seconds[arc]];
      const colour = ink.clusterColour(engine, units.clusters[first]);
      const strength = isAllowed(first) && isAllowed(second) ? 1 : 0.25;
      ink.fill(pen, colour, () => this.#trace(pen, repeats, arc), alpha * strength);
    }
    const width = box.width / this.#count;
    for (const [unit, cluster] of units.clusters.entries()) {
      pen.fillStyle = ink.clusterColour(engine, cluster);
      pen.globalAlpha = isAllowed(unit) ? 1 : 0.2;
      pen.fillRect(box.left + unit * width, floor + 3, width > 3 ? width - 1 : width, 8);
    }
    pen.globalAlpha = 1;
    const end = clockTime(units.ends[this.#count - 1]);
    ink.label(pen, clockTime(units.starts[0]), { x: box.left, y: floor + 24 }, "left", ink.DIM, 10);
    ink.label(pen, end, { x: box.left + box.width, y: floor + 24 }, "right", ink.DIM, 10);
    if (!arcs.length) ink.label(pen, "Nothing repeats", { x: this.width / 2, y: this.height / 2 });
  }

  /** @param {Pen} pen */
  paintLive(pen) {
    const [{ origin, pointer }, repeats, { top, height }] = [this, this.#repeats, this.#box];
    if (!pointer || !repeats) return;
    const arc = this.#arcAt(repeats, pointer);
    if (origin)
      ink.fill(pen, ink.TEXT, () => pen.rect(origin.x, top, pointer.x - origin.x, height), 0.1);
    else if (arc >= 0) ink.fill(pen, ink.TEXT, () => this.#trace(pen, repeats, arc), 0.45);
  }

  /** @param {Touching} at */
  click(at) {
    const repeats = this.#repeats;
    const arc = repeats ? this.#arcAt(repeats, at) : -1;
    const firsts = repeats && arc >= 0 ? [repeats.firsts[arc], repeats.seconds[arc]] : [];
    const units = firsts.flatMap((first) => range(first, first + (repeats?.lengths[arc] ?? 0)));
    if (units.length) select(this.engine, units, at.isAdding);
  }

  /** @param {Point} at */
  nameAt(at) {
    const isOnUnits = at.y > this.#box.top + this.#box.height;
    return isOnUnits
      ? nameOfUnit(this.engine, Math.floor(sharesIn(this.#box, at).x * this.#count))
      : "";
  }

  /** @param {Touching} at @param {Touching} from */
  release(at, from) {
    const [a, b] = [from, at].map((point) => sharesIn(this.#box, point).x * this.#count);
    select(this.engine, range(Math.floor(Math.min(a, b)), Math.ceil(Math.max(a, b))), at.isAdding);
  }

  /** @param {Pictures["repeats"]} repeats @param {Point} at */
  #arcAt(repeats, { x, y }) {
    const rise = (this.#box.top + this.#box.height - y) / this.#stretch;
    return cheapest(repeats.lengths.length, (arc) => {
      const { middle, inner, outer } = this.#band(repeats, arc);
      const miss = Math.abs(Math.hypot(x - middle, rise) - (inner + outer) / 2);
      return miss < (outer - inner) / 2 + SLACK ? miss / (outer - inner) : Infinity;
    });
  }

  /** In pixels. @param {Pictures["repeats"]} repeats @param {number} arc */
  #band({ firsts, seconds, lengths }, arc) {
    const [scale, lag] = [this.#box.width / this.#count, seconds[arc] - firsts[arc]];
    const middle = this.#box.left + (firsts[arc] + (lag + lengths[arc]) / 2) * scale;
    const inner = ((lag - lengths[arc]) / 2) * scale;
    return { middle, inner, outer: inner + Math.max(lengths[arc] * scale, 1) };
  }

  /** @param {Pen} pen @param {Pictures["repeats"]} repeats @param {number} arc */
  #trace(pen, repeats, arc) {
    const { middle, inner, outer } = this.#band(repeats, arc);
    const floor = this.#box.top + this.#box.height;
    pen.ellipse(middle, floor, outer, outer * this.#stretch, 0, TURN / 2, 0);
    pen.ellipse(middle, floor, inner, inner * this.#stretch, 0, 0, TURN / 2, true);
  }
}
