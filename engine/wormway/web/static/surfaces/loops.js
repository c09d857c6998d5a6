// Every loop is the apex of a triangle whose feet are its two ends, so longer ones lie higher.
/** @import { Engine } from "../core/engine.js" */
import * as ink from "../core/ink.js";
import { clamp, clockTime } from "../core/numbers.js";
import { Pane, pointIn, sharesIn } from "../core/pane.js";
import { Picture } from "../core/pictures.js";
import { GRIP, grabSpan, loopOf, paintSpan, setSpan, spanOf } from "./span.js";

export class Loops extends Pane {
  #picture;
  /** @type {((to: number) => void) | undefined} */
  #grabbed;

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "loops");
    this.#picture = new Picture(engine, "loops");
  }

  get #box() {
    return this.inset(34, 28, 36);
  }

  get #duration() {
    return this.engine.player?.duration ?? 1;
  }

  get #loops() {
    return this.#picture.get({ quantize: this.engine.get("quantize") });
  }

  inputs() {
    return [this.#loops, this.engine.get("threshold")];
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const [box, loops, given] = [this.#box, this.#loops, this.engine.get("threshold")];
    if (!loops) return;
    const outline = () => ink.path(pen, ...this.#triangle(0, 1), pointIn(box, 0, 0));
    ink.fill(pen, ink.TEXT, outline, 0.02);
    ink.stroke(pen, ink.RULE, outline);
    const worst = loops.costs.toSorted()[Math.floor(loops.costs.length * 0.9)] || 1;
    const size = clamp(70 / Math.sqrt(loops.costs.length), 1.1, 3);
    for (const [index, cost] of loops.costs.entries()) {
      const ends = [loops.starts[index], loops.ends[index]].map((x) => x / this.#duration);
      const apex = this.#triangle(ends[0], ends[1])[1];
      if (typeof given === "number" && cost > given) ink.dot(pen, apex, 1, ink.DIM, 0.2);
      else ink.dot(pen, apex, size, ink.TEXT, 0.6 - 0.45 * clamp(cost / worst));
    }
    ink.ruler(pen, box, box.top + box.height + 9, 0, this.#duration);
    ink.label(pen, "longer loops ↑", { x: box.left, y: box.top }, "left");
    ink.label(pen, "● your query", { x: box.left + box.width, y: box.top }, "right", ink.ACCENT);
    ink.label(pen, "● chosen", { x: box.left + box.width, y: box.top + 18 }, "right", ink.COOL);
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const [box, [start, end]] = [this.#box, spanOf(this.engine)];
    const [query, loop] = [this.#triangle(start, end), loopOf(this.engine)];
    ink.stroke(pen, ink.ACCENT, () => ink.path(pen, ...query), 1.2, 0.7);
    paintSpan(pen, query[0].x, query[2].x, query[0].y);
    ink.lamp(pen, query[1], 6);
    this.hint = "Drag the query. Brighter loops have smoother seams.";
    if (!loop) return;
    const chosen = this.#triangle(loop[0] / this.#duration, loop[1] / this.#duration);
    ink.fill(pen, ink.COOL, () => ink.path(pen, ...chosen), 0.07);
    ink.stroke(pen, ink.COOL, () => ink.path(pen, ...chosen), 1.8);
    ink.dot(pen, chosen[1], 4.5, ink.COOL);
    ink.lamp(pen, pointIn(box, this.engine.positionAt(now) / this.#duration, 0), 4, ink.TEXT);
    const [from, to] = loop.map((seconds) => clockTime(seconds, 3));
    this.hint = `Looping from ${from} to ${to}. ${this.hint}`;
  }

  /** On the base line it takes the bar or a handle, and above that the apex.
   * @param {Touching} at */
  press(at) {
    const box = this.#box;
    const isOnBar = at.y > box.top + box.height - GRIP;
    this.#grabbed = isOnBar
      ? grabSpan(this.engine, sharesIn(box, at).x, GRIP / box.width, true)
      : undefined;
    if (!isOnBar) this.drag(at);
  }

  /** @param {Touching} at */
  drag(at) {
    const { x, y } = sharesIn(this.#box, at);
    if (this.#grabbed) return this.#grabbed(x);
    const span = Math.max(y, GRIP / this.#box.height);
    const middle = clamp(x, span / 2, 1 - span / 2);
    setSpan(this.engine, middle - span / 2, middle + span / 2);
  }

  /** @param {number} start @param {number} end in shares of the source */
  #triangle(start, end) {
    const box = this.#box;
    const apex = pointIn(box, (start + end) / 2, end - start);
    return [pointIn(box, start, 0), apex, pointIn(box, end, 0)];
  }
}
