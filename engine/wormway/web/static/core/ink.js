/** @import { Engine } from "./engine.js" */
import { TURN, timeTicks } from "./numbers.js";

const style = getComputedStyle(document.documentElement);
const named = (/** @type {string} */ name) => style.getPropertyValue(`--${name}`);

export const CARD = named("card");
export const RULE = named("rule");
export const DIM = named("dim");
export const TEXT = named("text");
export const ACCENT = named("accent");
export const ALARM = named("alarm");
export const COOL = named("cool");

/** Past the seventh, and for outliers, it is neutral. @param {Engine} engine @param {number} n */
export function clusterColour({ catalogue: { palette } }, n) {
  return palette[n >= 0 && n < palette.length ? n : palette.length - 1];
}

/** @param {Pen} pen @param {string} colour @param {() => void} trace */
export function stroke(pen, colour, trace, width = 1, alpha = 1) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
  pen.beginPath();
  trace();
  pen.stroke();
  pen.globalAlpha = 1;
}

/** @param {Pen} pen @param {string} colour @param {() => void} trace */
export function fill(pen, colour, trace, alpha = 1) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });
  pen.beginPath();
  trace();
  pen.fill();
  pen.globalAlpha = 1;
}

/** @param {Pen} pen @param {Point[]} points */
export function path(pen, ...points) {
  pen.moveTo(points[0].x, points[0].y);
  for (const { x, y } of points.slice(1)) pen.lineTo(x, y);
}

/** @param {Pen} pen @param {Point} centre @param {number} radius */
export function circle(pen, { x, y }, radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, TURN);
}

/** @param {Pen} pen @param {Point} centre @param {number} radius @param {string} colour */
export function dot(pen, centre, radius, colour, alpha = 1) {
  fill(pen, colour, () => circle(pen, centre, radius), alpha);
}

/** A light with a halo. @param {Pen} pen @param {Point} centre @param {number} radius */
export function lamp(pen, centre, radius, colour = ACCENT, alpha = 1) {
  dot(pen, centre, radius * 2.8, colour, alpha * 0.1);
  dot(pen, centre, radius * 1.8, colour, alpha * 0.2);
  dot(pen, centre, radius, colour, alpha);
}

/** Half an ellipse on a line: above it, or below for a negative `rise`.
 * @param {Pen} pen @param {number} from @param {number} to @param {number} y @param {number} rise */
export function arch(pen, from, to, y, rise) {
  pen.moveTo(Math.min(from, to), y);
  const radius = Math.abs(to - from) / 2;
  pen.ellipse((from + to) / 2, y, radius, Math.abs(rise), 0, Math.PI, 0, rise < 0);
}

/** @param {Pen} pen @param {string} text @param {Point} at @param {CanvasTextAlign} textAlign */
export function label(pen, text, { x, y }, textAlign = "center", fillStyle = DIM, size = 11) {
  const font = `450 ${size}px Inter, system-ui, sans-serif`;
  Object.assign(pen, { font, fillStyle, textAlign, textBaseline: "middle" });
  pen.fillText(text, x, y);
}

/** A label on a plate, above a point and within a picture's width.
 * @param {Pen} pen @param {string} text @param {Point} at @param {number} room */
export function tag(pen, text, at, room) {
  pen.font = "450 12px Inter, system-ui, sans-serif";
  const half = pen.measureText(text).width / 2 + 7;
  const [x, y] = [Math.min(Math.max(at.x, half), room - half), at.y + (at.y > 36 ? -22 : 22)];
  fill(pen, RULE, () => pen.roundRect(x - half, y - 11, 2 * half, 22, 5), 0.95);
  label(pen, text, { x, y }, "center", TEXT, 12);
}

/** A label that reads upwards. @param {Pen} pen @param {string} text @param {Point} at */
export function sideLabel(pen, text, { x, y }, colour = DIM, size = 11) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(-TURN / 4);
  label(pen, text, { x: 0, y: 0 }, "center", colour, size);
  pen.restore();
}

/** Times along a line at `y`, labelled below it.
 * @param {Pen} pen @param {Box} box @param {number} y @param {number} from @param {number} to */
export function ruler(pen, { left, width }, y, from, to) {
  for (const [time, text] of timeTicks(from, to, width / 70)) {
    const x = Math.round(left + ((time - from) / (to - from)) * width) + 0.5;
    stroke(pen, DIM, () => path(pen, { x, y }, { x, y: y + 5 }), 1, 0.6);
    if (x < left + width - 28) label(pen, text, { x: x + 4, y: y + 10 }, "left", DIM, 10);
  }
}

/** @param {Pen} pen @param {Box} box @param {number} columns @param {number} rows */
export function grid(pen, { left, top, width, height }, columns, rows) {
  stroke(pen, RULE, () => {
    for (let column = 0; column <= columns; column++) {
      const x = Math.round(left + (width * column) / columns) + 0.5;
      path(pen, { x, y: top }, { x, y: top + height });
    }
    for (let row = 0; row <= rows; row++) {
      const y = Math.round(top + (height * row) / rows) + 0.5;
      path(pen, { x: left, y }, { x: left + width, y });
    }
  });
}
