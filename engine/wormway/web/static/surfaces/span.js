// The stretch between `start` and `end`, as a bar with two handles.
/** @import { Engine } from "../core/engine.js" */
import { ACCENT, CARD, dot, fill } from "../core/ink.js";
import { clamp } from "../core/numbers.js";

export const GRIP = 14; // pixels either side of a handle

/** In shares of the source, the lower first. @param {Engine} engine */
export function spanOf(engine) {
  return [engine.number("start"), engine.number("end")].sort((a, b) => a - b);
}

/** @param {Engine} engine @param {number} a @param {number} b */
export function setSpan(engine, a, b) {
  const rounded = (/** @type {number} */ share) => Number(clamp(share).toFixed(6));
  engine.set("start", rounded(Math.min(a, b)));
  engine.set("end", rounded(Math.max(a, b)));
}

/** What a drag from this share does: it moves a handle, or the whole bar, or draws a new one.
 * @param {Engine} engine @param {number} from @param {number} grip in shares
 * @param {boolean} isOnBar @returns {(to: number) => void} */
export function grabSpan(engine, from, grip, isOnBar) {
  const [start, end] = spanOf(engine);
  const [toStart, toEnd] = [Math.abs(from - start), Math.abs(from - end)];
  if (Math.min(toStart, toEnd) < grip) {
    return (to) => setSpan(engine, to, toStart < toEnd ? end : start);
  }
  if (!isOnBar || from < start || from > end || end - start > 1 - grip) {
    return (to) => setSpan(engine, from, to);
  }
  return (to) => {
    const shift = clamp(to - from, -start, 1 - end);
    setSpan(engine, start + shift, end + shift);
  };
}

/** @param {Pen} pen @param {number} from @param {number} to @param {number} y */
export function paintSpan(pen, from, to, y) {
  fill(pen, ACCENT, () => pen.rect(from, y - 1.5, to - from, 3));
  for (const x of [from, to]) {
    dot(pen, { x, y }, 6.5, ACCENT);
    dot(pen, { x, y }, 3, CARD);
  }
}
