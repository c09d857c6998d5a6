// The units on a plane, played as in section 7.1 of earGram: by hovering, clicking or colour.
/** @import { Engine } from "../core/engine.js" */
import { button, press, tabs } from "../core/dom.js";
import * as ink from "../core/ink.js";
import { cheapest, clamp, distance, indexAt } from "../core/numbers.js";
import { Pane, pointIn, sharesIn } from "../core/pane.js";
import { Picture, unitsOf } from "../core/pictures.js";
import { hearUnit, nameOfUnit } from "../core/units.js";
import { chooser } from "../panels/controls.js";
import { CHANNELS, colourAt, cssColour, paintPicker } from "./colours.js";
import { setPoint } from "./square.js";
import { Star } from "./star.js";

const PICKER_WIDTH = 80;
/** @type {Record<string, string>} */
const HINTS = {
  continuous: "Move over the units to play them.",
  trigger: "Click a unit to play it.",
  colour: "Pick a colour, or a unit of that colour.",
};

/** @type {Record<string, string[]>} */
const AXES = {
  harmonic: ["phase of T(4)", "phase of T(5)"],
  map: ["mostly brighter →", "mostly longer →"],
};
const NAMING_REACH = 24; // pixels

export class Space extends Pane {
  #picture;
  #colouring = "clusters";
  #hovers = true;
  #arm = -1;

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "space");
    this.#picture = new Picture(engine, "space");
    const colourBy = (/** @type {string} */ name) => {
      this.#colouring = name;
    };
    const flip = () => {
      this.#hovers = !this.#hovers;
    };
    const hover = button("hover", flip, { className: "word", title: "Or only while pressed" });
    this.tools = [
      { element: hover, update: () => press(hover, this.#hovers) },
      chooser(engine, "plane", 4),
      tabs(["clusters", "descriptors"], () => this.#colours, colourBy, "segments"),
    ];
  }

  get #playing() {
    return String(this.engine.get("playing"));
  }

  get #colours() {
    return this.#playing === "colour" ? "descriptors" : this.#colouring;
  }

  get #box() {
    return this.inset(22, this.#playing === "colour" ? PICKER_WIDTH + 44 : 26, 38, 40);
  }

  get #pickerBox() {
    return { ...this.#box, left: this.width - PICKER_WIDTH - 22, width: PICKER_WIDTH };
  }

  get #space() {
    return this.#picture.get({ synth: this.engine.player?.synth ?? 0 });
  }

  get #star() {
    const space = this.engine.get("plane") === "star" && this.#space;
    return space ? new Star(this.engine, space, this.#box) : undefined;
  }

  inputs() {
    return [this.#space, unitsOf(this.engine), this.#colours, this.#playing];
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const [{ engine }, box, space, units] = [this, this.#box, this.#space, unitsOf(this.engine)];
    if (!space || !units) return;
    const [plane, middle] = [engine.get("plane"), pointIn(box, 0.5, 0.5)];
    const size = clamp(62 / Math.sqrt(space.units.length), 1.3, 7);
    ink.grid(pen, box, plane === "star" ? 1 : 4, plane === "star" ? 1 : 4);
    for (const [index, unit] of space.units.entries()) {
      const colour =
        this.#colours === "clusters"
          ? ink.clusterColour(engine, units.clusters[unit])
          : cssColour(space.colours.subarray(3 * index, 3 * index + 3));
      ink.dot(pen, pointOf(box, space, index), size, colour, 0.9);
    }
    if (plane !== "star") {
      const names = AXES[String(plane)] ?? ["x", "y"].map((n) => `${engine.get(`${n}_axis`)} →`);
      ink.label(pen, names[0], { x: middle.x, y: box.top + box.height + 21 });
      ink.sideLabel(pen, names[1], { x: box.left - 21, y: middle.y });
    }
    if (this.#playing === "colour") paintPicker(pen, this.#pickerBox);
    this.hint = `${HINTS[this.#playing]}${plane === "star" ? " Drag an arm to turn and weigh it." : ""}`;
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const [{ engine }, box, space] = [this, this.#box, this.#space];
    if (!space) return;
    this.#star?.paint(pen);
    for (const [{ unit }, glow] of engine.glowing(now, 700)) {
      const index = indexAt(space.units, unit);
      if (space.units[index] !== unit) continue;
      const at = pointOf(box, space, index);
      ink.dot(pen, at, 4, ink.TEXT, glow);
      ink.stroke(pen, ink.TEXT, () => ink.circle(pen, at, 20 - 14 * glow), 1.5, glow ** 2);
    }
    if (this.#playing === "colour") {
      const { left, top, width, height } = this.#pickerBox;
      const colour = cssColour(CHANNELS.map((name) => engine.number(name)));
      ink.fill(pen, colour, () => pen.roundRect(left, top + height + 8, width - 1, 18, 4));
      return;
    }
    const [x, y, radius] = ["x", "y", "radius"].map((name) => engine.number(name));
    const from = pointIn(box, clamp(x - radius), clamp(y + radius));
    const to = pointIn(box, clamp(x + radius), clamp(y - radius));
    const reach = () => pen.roundRect(from.x, from.y, to.x - from.x, to.y - from.y, 10);
    ink.fill(pen, ink.ACCENT, reach, 0.04);
    ink.stroke(pen, ink.ACCENT, reach, 1, 0.4);
    ink.lamp(pen, pointIn(box, x, y), 4.5);
  }

  /** @param {Point} at */
  nameAt(at) {
    const space = this.#space;
    const index = space ? this.#nearest(space, at) : -1;
    const isNear = space && distance(pointOf(this.#box, space, index), at) < NAMING_REACH;
    return isNear ? nameOfUnit(this.engine, space.units[index]) : "";
  }

  /** @param {Point} at */
  hover(at) {
    const isFree = (this.#star?.armAt(at) ?? -1) < 0;
    if (this.#hovers && isFree && this.#playing === "continuous") this.#steer(at);
  }

  /** @param {Touching} at */
  press(at) {
    const space = this.#space;
    this.#arm = this.#star?.armAt(at) ?? -1;
    if (this.#arm >= 0 || !space) return;
    this.#steer(at);
    if (this.#playing === "trigger") {
      hearUnit(this.engine, space.units[this.#nearest(space, at)]);
    }
  }

  /** @param {Touching} at */
  drag(at) {
    if (this.#arm >= 0) this.#star?.move(this.#arm, at);
    else this.#steer(at);
  }

  /** @param {Point} at */
  #steer(at) {
    const space = this.#space;
    if (this.#playing !== "colour" || !space) return setPoint(this.engine, sharesIn(this.#box, at));
    const isPicked = at.x >= this.#pickerBox.left;
    const first = 3 * this.#nearest(space, at);
    const colour = isPicked ? colourAt(this.#pickerBox, at) : space.colours.subarray(first);
    for (const [n, name] of CHANNELS.entries()) this.engine.set(name, +colour[n].toFixed(4));
  }

  /** @param {Pictures["space"]} space @param {Point} at */
  #nearest(space, at) {
    const box = this.#box;
    return cheapest(space.units.length, (index) => distance(pointOf(box, space, index), at));
  }
}

/** @param {Box} box @param {Pictures["space"]} space @param {number} index */
function pointOf(box, { points }, index) {
  return pointIn(box, points[2 * index], points[2 * index + 1]);
}
