// How alike every two units are, as in figure 2 of earGram. Time runs to the right and upwards.
/** @import { Engine } from "../core/engine.js" */
import { make, watcher } from "../core/dom.js";
import * as ink from "../core/ink.js";
import { clamp, clockTime, range } from "../core/numbers.js";
import { Pane, pointIn, sharesIn, squareIn } from "../core/pane.js";
import { Picture, unitsOf } from "../core/pictures.js";
import { allowed } from "../core/playable.js";
import { hearUnit, nameOfUnit, select, unitInputs } from "../core/units.js";

const [EVERYTHING, CLUSTERS] = ["all", "clusters"];
const GROUPS = { timbre: "mfcc", harmony: "chroma", "timbre + harmony": "mfcc chroma" };
const RAMP = [0x11141b, 0x1d2440, 0x3b3a6e, 0x874a78, 0xdd7a5a, 0xffc777, 0xfff3d6];

export class Matrix extends Pane {
  #picture;
  #by = make("select", { ariaLabel: "compare by", title: "What is compared" });

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "similarity");
    this.#picture = new Picture(engine, "similarity");
    this.hint = "Drag to select its rows and columns. Shift adds.";
    const hasChanged = watcher();
    const update = () => {
      const names = unitsOf(engine)?.descriptors;
      if (!names || !hasChanged(names.join())) return;
      const groups = Object.entries(GROUPS).map(([text, value]) => new Option(text, value));
      const [first, rest] = [[EVERYTHING, CLUSTERS], names].map((x) => x.map((n) => new Option(n)));
      this.#by.replaceChildren(...first, ...groups, ...rest);
    };
    this.tools = [{ element: this.#by, update }];
  }

  get #box() {
    return squareIn(this.inset(8, 16, 22));
  }

  get #similarity() {
    const by = this.#by.value;
    return this.#picture.get({ by: by === EVERYTHING || by === CLUSTERS ? "" : by });
  }

  inputs() {
    return [this.#similarity, this.#by.value, ...unitInputs(this.engine)];
  }

  /** @param {Pen} pen */
  paintStill(pen) {
    const [similarity, units, box] = [this.#similarity, unitsOf(this.engine), this.#box];
    if (!similarity || !units) return;
    const { bounds, matrix } = similarity;
    const [size, isAllowed] = [bounds.length - 1, allowed(this.engine)];
    const cells = range(0, size);
    const isOpen = cells.map((cell) => range(bounds[cell], bounds[cell + 1]).some(isAllowed));
    const clusters = cells.map((cell) => units.clusters[(bounds[cell] + bounds[cell + 1]) >> 1]);
    const tints = clusters.map((n) => Number(ink.clusterColour(this.engine, n).replace("#", "0x")));
    const [image, ramp] = [new ImageData(size, size), range(0, 256).map(rampAt)];
    const isByCluster = this.#by.value === CLUSTERS;
    for (const [index, likeness] of matrix.entries()) {
      const [row, column] = [Math.floor(index / size), index % size];
      const isKin = clusters[row] === clusters[column] && (clusters[row] >= 0 || row === column);
      const colour = isByCluster ? (isKin ? tints[row] : RAMP[0]) : ramp[likeness];
      const alpha = isOpen[row] && isOpen[column] ? 255 : 60;
      const pixel = [colour >> 16, (colour >> 8) & 255, colour & 255, alpha];
      image.data.set(pixel, 4 * ((size - 1 - row) * size + column));
    }
    const sheet = make("canvas", { width: size, height: size });
    sheet.getContext("2d")?.putImageData(image, 0, 0);
    pen.imageSmoothingEnabled = box.width * devicePixelRatio < 3 * size;
    pen.drawImage(sheet, box.left, box.top, box.width, box.height);
    const y = box.top + box.height + 12;
    ink.label(pen, clockTime(units.starts[0]), { x: box.left, y }, "left", ink.DIM, 10);
    const end = clockTime(units.ends[units.ends.length - 1]);
    ink.label(pen, end, { x: box.left + box.width, y }, "right", ink.DIM, 10);
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    const [box, count] = [this.#box, unitsOf(this.engine)?.starts.length ?? 1];
    for (const [{ unit }, glow] of this.engine.glowing(now, 700, 8)) {
      const at = pointIn(box, (unit + 0.5) / count, (unit + 0.5) / count);
      if (unit >= 0) ink.stroke(pen, "#fff", () => ink.circle(pen, at, 6), 2, glow);
    }
    if (!this.origin || !this.pointer) return;
    const [from, to] = [this.origin, this.pointer];
    ink.stroke(pen, "#fff", () => pen.rect(from.x, from.y, to.x - from.x, to.y - from.y), 1.5);
  }

  /** @param {Touching} at @param {Touching} from */
  release(at, from) {
    const [a, b] = [this.#unitsAt(from), this.#unitsAt(at)];
    const spans = [0, 1].flatMap((n) => range(Math.min(a[n], b[n]), Math.max(a[n], b[n]) + 1));
    select(this.engine, spans, at.isAdding);
  }

  /** @param {Touching} at */
  click(at) {
    hearUnit(this.engine, this.#unitsAt(at)[0]);
  }

  /** @param {Point} at */
  nameAt(at) {
    return nameOfUnit(this.engine, this.#unitsAt(at)[0]);
  }

  /** Of the column and the row. @param {Point} at */
  #unitsAt(at) {
    const [{ x, y }, count] = [sharesIn(this.#box, at), unitsOf(this.engine)?.starts.length ?? 1];
    return [x, y].map((share) => clamp(Math.floor(share * count), 0, count - 1));
  }
}

/** As 0xRRGGBB. The curve keeps the commonplace dark. @param {number} likeness from 0 to 255 */
function rampAt(likeness) {
  const place = (likeness / 256) ** 1.6 * (RAMP.length - 1);
  const [low, high, part] = [RAMP[Math.floor(place)], RAMP[Math.floor(place) + 1], place % 1];
  const mixed = (/** @type {number} */ shift) =>
    Math.round(((low >> shift) & 255) * (1 - part) + ((high >> shift) & 255) * part) << shift;
  return mixed(16) | mixed(8) | mixed(0);
}
