// Where `follow` thinks that the musician is, and how sure it is.
/** @import { Engine } from "../core/engine.js" */
import { ACTIVATION_MS, FOLLOWING } from "../core/engine.js";
import * as ink from "../core/ink.js";
import { clamp, clockTime } from "../core/numbers.js";
import { pointIn } from "../core/pane.js";
import { Scroll } from "./scroll.js";

const MOST_SHOWN = 400;

export class Following extends Scroll {
  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "where you are");
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const sparks = this.engine.glowing(now, ACTIVATION_MS, MOST_SHOWN);
    const reports = sparks.filter(([{ kind }]) => kind === FOLLOWING);
    for (const [{ first: sureness, second: place }, glow] of reports) {
      const at = pointIn(this.box, glow, clamp(place / this.duration));
      ink.dot(pen, at, 1.5 + 2 * sureness, sureness ? ink.COOL : ink.DIM, 0.3 + 0.7 * sureness);
    }
    this.hint = told(reports.at(-1)?.[0]);
  }
}

/** @param {Spark | undefined} report */
function told(report) {
  if (!report?.first) return "Listening. Nothing that it hears fits the source yet.";
  const { first: sureness, second: place, offset: key } = report;
  const moved = key ? `, transposed by ${key > 0 ? "+" : "−"}${Math.abs(key)}` : "";
  return `${Math.round(100 * sureness)}% sure that you are at ${clockTime(place, 0)}${moved}.`;
}
