// The source from left to right, with its units, every play head and the latest jumps.
/** @import { Engine } from "../core/engine.js" */
import { button, fixed } from "../core/dom.js";
import { ACTIVATION, FOLLOWING, JUMP } from "../core/engine.js";
import * as ink from "../core/ink.js";
import { clamp, indexAt } from "../core/numbers.js";
import { Pane } from "../core/pane.js";
import { Picture, unitsOf } from "../core/pictures.js";
import { allowed, hasRange } from "../core/playable.js";
import { hearUnit, nameOfUnit, unitInputs } from "../core/units.js";
import { paintBars } from "./bars.js";
import { GRIP, grabSpan, loopOf, paintSpan, setSpan, spanOf } from "./span.js";

const SHORTEST_VIEW_SECONDS = 0.2;
const LEAST_UNIT_PIXELS = 4; // between boundaries, for them to be drawn

export class Waveform extends Pane {
  #bars;
  #whole;
  #detail;
  #view = [0, 1]; // in shares of the source
  #viewed = "";
  #focus = 0.5; // the share last touched
  /** @type {((at: Point) => void) | undefined} */
  grabbed;

  /** @param {Engine} engine */
  constructor(engine, name = "waveform") {
    super(engine, name);
    this.#bars = new Picture(engine, "bars");
    this.#whole = new Picture(engine, "waveform");
    this.#detail = new Picture(engine, "waveform");
    const whole = button("↔", () => setSpan(engine, 0, 1), {
      ariaLabel: "clear the range",
      title: "Clear the range",
    });
    const isConfined = () => hasRange(engine) && spanOf(engine).join() !== "0,1";
    this.tools = [
      fixed(button("+", () => this.#zoom(1 / 3, this.#focus), { ariaLabel: "zoom in" })),
      fixed(button("−", () => this.#zoom(3, this.#focus), { ariaLabel: "zoom out" })),
      { element: whole, update: () => whole.toggleAttribute("hidden", !isConfined()) },
    ];
    this.element.onwheel = (event) => {
      event.preventDefault();
      this.#zoom(Math.exp(event.deltaY / 300), this.shareAt(event.offsetX));
      this.#show(this.shareAt(this.box.left + event.deltaX), this.#view[1] - this.#view[0]);
    };
  }

  get box() {
    return this.inset(34, 52, 28, 18);
  }

  get duration() {
    return this.engine.player?.duration ?? 1;
  }

  get bars() {
    return this.#bars.get();
  }

  /** The closer look, if one has come that covers the view. */
  get #peaks() {
    const [from, to] = this.#view.map((share) => share * this.duration);
    const margin = (to - from) / 4;
    const query = { from: Math.max(from - margin, 0), to: to + margin };
    const detail = to - from < this.duration * 0.9 && this.#detail.get(query);
    const whole = this.#whole.get();
    return detail && detail.from <= from + 1e-3 && detail.to >= to - 1e-3 ? detail : whole;
  }

  inputs() {
    const viewed = `${this.engine.chosen} ${this.engine.player?.name}`;
    if (viewed !== this.#viewed) [this.#viewed, this.#view] = [viewed, [0, 1]];
    const units = unitInputs(this.engine).map((input) => input ?? null); // it needn't wait for them
    return [this.#peaks, this.bars ?? null, this.duration, ...this.#view, ...units];
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const [box, peaks, whole] = [this.box, this.#peaks, this.#whole.get()];
    if (!peaks || !whole) return;
    const units = unitsOf(this.engine);
    const isAllowed = units ? allowed(this.engine) : () => true;
    const loudest = Math.max(...whole.highs, -Math.min(...whole.lows), 1e-6);
    const [middle, scale] = [box.top + box.height / 2, box.height / 2 / loudest];
    const perSecond = peaks.lows.length / (peaks.to - peaks.from);
    const step = 1 / devicePixelRatio;
    for (let x = box.left; x < box.left + box.width; x += step) {
      const [time, next] = [x, x + step].map((each) => this.shareAt(each) * this.duration);
      const first = Math.floor((time - peaks.from) * perSecond);
      if (first < 0 || first >= peaks.lows.length) continue;
      const end = Math.max(Math.floor((next - peaks.from) * perSecond), first + 1);
      const high = Math.max(...peaks.highs.subarray(first, end)) * scale;
      const low = Math.min(...peaks.lows.subarray(first, end)) * scale;
      const body = Math.max(...peaks.body.subarray(first, end)) * scale;
      const unit = units ? indexAt(units.starts, time) : -1;
      const strength = isAllowed(unit) ? 1 : 0.2;
      pen.fillStyle = ink.clusterColour(this.engine, units?.clusters[unit] ?? -1);
      pen.globalAlpha = 0.55 * strength;
      pen.fillRect(x, middle - high - 0.5, step, high - low + 1);
      pen.globalAlpha = strength;
      pen.fillRect(x, middle - body, step, 2 * body);
    }
    if (units) this.#paintBoundaries(pen, units.starts);
    const [from, to] = this.#view.map((share) => share * this.duration);
    if (this.bars) paintBars(pen, this.bars, box, (time) => this.xOf(time));
    pen.globalAlpha = 1;
    ink.ruler(pen, box, box.top + box.height + 6, from, to);
  }

  /** @param {Pen} pen @param {Float32Array} starts */
  #paintBoundaries(pen, starts) {
    const { top, height, width } = this.box;
    const [first, last] = this.#view.map((share) => indexAt(starts, share * this.duration));
    if (width / (last - first + 1) < LEAST_UNIT_PIXELS) return;
    const trace = () => {
      for (const start of starts.subarray(first + 1, last + 1)) {
        const x = Math.round(this.xOf(start)) + 0.5;
        ink.path(pen, { x, y: top }, { x, y: top + height });
      }
    };
    ink.stroke(pen, ink.CARD, trace, 1, 0.8);
    ink.stroke(pen, ink.TEXT, trace, 1, 0.08);
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const [box, { engine }] = [this.box, this];
    pen.save();
    pen.beginPath();
    pen.rect(box.left - 8, 0, box.width + 16, this.height);
    pen.clip();
    this.#paintAvoided(pen);
    if (hasRange(this.engine)) this.#paintSpan(pen);
    const isNotes = engine.mode.playsNotes;
    for (const [spark, glow] of engine.glowing(now, isNotes ? 500 : undefined, 24)) {
      const [from, to] = [this.xOf(spark.first), this.xOf(spark.second)];
      if (spark.kind === ACTIVATION) this.paintHead(pen, from, ink.ACCENT, glow * spark.second);
      if (spark.kind === FOLLOWING) this.paintHead(pen, to, ink.COOL, glow ** 16 * spark.first);
      if (spark.unit >= 0) this.#light(pen, spark.unit, ink.TEXT, glow ** 3 * 0.18);
      if (spark.kind === JUMP && !isNotes) {
        const rise = Math.min(6 + Math.abs(to - from) / 8, box.top - 10);
        ink.stroke(pen, ink.ACCENT, () => ink.arch(pen, from, to, box.top - 4, rise), 1.5, glow);
        ink.dot(pen, { x: to, y: box.top - 4 }, 2.5, ink.ACCENT, glow);
      }
    }
    for (const [number, seconds] of engine.headsAt(now)) {
      const [x, isChosen] = [this.xOf(seconds), number === engine.chosen];
      this.paintHead(pen, x, ink.TEXT, isChosen ? 1 : 0.5);
      if (isChosen) ink.lamp(pen, { x, y: box.top - 4 }, 4.5);
      if (!isChosen)
        ink.label(pen, String(number), { x: x + 5, y: box.top + 4 }, "left", ink.TEXT, 10);
    }
    pen.restore();
    if (this.pointer && !this.origin) this.#paintHovered(pen, this.pointer);
  }

  /** @param {Pen} pen */
  #paintAvoided(pen) {
    const [{ top, height }, avoided] = [this.box, this.engine.get("avoid")];
    const edges = Array.isArray(avoided) ? avoided.map((time) => this.xOf(Number(time))) : [];
    for (let n = 1; n < edges.length; n += 2) {
      const [left, width] = [edges[n - 1], edges[n] - edges[n - 1]];
      ink.fill(pen, ink.CARD, () => pen.rect(left, top, width, height), 0.75);
      ink.fill(pen, ink.ALARM, () => pen.rect(left, top, width, 2));
    }
  }

  /** @param {Pen} pen */
  #paintSpan(pen) {
    const { left, top, width, height } = this.box;
    const [from, to] = spanOf(this.engine).map((share) => this.xOf(share * this.duration));
    const loop = loopOf(this.engine)?.map((seconds) => this.xOf(seconds));
    const [first, last] = loop ?? [from, to];
    const outside = () => {
      pen.rect(left, top, Math.max(first - left, 0), height);
      pen.rect(last, top, Math.max(left + width - last, 0), height);
    };
    ink.fill(pen, ink.CARD, outside, 0.68);
    for (const x of loop ?? []) this.paintHead(pen, x, ink.COOL, 1);
    paintSpan(pen, from, to, top + height + 2);
  }

  /** @param {Pen} pen @param {number} x @param {string} colour @param {number} alpha */
  paintHead(pen, x, colour, alpha) {
    const { top, height } = this.box;
    ink.fill(pen, colour, () => pen.rect(x - 0.75, top - 4, 1.5, height + 8), alpha);
  }

  /** @param {Pen} pen @param {Point} at */
  #paintHovered(pen, at) {
    this.#light(pen, this.#unitAt(at), ink.TEXT, 0.12);
  }

  /** @param {Point} at */
  nameAt(at) {
    return nameOfUnit(this.engine, this.#unitAt(at));
  }

  /** @param {Pen} pen @param {number} unit @param {string} colour @param {number} alpha */
  #light(pen, unit, colour, alpha) {
    const [units, { left, top, width, height }] = [unitsOf(this.engine), this.box];
    if (!units) return;
    const [from, to] = [units.starts[unit], units.ends[unit]].map((seconds) =>
      clamp(this.xOf(seconds), left, left + width),
    );
    if (to > from)
      ink.fill(pen, colour, () => pen.rect(from, top, Math.max(to - from, 2), height), alpha);
  }

  /** A drag sets the range, if the mode has one. On the ruler, it moves the view.
   * @param {Touching} at */
  press(at) {
    const [box, from, [first, last]] = [this.box, this.shareAt(at.x), this.#view];
    const [below, perPixel] = [at.y - box.top - box.height, (last - first) / box.width];
    const move = grabSpan(this.engine, from, GRIP * perPixel, below > -GRIP);
    this.grabView(at);
    if (hasRange(this.engine) && below < GRIP) this.grabbed = ({ x }) => move(this.shareAt(x));
  }

  /** @param {Touching} at */
  grabView(at) {
    const [first, last] = this.#view;
    this.#focus = this.shareAt(at.x);
    this.grabbed = ({ x }) =>
      this.#show(first - ((x - at.x) * (last - first)) / this.box.width, last - first);
  }

  /** @param {Touching} at */
  drag(at) {
    this.grabbed?.(at);
  }

  /** @param {Touching} at */
  click(at) {
    if (unitsOf(this.engine)) hearUnit(this.engine, this.#unitAt(at));
    else this.engine.send("seek", [clamp(this.shareAt(at.x)) * this.duration]);
  }

  /** @param {Point} at */
  #unitAt({ x }) {
    return indexAt(unitsOf(this.engine)?.starts ?? [], this.shareAt(x) * this.duration);
  }

  /** @param {number} factor @param {number} about */
  #zoom(factor, about) {
    const [first, last] = this.#view;
    const least = Math.min(SHORTEST_VIEW_SECONDS / this.duration, 1);
    const span = clamp((last - first) * factor, least);
    this.#show(about - clamp((about - first) / (last - first)) * span, span);
  }

  /** @param {number} first @param {number} span */
  #show(first, span) {
    this.#view = [0, span].map((offset) => clamp(first, 0, 1 - span) + offset);
  }

  /** @param {number} x */
  shareAt(x) {
    const [{ left, width }, [first, last]] = [this.box, this.#view];
    return first + ((x - left) / width) * (last - first);
  }

  /** @param {number} seconds */
  xOf(seconds) {
    const [{ left, width }, [first, last]] = [this.box, this.#view];
    return left + ((seconds / this.duration - first) / (last - first)) * width;
  }
}
