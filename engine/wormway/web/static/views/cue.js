// A song at an exact length: its cuts to be heard or rejected, and its hit points.
/** @import { Engine } from "../core/engine.js" */
/** @import { Bars } from "./bars.js" */
import { box, button, form, labelled, make } from "../core/dom.js";
import { clockTime } from "../core/numbers.js";
import { Job } from "./jobs.js";

const AROUND_SECONDS = 2;
const STRETCH_SECONDS = 0.1; // a shorter jump only stretches the time
const EDIT_LISTS = { OpenTimelineIO: "otio", REAPER: "rpp", "Audacity labels": "txt" };

/** @typedef {{rejected: number[][], hits: string[][]}} Wishes */

/** @param {Engine} engine @param {Bars} bars @param {AbortSignal} life @returns {Part} */
export function cueMaker(engine, bars, life) {
  const length = make("input", { value: "0:30", size: 7 });
  const formats = Object.entries(EDIT_LISTS).map(([text, suffix]) => new Option(text, suffix));
  const editList = make("select", {}, ...formats);
  const job = new Job(engine, "cue", [length, editList], life);
  const [moment, time] = [0, 1].map(() =>
    make("input", { size: 7, placeholder: "0:12.5", required: true }),
  );
  const [cuts, marks] = [box("cuts"), box("row")];
  /** @type {Wishes} */
  let wishes = { rejected: [], hits: [] };
  /** @type {number[][]} */
  let jumps = [];
  let timer = 0;

  /** Wishes that can't be met are not kept. @param {Wishes} wanted */
  async function cut(wanted) {
    const made = await job.run({ length: length.value, editList: editList.value, ...wanted });
    if (made)
      show(
        wanted,
        made.cuts.filter(([, from, to]) => Math.abs(to - from) > STRETCH_SECONDS),
      );
    return made;
  }

  /** @param {Partial<Wishes>} change */
  async function wish(change) {
    const [before, after] = [wishes, { ...wishes, ...change }];
    if (await cut(after)) engine.history.add({ undo: () => cut(before), redo: () => cut(after) });
  }

  /** @param {Wishes} kept @param {number[][]} made */
  function show(kept, made) {
    [wishes, jumps] = [kept, made];
    const hadFocus = [cuts, marks].some((each) => each.contains(document.activeElement));
    cuts.replaceChildren(...made.map(row));
    const chip = (/** @type {string} */ text, /** @type {Partial<Wishes>} */ without) =>
      button(`${text} ×`, () => wish(without), { className: "word", ariaLabel: `remove ${text}` });
    marks.replaceChildren(
      ...kept.hits.map((hit) =>
        chip(`hit ${hit[0]} at ${hit[1]}`, { hits: kept.hits.filter((x) => x !== hit) }),
      ),
      ...kept.rejected.map((one) =>
        chip(`not ${way(one)}`, { rejected: kept.rejected.filter((x) => x !== one) }),
      ),
    );
    if (hadFocus) (cuts.querySelector("button") ?? length).focus();
  }

  /** @param {number[]} one @param {number} index */
  function row([at, ...ends], index) {
    const hear = () => {
      job.sound.currentTime = Math.max(at - AROUND_SECONDS, 0);
      job.sound.play().catch(() => {}); // the next one may interrupt it
      clearTimeout(timer);
      timer = setTimeout(() => job.sound.pause(), 2000 * AROUND_SECONDS);
    };
    const reject = () => wish({ rejected: [...wishes.rejected, ends] });
    return box(
      "row cut",
      make("span", {}, `${index + 1}. At ${clockTime(at, 1)}, from ${way(ends)}`),
      button("Hear", hear, { ariaLabel: `hear cut ${index + 1}` }),
      button("Reject", reject, { ariaLabel: `reject cut ${index + 1}` }),
    );
  }

  const takeHead = () => {
    moment.value = clockTime(engine.player?.position ?? 0, 2);
  };
  const element = box(
    "maker",
    form(
      "Make cue",
      () => cut(wishes),
      labelled("cue length", length),
      labelled("edit list", editList),
    ),
    form(
      "Add hit",
      () => wish({ hits: [...wishes.hits, [moment.value.trim(), time.value.trim()]] }),
      labelled("moment of the song", moment),
      button("Play head", takeHead, { title: "Take the moment from the play head" }),
      labelled("lands at", time),
    ),
    marks,
    cuts,
    job.element,
  );
  return {
    element,
    update() {
      job.update();
      [bars.cuts, bars.hits] = [jumps, wishes.hits.map(([typed]) => secondsIn(typed))];
    },
  };
}

/** @param {string} time such as 1:23.5 */
function secondsIn(time) {
  return time.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
}

/** @param {number[]} ends */
function way([from, to]) {
  return `${clockTime(from, 1)} to ${clockTime(to, 1)}`;
}
