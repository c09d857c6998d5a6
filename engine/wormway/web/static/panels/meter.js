/** @import { Engine } from "../core/engine.js" */
import { box } from "../core/dom.js";
import { clamp } from "../core/numbers.js";

const RANGE_DB = 60;
const FALL_MS = 1500; // across the whole range

/** @param {() => number} amplitude @returns {Part} */
export function meter(amplitude) {
  const bar = box("level");
  let [level, last] = [0, 0];
  return {
    element: box("meter", bar),
    update(now) {
      const share = clamp(1 + (20 * Math.log10(amplitude())) / RANGE_DB);
      level = Math.max(share, level - (now - last) / FALL_MS);
      last = now;
      bar.style.clipPath = `inset(0 ${(100 - 100 * level).toFixed(1)}% 0 0)`;
    },
  };
}

/** @param {Engine} engine */
export function inputMeter(engine) {
  return meter(() => Math.SQRT2 * 10 ** (engine.frame.status.input / 20));
}

/** @param {Engine} engine @param {number} number */
export function playerMeter(engine, number) {
  return meter(() => Math.sqrt(2 * (engine.frame.players[number]?.power ?? 0)));
}
