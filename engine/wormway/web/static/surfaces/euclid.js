// A polygon for each layer, on one cycle of steps, as in figure 7 of earGram 2.0.
/** @import { Engine } from "../core/engine.js" */
import * as ink from "../core/ink.js";
import { cheapest, clamp, distance, range, TURN, wrap } from "../core/numbers.js";
import { Pane } from "../core/pane.js";
import { Picture } from "../core/pictures.js";
import { metreChooser } from "../panels/metre.js";

const LAYERS = range(1, 10);
const LEGEND_WIDTH = 132;
const [FEWER_X, MORE_X] = [56, 112]; // of each row's two buttons

export class Euclid extends Pane {
  /** @type {{layer: number, offset: number} | undefined} */
  #held;
  #picture;

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "polygons");
    this.#picture = new Picture(engine, "layers");
    this.hint = "Turn a ring to delay its layer. − and + change its hits.";
    this.tools = [metreChooser(engine)];
  }

  get #steps() {
    return this.engine.number("steps");
  }

  get #clusters() {
    return this.#picture.get({ synth: this.engine.player?.synth ?? 0 })?.clusters ?? null;
  }

  get #sounding() {
    return LAYERS.filter((layer) => this.engine.number(`layer${layer}/hits`) > 0);
  }

  get #centre() {
    return { x: (this.width + LEGEND_WIDTH) / 2, y: this.height / 2 };
  }

  get #outer() {
    return Math.max(Math.min(this.width - LEGEND_WIDTH, this.height) / 2 - 38, 20);
  }

  inputs() {
    const names = LAYERS.flatMap((layer) => [`layer${layer}/hits`, `layer${layer}/offset`]);
    return [this.#steps, this.#clusters, ...names.map((name) => this.engine.get(name))];
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const steps = range(0, this.#steps);
    for (const step of steps) {
      ink.stroke(pen, ink.RULE, () => ink.path(pen, this.#centre, this.#place(step, this.#outer)));
      if (steps.length > 32 && step % 4) continue;
      ink.label(pen, String(step + 1), this.#place(step, this.#outer + 22));
    }
    for (const layer of this.#sounding) {
      const [colour, radius] = [this.#colourOf(layer), this.#radiusOf(layer)];
      const corners = this.#hitsOf(layer).map((step) => this.#place(step, radius));
      const polygon = () => ink.path(pen, ...corners, corners[0]);
      ink.stroke(pen, colour, () => ink.circle(pen, this.#centre, radius), 1, 0.3);
      for (const step of steps) ink.dot(pen, this.#place(step, radius), 2, colour, 0.6);
      ink.fill(pen, colour, polygon, 0.1);
      ink.stroke(pen, colour, polygon, 2);
      for (const corner of corners) ink.dot(pen, corner, 6, colour);
    }
    for (const layer of LAYERS) {
      const [y, hits] = [this.#rowOf(layer), this.engine.number(`layer${layer}/hits`)];
      ink.dot(pen, { x: 24, y }, 5, this.#colourOf(layer), hits ? 1 : 0.35);
      const middle = { x: (FEWER_X + MORE_X) / 2, y };
      ink.label(pen, String(hits), middle, "center", hits ? ink.TEXT : ink.DIM, 13);
      for (const [n, x] of [FEWER_X, MORE_X].entries()) {
        ink.fill(pen, ink.RULE, () => pen.roundRect(x - 13, y - 12, 26, 24, 6));
        ink.label(pen, "−+"[n], { x, y }, "center", ink.TEXT, 14);
      }
    }
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const { engine } = this;
    const step = wrap((engine.beatAt(now) * engine.number("division")) / 4, this.#steps);
    const hand = () => ink.path(pen, this.#centre, this.#place(step, this.#outer + 10));
    ink.stroke(pen, ink.TEXT, hand, 1.5, 0.8);
    ink.dot(pen, this.#centre, 3, ink.TEXT);
    for (const layer of engine.number("play") ? this.#sounding : []) {
      for (const hit of this.#hitsOf(layer)) {
        const glow = clamp(1 - wrap(step - hit, this.#steps));
        if (glow) ink.lamp(pen, this.#place(hit, this.#radiusOf(layer)), 6, ink.TEXT, glow);
      }
    }
  }

  /** @param {Touching} at */
  press(at) {
    this.#held = undefined;
    if (at.x < LEGEND_WIDTH) {
      const row = cheapest(LAYERS.length, (n) => Math.abs(this.#rowOf(LAYERS[n]) - at.y));
      const side = cheapest(2, (n) => Math.abs([FEWER_X, MORE_X][n] - at.x), 17);
      if (side < 0) return;
      const [name, change] = [`layer${LAYERS[row]}/hits`, side ? 1 : -1];
      return this.engine.set(name, clamp(this.engine.number(name) + change, 0, this.#steps));
    }
    const [layers, out] = [this.#sounding, distance(at, this.#centre)];
    const layer = layers[cheapest(layers.length, (n) => Math.abs(this.#radiusOf(layers[n]) - out))];
    if (layer) this.#held = { layer, offset: this.engine.number(`layer${layer}/offset`) };
  }

  /** @param {Touching} at @param {Touching} from */
  drag(at, from) {
    if (!this.#held) return;
    const { x, y } = this.#centre;
    const turns = (Math.atan2(at.y - y, at.x - x) - Math.atan2(from.y - y, from.x - x)) / TURN;
    const offset = wrap(this.#held.offset + Math.round(turns * this.#steps), this.#steps);
    this.engine.set(`layer${this.#held.layer}/offset`, offset);
  }

  /** That of its units in the other pictures. @param {number} layer */
  #colourOf(layer) {
    return ink.clusterColour(this.engine, this.#clusters?.[layer - 1] ?? -1);
  }

  /** By the same rule as the engine's. @param {number} layer */
  #hitsOf(layer) {
    const [steps, offset] = [this.#steps, this.engine.number(`layer${layer}/offset`)];
    const hits = Math.min(this.engine.number(`layer${layer}/hits`), steps);
    return range(0, steps).filter((step) => wrap((step - offset) * hits, steps) < hits);
  }

  /** @param {number} layer */
  #radiusOf(layer) {
    const layers = this.#sounding;
    return this.#outer * (1 - layers.indexOf(layer) / Math.max(layers.length + 1.5, 5));
  }

  /** @param {number} layer */
  #rowOf(layer) {
    return this.height / 2 + (layer - 5) * Math.min(this.height / 10, 36);
  }

  /** @param {number} step @param {number} radius */
  #place(step, radius) {
    const [{ x, y }, angle] = [this.#centre, (step / this.#steps) * TURN];
    return { x: x + radius * Math.sin(angle), y: y - radius * Math.cos(angle) };
  }
}
