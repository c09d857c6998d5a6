// Parallel coordinates: a line for each unit, through its rank by each descriptor.
/** @import { Engine } from "../core/engine.js" */
import * as ink from "../core/ink.js";
import { cheapest, clamp, range } from "../core/numbers.js";
import { Pane, pointIn, sharesIn } from "../core/pane.js";
import { Picture, unitsOf } from "../core/pictures.js";
import { allowed } from "../core/playable.js";
import { select, unitInputs } from "../core/units.js";

const MOST_LINES = 400;

export class Parallel extends Pane {
  #picture;
  /** The ranks that are let through, by axis. @type {Map<number, number[]>} */
  #brushes = new Map();
  #brushed = ""; // the selection that they made
  #before = this.#brushes;

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "descriptors");
    this.#picture = new Picture(engine, "parallel");
    this.hint = "Drag along an axis to select. Click it to let go.";
  }

  get #box() {
    return this.inset(30, 18, 14, 86);
  }

  inputs() {
    return [this.#picture.get(), ...unitInputs(this.engine)];
  }

  /** The axes lie one above another, which leaves room for their names. @param {Pen} pen */
  paintStill(pen) {
    const [{ engine }, data, units, box] = [
      this,
      this.#picture.get(),
      unitsOf(this.engine),
      this.#box,
    ];
    if (!data || !units) return;
    if (String(engine.get("in_units")) !== this.#brushed) this.#brushes.clear();
    const [all, isAllowed] = [range(0, data.ranks[0].length), allowed(engine)];
    for (const isOpen of [false, true]) {
      const those = all.filter((unit) => isAllowed(unit) === isOpen);
      const shown = those.filter((_, n) => n % Math.ceil(those.length / MOST_LINES) === 0);
      const alpha = isOpen ? clamp(4.5 / Math.sqrt(shown.length), 0.2, 0.9) : 0.06;
      for (const unit of shown) {
        const colour = isOpen ? ink.clusterColour(engine, units.clusters[unit]) : ink.DIM;
        ink.stroke(pen, colour, () => this.#trace(pen, data, unit), 1, alpha);
      }
    }
    for (const [axis, name] of data.names.entries()) {
      const [from, to] = [0, 1].map((rank) => this.#place(data, axis, rank));
      ink.stroke(pen, ink.DIM, () => ink.path(pen, from, to), 1, 0.7);
      ink.label(pen, name, { x: from.x - 8, y: from.y }, "right");
    }
    ink.label(pen, "least", { x: box.left, y: box.top - 15 }, "left", ink.DIM, 10);
    ink.label(pen, "most", { x: box.left + box.width, y: box.top - 15 }, "right", ink.DIM, 10);
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const data = this.#picture.get();
    if (!data) return;
    for (const [{ unit }, glow] of this.engine.glowing(now, 600, 4)) {
      if (unit >= 0) ink.stroke(pen, ink.TEXT, () => this.#trace(pen, data, unit), 1.5, glow);
    }
    for (const [axis, ranks] of this.#brushes) {
      const [from, to] = ranks.map((rank) => this.#place(data, axis, rank));
      const brush = () => pen.roundRect(from.x, from.y - 6, to.x - from.x, 12, 3);
      ink.fill(pen, ink.ACCENT, brush, 0.3);
      ink.stroke(pen, ink.ACCENT, brush);
    }
  }

  press() {
    this.#before = new Map(this.#brushes);
  }

  /** @param {Touching} at @param {Touching} from */
  drag(at, from) {
    const ranks = [from, at].map((point) => sharesIn(this.#box, point).x);
    this.#brushes.set(this.#axisAt(from), [Math.min(...ranks), Math.max(...ranks)]);
  }

  /** @param {Touching} at */
  click(at) {
    if (this.#brushes.delete(this.#axisAt(at))) this.release();
  }

  async release() {
    const ranks = this.#picture.get()?.ranks ?? [[]];
    const brushes = [...this.#brushes];
    const passes = (/** @type {number} */ unit) =>
      brushes.every(([axis, [low, high]]) => low <= ranks[axis][unit] && ranks[axis][unit] <= high);
    if (!brushes.length) this.engine.set("in_units", "all");
    else if (!(await select(this.engine, range(0, ranks[0].length).filter(passes)))) {
      this.#brushes = this.#before;
    }
    this.#brushed = String(this.engine.get("in_units"));
  }

  /** @param {Point} at */
  #axisAt({ y }) {
    const data = this.#picture.get();
    return data ? cheapest(data.names.length, (n) => Math.abs(this.#place(data, n, 0).y - y)) : 0;
  }

  /** @param {Pen} pen @param {Pictures["parallel"]} data @param {number} unit */
  #trace(pen, data, unit) {
    ink.path(pen, ...data.ranks.map((ranks, axis) => this.#place(data, axis, ranks[unit])));
  }

  /** @param {Pictures["parallel"]} data @param {number} axis @param {number} rank */
  #place({ names }, axis, rank) {
    return pointIn(this.#box, rank, 1 - axis / (names.length - 1));
  }
}
