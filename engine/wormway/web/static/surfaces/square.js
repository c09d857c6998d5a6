// The labelled squares of sections 7.3 and 7.4 of earGram, for `x` and `y`.
/** @import { Engine } from "../core/engine.js" */
import * as ink from "../core/ink.js";
import { range, TURN } from "../core/numbers.js";
import { Pane, pointIn, sharesIn, squareIn } from "../core/pane.js";
import { unitsOf } from "../core/pictures.js";
import { metreChooser } from "../panels/metre.js";

const CELLS = 10;

/** Left, right, bottom and top; and how a place in the square looks, as levels along a line.
 * @typedef {{sides: string[], hint: string, glyph(x: number, y: number): number[]}} Legend */

/** @type {Record<string, Legend>} */
const LEGENDS = {
  soundscape: {
    sides: ["sparse", "dense", "smooth", "sharp"],
    hint: "Across, one to five layers. Up, units that change more suddenly.",
    glyph: (x, y) => range(0, 1 + Math.round(4 * x)).map((n) => 0.2 + y * (n % 2 ? 0.35 : 0.8)),
  },
  meter: {
    sides: ["rough", "smooth", "soft", "loud"],
    hint: "Across, how alike the bar's accents are. Up, how forceful.",
    glyph: (x, y) => [1, 0.1, 0.6, 0.25].map((w) => (w + (0.5 - w) * x) * (0.15 + 0.85 * y)),
  },
};
/** @type {Legend} */
const PLAIN = { sides: ["x 0", "x 1", "y 0", "y 1"], hint: "", glyph: () => [0.1] };

export class Square extends Pane {
  #legend;

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "square");
    this.#legend = Object.hasOwn(LEGENDS, engine.modeName) ? LEGENDS[engine.modeName] : PLAIN;
    this.hint = `Drag the point. ${this.#legend.hint}`;
    if (engine.modeName === "meter") this.tools = [metreChooser(engine)];
  }

  get #box() {
    return squareIn(this.inset(36, 40));
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const [box, [left, right, bottom, top]] = [this.#box, this.#legend.sides];
    const [middle, cell] = [pointIn(box, 0.5, 0.5), box.width / CELLS];
    ink.grid(pen, box, 2, 2);
    for (const index of range(0, CELLS ** 2)) {
      const [x, y] = [index % CELLS, Math.floor(index / CELLS)].map((n) => (n + 0.5) / CELLS);
      const [at, levels] = [pointIn(box, x, y), this.#legend.glyph(x, y)];
      const bars = () => {
        for (const [n, level] of levels.entries()) {
          const offset = (n - (levels.length - 1) / 2) * cell * 0.11;
          pen.roundRect(at.x + offset - 1, at.y - level * cell * 0.3, 2, level * cell * 0.6, 1);
        }
      };
      ink.fill(pen, ink.DIM, bars, 0.55);
    }
    ink.sideLabel(pen, left, { x: box.left - 18, y: middle.y }, ink.TEXT, 13);
    ink.sideLabel(pen, right, { x: box.left + box.width + 18, y: middle.y }, ink.TEXT, 13);
    ink.label(pen, bottom, { x: middle.x, y: box.top + box.height + 18 }, "center", ink.TEXT, 13);
    ink.label(pen, top, { x: middle.x, y: box.top - 18 }, "center", ink.TEXT, 13);
  }

  /** Each unit that begins sends out a ripple, in its cluster's colour.
   * @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const { engine } = this;
    const [x, y] = [engine.number("x"), engine.number("y")];
    const [box, point] = [this.#box, pointIn(this.#box, x, y)];
    pen.save();
    pen.beginPath();
    pen.rect(box.left, box.top, box.width, box.height);
    pen.clip();
    for (const [{ unit }, glow] of engine.glowing(now, 1400, 16)) {
      const colour = ink.clusterColour(engine, unitsOf(engine)?.clusters[unit] ?? -1);
      const ripple = () =>
        pen.arc(point.x, point.y, 10 + (1 - glow ** 2) * box.width * 0.2, 0, TURN);
      ink.stroke(pen, colour, ripple, 2, glow ** 2);
    }
    pen.restore();
    const cross = () => {
      ink.path(pen, pointIn(box, x, 0), pointIn(box, x, 1));
      ink.path(pen, pointIn(box, 0, y), pointIn(box, 1, y));
    };
    ink.stroke(pen, ink.ACCENT, cross, 1, 0.3);
    ink.lamp(pen, point, 8);
  }

  /** @param {Touching} at */
  press(at) {
    setPoint(this.engine, sharesIn(this.#box, at));
  }

  /** @param {Touching} at */
  drag(at) {
    this.press(at);
  }
}

/** @param {Engine} engine @param {Point} shares */
export function setPoint(engine, { x, y }) {
  engine.set("x", Number(x.toFixed(4)));
  engine.set("y", Number(y.toFixed(4)));
}
