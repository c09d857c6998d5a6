// A source's bar lines and sections, over its waveform.
import * as ink from "../core/ink.js";

const LEAST_BAR_PIXELS = 7;

/** More than one where they would crowd.
 * @param {Float32Array} downbeats @param {(seconds: number) => number} xOf */
export function barsToALine(downbeats, xOf) {
  const last = downbeats.length - 1;
  const pixels = last > 0 ? (xOf(downbeats[last]) - xOf(downbeats[0])) / last : Infinity;
  return 4 ** Math.max(Math.ceil(Math.log(LEAST_BAR_PIXELS / pixels) / Math.log(4)), 0);
}

/** @param {Pen} pen @param {Pictures["bars"]} bars @param {Box} box
 * @param {(seconds: number) => number} xOf */
export function paintBars(pen, { downbeats, sections, labels }, { left, top, width, height }, xOf) {
  const isInView = (/** @type {number} */ x) => left - 1 <= x && x <= left + width;
  const lines = (/** @type {Float32Array} */ times, /** @type {number} */ from) => () => {
    for (const x of [...times].map(xOf).filter(isInView)) {
      ink.path(
        pen,
        { x: Math.round(x) + 0.5, y: from },
        { x: Math.round(x) + 0.5, y: top + height },
      );
    }
  };
  const step = barsToALine(downbeats, xOf);
  const drawn = downbeats.filter((_, bar) => bar % step === 0);
  ink.stroke(pen, ink.TEXT, lines(drawn, top - 5), 1, 0.45);
  if (sections.length < 2) return;
  ink.stroke(pen, ink.TEXT, lines(sections, top - 16), 1.5, 0.8);
  for (const [index, label] of labels.entries()) {
    const [x, end] = [Math.max(xOf(sections[index]), left), xOf(sections[index + 1] ?? 1e9)];
    if (isInView(x) && end - x > 14)
      ink.label(pen, label, { x: x + 5, y: top - 9 }, "left", ink.TEXT);
  }
}
