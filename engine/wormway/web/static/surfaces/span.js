// The stretch between `start` and `end`, as a bar with two handles.
/** @import { Engine } from "../core/engine.js" */
import { ACCENT, CARD, dot, fill } from "../core/ink.js";
import { clamp } from "../core/numbers.js";
import { choose } from "../core/playable.js";

export const GRIP = 14; // pixels either side of a handle

/** The span that each player last played under. @type {Map<number, string>} */
const askedFor = new Map();

/** In shares of the source, the lower first. @param {Engine} engine */
export function spanOf(engine) {
  return [engine.number("start"), engine.number("end")].sort((a, b) => a - b);
}

/** @param {Engine} engine @param {number} a @param {number} b */
export function setSpan(engine, a, b) {
  const rounded = (/** @type {number} */ share) => Number(clamp(share).toFixed(6));
  choose(engine, { start: rounded(Math.min(a, b)), end: rounded(Math.max(a, b)) });
}

/** The loop that the player has chosen; none if it is paused, and has yet to choose anew.
 * @param {Engine} engine */
export function loopOf(engine) {
  const [loop, span] = [engine.player?.loop, spanOf(engine).join()];
  if (engine.number("play") || !askedFor.has(engine.chosen)) askedFor.set(engine.chosen, span);
  return askedFor.get(engine.chosen) === span ? loop : null;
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
