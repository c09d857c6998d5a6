// A keyboard, for trying `keys` without a controller.
/** @import { Engine } from "../core/engine.js" */
import * as ink from "../core/ink.js";
import { clamp, range } from "../core/numbers.js";
import { Pane } from "../core/pane.js";

const [MIDDLE_C, WIDE_PIXELS] = [60, 520];
const ENDINGS = ["pointerup", "pointercancel", "keyup", "blur"];
const WHITES_BELOW = [0, 0.5, 1, 1.5, 2, 3, 3.5, 4, 4.5, 5, 5.5, 6]; // in an octave

/** @param {number} key */
function isBlack(key) {
  return WHITES_BELOW[key % 12] % 1 > 0;
}

export class Keyboard extends Pane {
  /** @type {{key: number, player: number} | undefined} */
  #held;

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "keyboard");
    this.hint = "Hold a key. Lower on the key is louder.";
  }

  /** On either side of middle C. A key must fit a finger. */
  get #octaves() {
    return this.width < WIDE_PIXELS ? 1 : 2;
  }

  /** The black ones last, since they lie on top. */
  get #keys() {
    const all = range(MIDDLE_C - 12 * this.#octaves, MIDDLE_C + 12 * this.#octaves + 1);
    return all.sort((a, b) => Number(isBlack(a)) - Number(isBlack(b)));
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    for (const key of this.#keys) {
      const { left, top, width, height } = this.#boxOf(key);
      this.#paint(pen, key, isBlack(key) ? ink.CARD : ink.DIM);
      if (key % 12 === 0)
        ink.label(pen, String(key), { x: left + width / 2, y: top + height + 14 });
    }
  }

  /** @param {Pen} pen */
  paintLive(pen) {
    if (!this.#held) return;
    const { key } = this.#held;
    this.#paint(pen, key, ink.ACCENT);
    for (const over of isBlack(key)
      ? []
      : [key - 1, key + 1].filter((k) => this.#keys.includes(k))) {
      if (isBlack(over)) this.#paint(pen, over, ink.CARD);
    }
  }

  /** The note ends wherever the pointer is lifted, even if this pane has gone by then.
   * @param {Touching} at */
  press(at) {
    for (const end of ENDINGS) addEventListener(end, this.#end);
    this.drag(at);
  }

  /** @param {Touching} at */
  drag({ x, y }) {
    const key = this.#keys.findLast((each) => {
      const { left, top, width, height } = this.#boxOf(each);
      return left <= x && x < left + width && top <= y && y < top + height;
    });
    if (key === this.#held?.key) return;
    this.#letGo();
    if (key === undefined) return;
    const { top, height } = this.#boxOf(key);
    this.#held = { key, player: this.engine.chosen };
    this.engine.send("note", [key, Math.round(47 + 80 * clamp((y - top) / height))]);
  }

  #end = () => {
    for (const end of ENDINGS) removeEventListener(end, this.#end);
    this.#letGo();
  };

  #letGo() {
    if (this.#held) this.engine.send("note", [this.#held.key, 0], this.#held.player);
    this.#held = undefined;
  }

  /** @param {number} key @returns {Box} */
  #boxOf(key) {
    const all = this.inset(24, 16, 32);
    const [white, height] = [all.width / (14 * this.#octaves + 1), Math.min(all.height, 240)];
    const whites = 7 * (Math.floor((key - MIDDLE_C) / 12) + this.#octaves) + WHITES_BELOW[key % 12];
    const [width, top] = [isBlack(key) ? 0.64 * white : white, all.top + (all.height - height) / 2];
    const left = all.left + (whites + 0.5) * white - width / 2;
    return { left, top, width, height: isBlack(key) ? 0.6 * height : height };
  }

  /** @param {Pen} pen @param {number} key @param {string} colour */
  #paint(pen, key, colour) {
    const { left, top, width, height } = this.#boxOf(key);
    ink.fill(pen, colour, () => pen.roundRect(left + 1, top, width - 2, height, [0, 0, 3, 3]));
  }
}
