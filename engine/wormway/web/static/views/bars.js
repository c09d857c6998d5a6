// The waveform with its bars and sections, and the means to correct them.
/** @import { Engine } from "../core/engine.js" */
import { box, button, fixed, group, make, told, watcher } from "../core/dom.js";
import * as ink from "../core/ink.js";
import { notify } from "../core/notices.js";
import { cheapest, clamp, range } from "../core/numbers.js";
import { barsToALine } from "../surfaces/bars.js";
import { Waveform } from "../surfaces/waveform.js";

const SNAP = 0.25; // of a beat: a downbeat that is dropped so near to one goes onto it
const LAST_TAP_MS = 1500;
const FEWEST_TAPS = 4;

export class Bars extends Waveform {
  /** @type {number | undefined} */
  #downbeat;
  /** Of the latest cue, each as its time and the two places. @type {number[][]} */
  cuts = [];
  /** Its hits, as moments of the song. @type {number[]} */
  hits = [];

  /** @param {Engine} engine */
  constructor(engine) {
    super(engine, "bars");
  }

  /** @param {Pen} pen @param {number} now */
  paintLive(pen, now) {
    super.paintLive(pen, now);
    for (const [index, [, from, to]] of this.cuts.entries()) {
      const [a, b, y] = [this.xOf(from), this.xOf(to), this.box.top - 4];
      ink.stroke(pen, ink.COOL, () => ink.arch(pen, a, b, y, 18), 1.5);
      ink.dot(pen, { x: b, y }, 3, ink.COOL);
      ink.label(pen, String(index + 1), { x: (a + b) / 2, y: y - 22 }, "center", ink.COOL, 10);
    }
    for (const x of this.hits.map((moment) => this.xOf(moment))) {
      this.paintHead(pen, x, ink.ALARM, 1);
      ink.dot(pen, { x, y: this.box.top + this.box.height + 2 }, 4, ink.ALARM);
    }
    if (this.origin && this.#downbeat !== undefined)
      this.paintHead(pen, this.xOf(this.#downbeat), ink.ACCENT, 1);
  }

  /** On the ruler a drag moves the view; elsewhere, the nearest bar line. @param {Touching} at */
  press(at) {
    const downbeats = this.bars?.downbeats ?? [];
    const nearest = cheapest(downbeats.length, (n) => Math.abs(this.xOf(downbeats[n]) - at.x));
    const isOnRuler = at.y > this.box.top + this.box.height;
    this.#downbeat = undefined;
    if (isOnRuler || nearest < 0) return this.grabView(at);
    this.grabbed = (/** @type {Point} */ { x, y }) => {
      const moved = (this.shareAt(x) - this.shareAt(at.x)) * this.duration;
      const time = this.#snapped(clamp(downbeats[nearest] + moved, 0, this.duration - 0.01));
      this.#downbeat = Math.abs(x - at.x) > Math.abs(y - at.y) ? time : undefined;
    };
  }

  release() {
    const [time, downbeats] = [this.#downbeat, this.bars?.downbeats];
    if (time === undefined || !downbeats) return;
    if (barsToALine(downbeats, (each) => this.xOf(each)) > 1)
      return notify("Zoom in with + until every bar has its line, and then drag one");
    if (downbeats.includes(time)) return notify("A bar begins there already");
    correct(this.engine, "rhythm/downbeat", time);
  }

  /** @param {number} time */
  #snapped(time) {
    const [beats, bpm] = [this.bars?.beats ?? [], this.engine.player?.bpm ?? 120];
    const beat = cheapest(beats.length, (n) => Math.abs(beats[n] - time), (SNAP * 60) / bpm);
    return Math.max(beats[beat] ?? time, 0);
  }
}

/** @param {Engine} engine @param {Bars} pane @returns {Part} */
export function corrections(engine, pane) {
  const tempo = () => (engine.player?.bpm ? `${engine.player.bpm.toFixed(1)} bpm` : "no beat");
  const act = (/** @type {string} */ text, /** @type {string} */ name) =>
    fixed(button(text, () => correct(engine, name)));
  const metre = make(
    "select",
    { ariaLabel: "beats in a bar" },
    ...range(1, 13).map((n) => new Option(`${n} in a bar`, String(n))),
  );
  const hasChanged = watcher();
  metre.onchange = () => correct(engine, "rhythm/meter", Number(metre.value));
  const update = () => {
    if (hasChanged(pane.bars)) metre.value = String(pane.bars?.perBar ?? 4);
  };
  return group(box("row"), [
    told("b", tempo),
    act("Halve", "rhythm/halve"),
    act("Double", "rhythm/double"),
    fixed(tapButton(engine)),
    { element: metre, update },
    fixed(
      make(
        "span",
        { className: "note" },
        "drag a bar line to where a bar begins. Drop a song anywhere to edit it",
      ),
    ),
  ]);
}

/** @param {Engine} engine */
function tapButton(engine) {
  /** @type {number[]} */
  let taps = [];
  let timer = 0;
  const settle = () => {
    // The slope of the straight line through them.
    const offsets = taps.map((_, n) => n - (taps.length - 1) / 2);
    const sum = (/** @type {number[]} */ of) => offsets.reduce((all, x, n) => all + x * of[n], 0);
    if (taps.length < FEWEST_TAPS) notify("Tap four beats or more");
    else correct(engine, "rhythm/bpm", Number(((60000 * sum(offsets)) / sum(taps)).toFixed(2)));
    taps = [];
  };
  const tap = (/** @type {Event} */ { timeStamp }) => {
    taps.push(timeStamp); // of the tap itself, however busy the page is
    clearTimeout(timer);
    timer = setTimeout(settle, LAST_TAP_MS);
  };
  return button("Tap tempo", tap, { title: "Tap along, and then stop" });
}

/** It can be undone once it has worked. @param {Engine} engine @param {string} name @param {Value[]} values */
async function correct(engine, name, ...values) {
  const player = engine.chosen;
  const [undo, redo] = [
    () => engine.send("rhythm/undo", [], player),
    () => engine.send(name, values, player),
  ];
  redo();
  if (await engine.outcomeOf(name, player)) {
    const changes = new Map([[`${player}/rhythm`, /** @type {[Value, Value]} */ ([0, 0])]]);
    engine.history.add({ undo, redo, changes }); // so that a load can forget it
  }
}
