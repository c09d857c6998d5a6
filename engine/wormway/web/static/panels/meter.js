import { box } from "../core/dom.js";
import { clamp } from "../core/numbers.js";

const RANGE_DB = 60;
const FALL_MS = 1500; // across the whole range

/** @param {() => number} amplitude @returns {Part} */
export function meter(amplitude) {
  const cover = box("cover");
  let [level, last] = [0, 0];
  return {
    element: box("meter", cover),
    update(now) {
      const share = clamp(1 + (20 * Math.log10(amplitude())) / RANGE_DB);
      level = Math.max(share, level - (now - last) / FALL_MS);
      last = now;
      cover.style.transform = `scaleX(${(1 - level).toFixed(3)})`;
    },
  };
}
