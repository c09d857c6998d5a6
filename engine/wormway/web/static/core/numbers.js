export const TURN = 2 * Math.PI;

/** @param {number} value */
export function clamp(value, low = 0, high = 1) {
  return Math.min(Math.max(value, low), high);
}

/** The remainder, from 0 up, even of a negative number. @param {number} value */
export function wrap(value, period = 1) {
  return ((value % period) + period) % period;
}

/** @param {Point} a @param {Point} b */
export function distance(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

/** @param {number} first @param {number} end */
export function range(first, end) {
  return Array.from({ length: end - first }, (_, index) => first + index);
}

/** The index, below `count`, that costs least; or -1.
 * @param {number} count @param {(index: number) => number} cost */
export function cheapest(count, cost, below = Infinity) {
  let [best, least] = [-1, below];
  for (let index = 0; index < count; index++) {
    const each = cost(index);
    if (each < least) [best, least] = [index, each];
  }
  return best;
}

/** The last of the rising values that is not past `value`, or the first.
 * @param {ArrayLike<number>} rising @param {number} value */
export function indexAt(rising, value) {
  let [low, high] = [0, rising.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (rising[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

/** Such as 1:05.2. @param {number} seconds */
export function clockTime(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return `${Math.floor(rounded / 60)}:${rest}`;
}

/** Round times between two, `most` at most, with their labels.
 * @param {number} from @param {number} to @param {number} most @returns {[number, string][]} */
export function timeTicks(from, to, most) {
  const steps = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800];
  const step = steps.find((each) => (to - from) / each <= most) ?? 3600;
  const decimals = step < 0.1 ? 2 : Number(step < 1);
  const counts = range(Math.ceil(from / step), Math.ceil(to / step));
  return counts.map((count) => [count * step, clockTime(count * step, decimals)]);
}
