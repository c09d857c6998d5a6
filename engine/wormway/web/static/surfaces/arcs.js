// The Factor Oracle, with a bar for the range, as in figure 6 of earGram 2.0.
/** @import { Engine } from "../core/engine.js" */
import { JUMP } from "../core/engine.js";
import * as ink from "../core/ink.js";
import { clamp, indexAt } from "../core/numbers.js";
import { Pane, sharesIn } from "../core/pane.js";
import { Picture, unitsOf, viewpointsOf } from "../core/pictures.js";
import { allowed } from "../core/playable.js";
import { nameOfUnit, unitInputs } from "../core/units.js";
import { GRIP, grabSpan, paintSpan, spanOf } from "./span.js";

const GAP = 12; // between the bar and the feet of the arcs

export class Arcs extends Pane {
  #picture;
  /** @type {((to: number) => void) | undefined} */
  #grabbed;

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "arcs");
    this.#picture = new Picture(engine, "oracle");
  }

  get #box() {
    return this.inset(16, 26, 28);
  }

  get #middle() {
    return Math.round(this.#box.top + this.#box.height / 2);
  }

  get #arcs() {
    return this.#picture.get(viewpointsOf(this.engine));
  }

  inputs() {
    const { engine } = this;
    return [this.#arcs, ...unitInputs(engine), ...spanOf(engine), engine.get("min_context")];
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const [{ engine }, arcs, units, box] = [this, this.#arcs, unitsOf(this.engine), this.#box];
    if (!arcs || !units) return;
    const [duration, isAllowed] = [engine.player?.duration ?? 1, allowed(engine)];
    const [start, end] = spanOf(engine).map((share) => share * duration);
    const timeOf = (/** @type {number} */ state) => units.starts[state] ?? duration;
    const isOpen = (/** @type {number} */ state) => start <= timeOf(state) && timeOf(state) <= end;
    for (const [side, pairs] of /** @type {const} */ ([
      [1, arcs.forward],
      [-1, arcs.suffix],
    ])) {
      const alpha = clamp(7 / Math.sqrt(pairs.length), 0.12, 0.8);
      for (let index = 0; index < pairs.length / 2; index++) {
        const [a, b] = pairs.subarray(2 * index);
        const isShort = side < 0 && arcs.shared[index] < engine.number("min_context");
        const strength = isOpen(a) && isOpen(b) && !isShort ? 1 : 0.15;
        const colour = side > 0 ? ink.DIM : ink.clusterColour(engine, units.clusters[a - 1]);
        const width = side > 0 ? 1 : clamp(0.7 + Math.log2(arcs.shared[index]) / 3, 1, 2.2);
        const trace = () => this.#arc(pen, timeOf(a), timeOf(b), side);
        ink.stroke(pen, colour, trace, width, alpha * strength * (side > 0 ? 1 : 1.5));
      }
    }
    for (const [unit, from] of units.starts.entries()) {
      const [x, width] = [this.#xOf(from), this.#xOf(units.ends[unit]) - this.#xOf(from)];
      pen.fillStyle = ink.clusterColour(engine, units.clusters[unit]);
      pen.globalAlpha = isAllowed(unit) ? 0.9 : 0.2;
      pen.fillRect(x, this.#middle + 4, width > 3 ? width - 1 : width, GAP - 5);
    }
    pen.globalAlpha = 1;
    ink.ruler(pen, box, box.top + box.height + 6, 0, duration);
    ink.label(pen, "forward links", { x: box.left, y: box.top }, "left");
    ink.label(pen, "suffix links", { x: box.left, y: box.top + box.height - 8 }, "left");
    this.hint = `Drag the bar to set the range. Units: ${units.starts.length}. Symbols: ${arcs.symbols}.`;
    paintSpan(pen, this.#xOf(start), this.#xOf(end), this.#middle - 3);
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    for (const [{ kind, first, second }, glow] of this.engine.glowing(now)) {
      if (kind !== JUMP) continue;
      const trace = () => this.#arc(pen, first, second, Math.sign(second - first));
      ink.stroke(pen, ink.ACCENT, trace, 7, glow * 0.15);
      ink.stroke(pen, ink.ACCENT, trace, 2, glow);
    }
    const head = { x: this.#xOf(this.engine.positionAt(now)), y: this.#middle - 3 };
    ink.lamp(pen, head, 4.5, ink.TEXT);
  }

  /** @param {Touching} at */
  press(at) {
    const [box, isOnBar] = [this.#box, Math.abs(at.y - this.#middle) < GRIP];
    this.#grabbed = grabSpan(this.engine, sharesIn(box, at).x, GRIP / box.width, isOnBar);
  }

  /** @param {Touching} at */
  drag(at) {
    this.#grabbed?.(sharesIn(this.#box, at).x);
  }

  /** @param {Point} at */
  nameAt(at) {
    const time = sharesIn(this.#box, at).x * (this.engine.player?.duration ?? 0);
    const isOnBar = Math.abs(at.y - this.#middle) < 2 * GRIP;
    return isOnBar
      ? nameOfUnit(this.engine, indexAt(unitsOf(this.engine)?.starts ?? [], time))
      : "";
  }

  /** @param {Touching} at */
  click(at) {
    this.engine.send("seek", [sharesIn(this.#box, at).x * (this.engine.player?.duration ?? 0)]);
  }

  /** @param {Pen} pen @param {number} from @param {number} to @param {number} side 1 for above */
  #arc(pen, from, to, side) {
    const [a, b, { width, height }] = [this.#xOf(from), this.#xOf(to), this.#box];
    const rise = (Math.abs(b - a) / width) ** 0.7 * (height / 2 - GAP);
    ink.arch(pen, a, b, this.#middle - side * GAP, side * rise);
  }

  /** @param {number} seconds */
  #xOf(seconds) {
    return this.#box.left + (seconds / (this.engine.player?.duration ?? 1)) * this.#box.width;
  }
}
