// The picker of earGram's colorPicker: hue down it, and lightness across.
import { clamp, range, wrap } from "../core/numbers.js";

export const CHANNELS = ["red", "green", "blue"];

const [COLUMNS, ROWS] = [5, 18];

/** Lifted off black, so that the softest unit still shows. @param {ArrayLike<number>} shares */
export function cssColour(shares) {
  return `rgb(${Array.from(shares, (share) => Math.round(45 + 210 * share)).join(" ")})`;
}

/** @param {Box} box @param {Point} at */
export function colourAt({ left, top, width, height }, { x, y }) {
  const [hue, lightness] = [clamp((y - top) / height), clamp((x - left) / width)];
  const reach = Math.min(lightness, 1 - lightness);
  return [0, 1 / 3, 2 / 3].map((own) => {
    const apart = Math.abs(wrap(hue - own + 0.5) - 0.5);
    return lightness + reach * clamp(3 - 12 * apart, -1, 1);
  });
}

/** @param {Pen} pen @param {Box} box */
export function paintPicker(pen, box) {
  const [width, height] = [box.width / COLUMNS, box.height / ROWS];
  for (const cell of range(0, COLUMNS * ROWS)) {
    const x = box.left + (cell % COLUMNS) * width;
    const y = box.top + Math.floor(cell / COLUMNS) * height;
    pen.fillStyle = cssColour(colourAt(box, { x: x + width / 2, y: y + height / 2 }));
    pen.fillRect(x, y, width - 1, height - 1);
  }
}
