/** @import { Engine } from "./engine.js" */
import { box, make, watcher } from "./dom.js";
import { circle, label, stroke, TEXT, tag } from "./ink.js";
import { clamp, distance } from "./numbers.js";

const SLOP = 10; // pixels that a click may wander
const LINGER_MS = 1500; // of a name, after a finger has gone
const KEY_STEP = 1 / 40;
/** @type {Record<string, Point>} */
const ARROWS = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};

/** A picture that can be played. Its still layer is painted only when its `inputs` change.
 *
 * The keyboard is one more pointer: the arrows move it, with Shift they drag, and Enter clicks.
 */
export class Pane {
  width = 0;
  height = 0;
  hint = "";
  /** For its card's heading. @type {Part[]} */
  tools = [];
  /** @type {Point | undefined} */
  pointer;
  /** Where the pointer went down, while it is. @type {Touching | undefined} */
  origin;
  #name = { text: "", at: { x: 0, y: 0 }, until: 0 };
  #hasMoved = false;
  #isKeyed = false;
  #hasChanged = watcher();
  #still = make("canvas");
  #live = make("canvas");

  /** @param {Engine} engine @param {string} name */
  constructor(engine, name) {
    this.engine = engine;
    this.element = box("pane", this.#still, this.#live);
    Object.assign(this.element, { tabIndex: 0, role: "application", ariaLabel: name });
    new ResizeObserver(([{ contentRect }]) => {
      this.width = contentRect.width;
      this.height = contentRect.height;
    }).observe(this.element);
    this.#takePointer();
    this.#takeKeys();
  }

  /** What the still layer is drawn from. While one is undefined, it waits. @returns {unknown[]} */
  inputs() {
    return [];
  }
  /** @param {Pen} _pen */
  paintStill(_pen) {}
  /** @param {Pen} _pen @param {number} _now */
  paintLive(_pen, _now) {}
  /** @param {Touching} _at */
  press(_at) {}
  /** @param {Touching} _at @param {Touching} _from */
  drag(_at, _from) {}
  /** After a drag. @param {Touching} _at @param {Touching} _from */
  release(_at, _from) {}
  /** @param {Touching} _at */
  click(_at) {}
  /** @param {Point} _at */
  hover(_at) {}
  /** Of the sound there. @param {Point} _at */
  nameAt(_at) {
    return "";
  }

  /** @param {number} top @param {number} right @returns {Box} */
  inset(top, right, bottom = top, left = right) {
    const [width, height] = [this.width - left - right, this.height - top - bottom];
    return { left, top, width: Math.max(width, 1), height: Math.max(height, 1) };
  }

  /** @param {number} now */
  update(now) {
    if (!this.width || !this.height) return;
    const { player, chosen } = this.engine;
    const inputs = player ? this.inputs() : [undefined];
    const isReady = !inputs.includes(undefined);
    if (this.#hasChanged(this.width, this.height, devicePixelRatio, !player, chosen, ...inputs)) {
      const pen = this.#cleared(this.#still);
      const excuse = player ? "Analysing…" : `Player ${chosen} has no source`;
      if (isReady) this.paintStill(pen);
      else label(pen, excuse, { x: this.width / 2, y: this.height / 2 }, "center", undefined, 13);
      this.element.ariaBusy = String(!isReady);
    }
    const [pen, cursor] = [this.#cleared(this.#live), this.#isKeyed && this.pointer];
    if (isReady) this.paintLive(pen, now);
    const name = this.pointer || now < this.#name.until ? this.#name.text : "";
    if ((this.element.ariaDescription ?? "") !== name) this.element.ariaDescription = name;
    if (name) tag(pen, name, this.#name.at, this.width);
    if (cursor) stroke(pen, TEXT, () => circle(pen, cursor, 7), 1.5);
  }

  /** @param {HTMLCanvasElement} canvas */
  #cleared(canvas) {
    const [width, height] = [this.width, this.height].map((x) => Math.round(x * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height)
      Object.assign(canvas, { width, height });
    const pen = /** @type {Pen} */ (canvas.getContext("2d"));
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    pen.lineJoin = "round";
    return pen;
  }

  #takePointer() {
    const { element } = this;
    const at = (/** @type {PointerEvent} */ event) => {
      const { left, top } = element.getBoundingClientRect();
      this.#isKeyed = false;
      return { x: event.clientX - left, y: event.clientY - top, isAdding: event.shiftKey };
    };
    element.onpointerdown = (event) => {
      if (!event.isPrimary || event.button) return;
      element.setPointerCapture(event.pointerId);
      this.#begin(at(event));
    };
    element.onpointermove = (event) => event.isPrimary && this.#move(at(event));
    element.onpointerup = (event) => event.isPrimary && this.#end(at(event));
    element.onpointercancel =
      element.onpointerleave =
      element.onblur =
        () => {
          this.pointer = undefined;
        };
    element.onlostpointercapture = () => {
      this.origin = undefined;
    };
  }

  #takeKeys() {
    const here = () => {
      const { x, y } = this.pointer ?? { x: this.width / 2, y: this.height / 2 };
      return { x, y, isAdding: false };
    };
    this.element.onkeydown = (event) => {
      const [arrow, from] = [ARROWS[event.key], here()];
      if (!(arrow || event.key === "Enter") || event.metaKey || event.ctrlKey) return;
      event.preventDefault();
      this.#isKeyed = true;
      if (!arrow || (event.shiftKey && !this.origin)) this.#begin(from);
      if (!arrow) return this.#end(from);
      const step = event.altKey ? KEY_STEP / 8 : KEY_STEP;
      const x = clamp(from.x + arrow.x * step * this.width, 0, this.width);
      const y = clamp(from.y + arrow.y * step * this.height, 0, this.height);
      this.#move({ ...from, x, y });
    };
    this.element.onkeyup = ({ key }) => {
      if (key === "Shift" && this.#isKeyed) this.#end(here());
    };
  }

  /** @param {Touching} at */
  #begin(at) {
    if (this.element.ariaBusy !== "false") return;
    this.origin = this.pointer = at;
    this.#hasMoved = false;
    this.#name = { text: this.nameAt(at), at, until: performance.now() + LINGER_MS };
    this.press(at);
  }

  /** @param {Touching} at */
  #move(at) {
    this.pointer = at;
    if (this.element.ariaBusy !== "false") return;
    this.#name = { text: this.nameAt(at), at, until: 0 };
    if (!this.origin) return this.hover(at);
    this.#hasMoved ||= distance(at, this.origin) > SLOP;
    if (this.#hasMoved) this.drag(at, this.origin);
  }

  /** @param {Touching} at */
  #end(at) {
    if (this.origin && this.#hasMoved) this.release(at, this.origin);
    else if (this.origin) this.click(at);
    this.origin = undefined;
  }
}

/** From a point in a box to shares of it, with y upwards. @param {Box} box @param {Point} at */
export function sharesIn({ left, top, width, height }, { x, y }) {
  return { x: clamp((x - left) / width), y: clamp(1 - (y - top) / height) };
}

/** The inverse of `sharesIn`. @param {Box} box @param {number} x @param {number} y */
export function pointIn({ left, top, width, height }, x, y) {
  return { x: left + x * width, y: top + (1 - y) * height };
}

/** The largest square in the middle of a box. @param {Box} box @returns {Box} */
export function squareIn({ left, top, width, height }) {
  const side = Math.min(width, height);
  const [x, y] = [left + (width - side) / 2, top + (height - side) / 2];
  return { left: Math.round(x), top: Math.round(y), width: side, height: side };
}
