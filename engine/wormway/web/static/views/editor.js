// Editing without a terminal: the bars, and then a cue, a bed or a sampler loop.
/** @import { Engine } from "../core/engine.js" */
import { box, card, form, group, labelled, make, rebuilt } from "../core/dom.js";
import { Bars, corrections } from "./bars.js";
import { cueMaker } from "./cue.js";
import { Job } from "./jobs.js";

/** @param {Engine} engine @returns {Part} */
export function editor(engine) {
  const bars = new Bars(engine);
  const picture = group(box("waveform"), [bars, group(box("tools"), bars.tools.slice(0, 2))]);
  /** Each player keeps its work, until it has another source.
   * @type {Map<number, {subject: string, life: AbortController, cards: Part[]}>} */
  const kept = new Map();
  const subject = () => {
    const { frame, player } = engine;
    const sound = engine.number("capture") || [player?.duration, player?.fingerprint];
    return `${frame.run} ${player?.name} ${sound}`;
  };
  const makers = () => {
    const [old, life] = [kept.get(engine.chosen), new AbortController()];
    if (old?.subject === subject()) return old.cards;
    old?.life.abort();
    const cards = [
      card("Cue", [cueMaker(engine, bars, life.signal)]),
      card("Bed", [bedMaker(engine, life.signal)]),
      card("Sampler loop", [loopMaker(engine, life.signal)]),
    ];
    kept.set(engine.chosen, { subject: subject(), life, cards });
    return cards;
  };
  return group(make("main", { id: "editor" }), [
    card("Bars", [picture, corrections(engine, bars)]),
    rebuilt(box("makers"), () => [engine.chosen, subject()], makers),
  ]);
}

/** Each press makes another take. @param {Engine} engine @param {AbortSignal} life @returns {Part} */
function bedMaker(engine, life) {
  const length = make("input", { value: "1:00", size: 7 });
  const events = make(
    "select",
    {},
    new Option("all", "1"),
    new Option("fewer", "0.5"),
    new Option("none", "0"),
  );
  const loops = make("input", { type: "checkbox" });
  let take = 0;
  const order = () => ({
    length: length.value,
    events: events.value,
    loops: loops.checked,
    take: take++,
  });
  const fields = { "bed length": length, events, "seamless loop": loops };
  return maker(engine, "bed", order, fields, life);
}

/** @param {Engine} engine @param {AbortSignal} life @returns {Part} */
function loopMaker(engine, life) {
  const ranks = ["best", "second best", "third best", "fourth best", "fifth best"];
  const pick = make("select", {}, ...ranks.map((text, n) => new Option(text, String(n + 1))));
  return maker(engine, "loop", () => ({ pick: pick.value }), { "loop points": pick }, life);
}

/** @param {Engine} engine @param {string} kind @param {() => object} order
 * @param {Record<string, Field>} fields @param {AbortSignal} life @returns {Part} */
function maker(engine, kind, order, fields, life) {
  const job = new Job(engine, kind, Object.values(fields), life);
  const labels = Object.entries(fields).map(([text, field]) => labelled(text, field));
  const start = form(`Make ${kind}`, () => job.run(order()), ...labels);
  return group(box("maker", start), [job]);
}
