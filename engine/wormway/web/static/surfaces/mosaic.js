// The activations as they scroll: the diagonals of Driedger, Prätzlich and Müller.
/** @import { Engine } from "../core/engine.js" */
import { ACTIVATION, ACTIVATION_MS } from "../core/engine.js";
import * as ink from "../core/ink.js";
import { clamp, range, timeTicks } from "../core/numbers.js";
import { Pane, pointIn } from "../core/pane.js";

const HOP_MS = 24;
const SHIFTED = 0.5; // semitones
const MOST_SHOWN = 6000;

export class Mosaic extends Pane {
  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "activations");
    this.hint = "Each streak is a stretch of the source, as thick as it is loud.";
  }

  get #box() {
    return this.inset(34, 26, 32, 58);
  }

  get #duration() {
    return this.engine.player?.duration ?? 1;
  }

  inputs() {
    return [this.#duration];
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const [box, seconds] = [this.#box, ACTIVATION_MS / 1000];
    ink.grid(pen, box, seconds, 1);
    for (const [time, text] of timeTicks(0, this.#duration, box.height / 44)) {
      const { x, y } = pointIn(box, 0, time / this.#duration);
      ink.label(pen, text, { x: x - 8, y }, "right", ink.DIM, 10);
    }
    for (const ago of range(0, seconds / 2 + 1).map((n) => 2 * n)) {
      const { x, y } = pointIn(box, 1 - ago / seconds, 0);
      ink.label(pen, ago ? `−${ago} s` : "now", { x, y: y + 15 }, "center", ink.DIM, 10);
    }
    const y = box.top - 16;
    ink.label(pen, "place in the source", { x: box.left, y }, "left");
    for (const [n, text] of ["● shifted up", "● as recorded", "● down"].entries()) {
      ink.label(pen, text, { x: box.left + box.width - 225 + n * 90, y }, "left", colourOf(1 - n));
    }
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const [box, duration] = [this.#box, this.#duration];
    const width = (box.width * HOP_MS) / ACTIVATION_MS;
    for (const [spark, glow] of this.engine.glowing(now, ACTIVATION_MS, MOST_SHOWN)) {
      if (spark.kind !== ACTIVATION) continue;
      const { x, y } = pointIn(box, glow, clamp(spark.first / duration));
      const height = 1 + 5 * spark.second;
      pen.fillStyle = colourOf(spark.offset);
      pen.globalAlpha = clamp((0.25 + spark.second) * Math.min(glow * 4, 1));
      pen.fillRect(x - width, y - height / 2, width + 0.4, height);
    }
    pen.globalAlpha = 1;
  }
}

/** @param {number} semitones */
function colourOf(semitones) {
  if (Math.abs(semitones) < SHIFTED) return ink.TEXT;
  return semitones > 0 ? ink.ACCENT : ink.COOL;
}
