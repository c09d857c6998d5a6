// The arms of Kandogan's star coordinates, which are turned and weighted by dragging their tips.
/** @import { Engine } from "../core/engine.js" */
import * as ink from "../core/ink.js";
import { cheapest, clamp, distance, TURN, wrap } from "../core/numbers.js";
import { pointIn } from "../core/pane.js";

const GRIP = 18;
const STUB = 0.15; // of an arm with no weight, so that it can still be taken hold of

export class Star {
  #engine;
  #centre;
  #reach;

  /** What was last asked for is shown, though the units may not have moved yet.
   * @param {Engine} engine @param {Pictures["space"]} space @param {Box} box */
  constructor(engine, space, box) {
    const asked = (/** @type {string} */ name, /** @type {Float32Array} */ known) => {
      const given = engine.get(name);
      return [...known].map((each, n) => Number((Array.isArray(given) ? given : [])[n] ?? each));
    };
    this.#engine = engine;
    this.#centre = pointIn(box, 0.5, 0.5);
    this.#reach = Math.min(box.width, box.height) * 0.42;
    this.names = space.axes;
    this.angles = asked("star_angles", space.angles);
    this.weights = asked("star_weights", space.weights);
  }

  /** @param {Pen} pen */
  paint(pen) {
    for (const [arm, name] of this.names.entries()) {
      const tip = this.#tip(arm);
      ink.stroke(pen, ink.TEXT, () => ink.path(pen, this.#centre, tip), 1, 0.45);
      ink.dot(pen, tip, 7, ink.TEXT);
      ink.dot(pen, tip, 5, ink.CARD);
      const below = tip.y > this.#centre.y + 1 ? 1 : -1;
      ink.label(pen, name, { x: tip.x, y: tip.y + 17 * below }, "center", ink.TEXT, 12);
    }
  }

  /** The arm whose tip is there, or -1. @param {Point} at */
  armAt(at) {
    return cheapest(this.names.length, (arm) => distance(this.#tip(arm), at), GRIP);
  }

  /** @param {number} arm @param {Point} to */
  move(arm, to) {
    const turns = wrap(Math.atan2(this.#centre.y - to.y, to.x - this.#centre.x) / TURN);
    const weight = clamp((distance(to, this.#centre) / this.#reach - STUB) / (1 - STUB));
    this.#engine.set("star_angles", this.angles.with(arm, turns * 360).map(Math.round));
    this.#engine.set("star_weights", this.weights.with(arm, weight * 100).map(Math.round));
  }

  /** @param {number} arm */
  #tip(arm) {
    const angle = (this.angles[arm] / 360) * TURN;
    const length = this.#reach * (STUB + ((1 - STUB) * this.weights[arm]) / 100);
    const { x, y } = this.#centre;
    return { x: x + length * Math.cos(angle), y: y - length * Math.sin(angle) };
  }
}
