/** @import { Engine } from "../core/engine.js" */
import { box, make, write } from "../core/dom.js";
import { range, wrap } from "../core/numbers.js";

const REFRESH_MS = 400; // any faster, and the figures can't be read
const MOST_BEATS = 16;

/** @param {Engine} engine @returns {Part} */
export function statusLine(engine) {
  const [tempo, load, underruns] = [make("span"), make("span"), make("span")];
  const overflows = make("span", { className: "alarm", hidden: true });
  const beats = beatLights(engine);
  let due = 0;
  return {
    element: box("status", beats.element, tempo, load, underruns, overflows),
    update(now) {
      const { status, isStalled } = engine.frame;
      beats.update(now);
      if (now < due) return;
      due = now + REFRESH_MS;
      write(tempo, `${status.bpm.toFixed(1)} bpm`);
      write(load, `CPU ${Math.round(status.cpu * 100)}%`);
      write(underruns, isStalled ? "the device has stopped" : `underruns ${status.underruns}`);
      underruns.classList.toggle("alarm", isStalled || status.underruns > 0);
      write(overflows, `input overflows ${status.overflows}`);
      overflows.toggleAttribute("hidden", !status.overflows);
    },
  };
}

/** One for each beat of the metre, so seven in 7/8. @param {Engine} engine @returns {Part} */
export function beatLights(engine) {
  const lights = range(0, MOST_BEATS).map(() => make("i"));
  return {
    element: box("beats", ...lights),
    update(now) {
      const [count, unit] = engine.frame.metre;
      const beat = Math.floor(wrap((engine.beatAt(now) * unit) / 4, count));
      for (const [index, light] of lights.entries()) {
        light.classList.toggle("lit", index === beat % MOST_BEATS);
        light.toggleAttribute("hidden", index >= count);
      }
    },
  };
}
