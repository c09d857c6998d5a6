// The graph of frames on a circle, as in figure 6 of Roma, Tremblay and Green.
/** @import { Engine } from "../core/engine.js" */
import { JUMP } from "../core/engine.js";
import * as ink from "../core/ink.js";
import { clamp, TURN, timeTicks, wrap } from "../core/numbers.js";
import { Pane } from "../core/pane.js";
import { Picture } from "../core/pictures.js";

const RANGE_DB = 36;
const RIM = 26; // pixels that the loudest frame stands out

export class Ring extends Pane {
  #frames;
  #links;

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "graph");
    this.#frames = new Picture(engine, "ring");
    this.#links = new Picture(engine, "links");
  }

  get #radius() {
    return Math.max(Math.min(this.width, this.height) / 2 - RIM - 26, 20);
  }

  get #duration() {
    return this.engine.player?.duration ?? 1;
  }

  get #allowed() {
    const { engine } = this;
    const has = (/** @type {string} */ name) => engine.mode.parameters.includes(name);
    const keepsBar = has("quantize") && engine.number("quantize");
    const kind = engine.modeName === "grain" ? "grain" : keepsBar ? "bar" : "free";
    const given = engine.get("threshold");
    const threshold = typeof given === "number" ? given : engine.player?.autoThreshold;
    const limit = typeof threshold === "number" && { threshold: threshold.toFixed(4) };
    return this.#links.get({ kind, align: engine.get("align"), ...limit });
  }

  inputs() {
    return [this.#frames.get(), this.#allowed];
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const [frames, links, radius] = [this.#frames.get(), this.#allowed, this.#radius];
    if (!frames || !links) return;
    const { palette } = this.engine.catalogue;
    const alpha = clamp(7 / Math.sqrt(links.from.length), 0.1, 0.7);
    for (const [index, colour] of links.colours.entries()) {
      const trace = () => this.#chord(pen, links.from[index], links.to[index]);
      ink.stroke(pen, palette[colour], trace, 0.8, alpha);
    }
    const [count, loudest] = [frames.levels.length, Math.max(...frames.levels)];
    const width = Math.max((TURN * radius * 0.8) / count, 1);
    for (const [index, level] of frames.levels.entries()) {
      const seconds = ((index + 0.5) / count) * this.#duration;
      const length = 5 + (RIM - 5) * clamp(1 + (level - loudest) / RANGE_DB) ** 2;
      const ends = [3, 3 + length].map((out) => this.#place(seconds, radius + out));
      ink.stroke(pen, palette[frames.colours[index]], () => ink.path(pen, ...ends), width);
    }
    for (const [seconds, text] of timeTicks(0, this.#duration * 0.97, 12)) {
      const { x, y } = this.#place(seconds, radius + RIM + 15);
      ink.label(pen, text, { x: x + (x - this.width / 2) * 0.04, y }, "center", ink.DIM, 10);
    }
    const share = `${Number((links.share * 100).toPrecision(2))}%`;
    this.hint = `The threshold leaves ${share} of the links. Click or drag round the ring to go there.`;
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const jumps = this.engine.glowing(now).filter(([spark]) => spark.kind === JUMP);
    const thinning = jumps.length > 8 ? 0.45 : 1;
    for (const [{ first, second }, glow] of jumps) {
      const trace = () => this.#chord(pen, first, second);
      ink.stroke(pen, ink.ACCENT, trace, 7, glow * 0.15 * thinning);
      ink.stroke(pen, ink.ACCENT, trace, 2.5 * thinning, Math.sqrt(glow));
      ink.dot(pen, this.#place(second), 3, ink.ACCENT, glow);
    }
    for (const [number, seconds] of this.engine.headsAt(now)) {
      const head = this.#place(seconds);
      if (number === this.engine.chosen) ink.lamp(pen, head, 5, ink.TEXT);
      else ink.dot(pen, head, 3.5, ink.TEXT, 0.6);
    }
    if (this.pointer) ink.dot(pen, this.#place(this.#secondsAt(this.pointer)), 4, ink.TEXT, 0.5);
  }

  /** @param {Touching} at */
  press(at) {
    this.engine.send("seek", [this.#secondsAt(at)]);
  }

  /** @param {Touching} at */
  drag(at) {
    this.press(at);
  }

  /** A short link keeps near the rim, and a long one passes by the centre.
   * @param {Pen} pen @param {number} from @param {number} to */
  #chord(pen, from, to) {
    const apart = Math.abs(wrap((to - from) / this.#duration + 0.5) - 0.5) * 2;
    const inner = this.#radius * (0.15 + 0.8 * (1 - apart) ** 2);
    const [a, b] = [this.#place(from), this.#place(from, inner)];
    const [c, d] = [this.#place(to, inner), this.#place(to)];
    pen.moveTo(a.x, a.y);
    pen.bezierCurveTo(b.x, b.y, c.x, c.y, d.x, d.y);
  }

  /** Clockwise from the top. @param {number} seconds */
  #place(seconds, radius = this.#radius) {
    const angle = (seconds / this.#duration) * TURN;
    const [x, y] = [radius * Math.sin(angle), -radius * Math.cos(angle)];
    return { x: this.width / 2 + x, y: this.height / 2 + y };
  }

  /** @param {Point} at */
  #secondsAt({ x, y }) {
    return wrap(Math.atan2(x - this.width / 2, this.height / 2 - y) / TURN) * this.#duration;
  }
}
