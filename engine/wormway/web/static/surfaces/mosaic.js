// The activations as they scroll: the diagonals of Driedger, Prätzlich and Müller.
/** @import { Engine } from "../core/engine.js" */
import { ACTIVATION, ACTIVATION_MS } from "../core/engine.js";
import * as ink from "../core/ink.js";
import { clamp } from "../core/numbers.js";
import { pointIn } from "../core/pane.js";
import { Scroll } from "./scroll.js";

const HOP_MS = 24;
const SHIFTED = 0.5; // semitones
const MOST_SHOWN = 6000;

export class Mosaic extends Scroll {
  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "activations");
    this.hint = "Each streak is a stretch of the source, as thick as it is loud.";
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    super.paintStill(pen);
    const [box, y] = [this.box, this.box.top - 16];
    for (const [n, text] of ["● higher", "● as it is", "● lower"].entries()) {
      ink.label(pen, text, { x: box.left + box.width - 150 + n * 56, y }, "left", colourOf(1 - n));
    }
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const [box, duration] = [this.box, this.duration];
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
