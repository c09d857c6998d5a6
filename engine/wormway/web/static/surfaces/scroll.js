// Places in the source, from bottom to top, as the last few seconds scroll by.
import { ACTIVATION_MS } from "../core/engine.js";
import * as ink from "../core/ink.js";
import { range, timeTicks } from "../core/numbers.js";
import { Pane, pointIn } from "../core/pane.js";

export class Scroll extends Pane {
  get box() {
    return this.inset(34, 26, 32, 58);
  }

  get duration() {
    return this.engine.player?.duration ?? 1;
  }

  inputs() {
    return [this.duration];
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const [box, seconds] = [this.box, ACTIVATION_MS / 1000];
    ink.grid(pen, box, seconds, 1);
    for (const [time, text] of timeTicks(0, this.duration, box.height / 44)) {
      const { x, y } = pointIn(box, 0, time / this.duration);
      ink.label(pen, text, { x: x - 8, y }, "right", ink.DIM, 10);
    }
    for (const ago of range(0, seconds / 2 + 1).map((n) => 2 * n)) {
      const { x, y } = pointIn(box, 1 - ago / seconds, 0);
      ink.label(pen, ago ? `−${ago} s` : "now", { x, y: y + 15 }, "center", ink.DIM, 10);
    }
    ink.label(pen, "place in the source", { x: box.left, y: box.top - 16 }, "left");
  }
}
