// Editing without a terminal: the bars, and then a cue, a bed or a sampler loop.
/** @import { Engine } from "../core/engine.js" */
import { box, card, form, group, labelled, make, watcher } from "../core/dom.js";
import { Bars, corrections } from "./bars.js";
import { cueMaker } from "./cue.js";
import { Job } from "./jobs.js";

/** @param {Engine} engine @returns {Part} */
export function editor(engine) {
  const bars = new Bars(engine);
  const picture = group(box("waveform"), [bars, group(box("tools"), bars.tools.slice(0, 2))]);
  return group(make("main", { id: "editor" }), [
    card("Bars", [picture, corrections(engine, bars)]),
    card("Cue", [cueMaker(engine, bars)]),
    card("Bed", [bedMaker(engine)]),
    card("Sampler loop", [loopMaker(engine)]),
  ]);
}

/** Each press makes another take. @param {Engine} engine @returns {Part} */
function bedMaker(engine) {
  const length = make("input", { value: "60", size: 7 });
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
  const fields = [
    labelled("bed length", length),
    labelled("events", events),
    labelled("seamless loop", loops),
  ];
  return maker(engine, "bed", order, fields);
}

/** @param {Engine} engine @returns {Part} */
function loopMaker(engine) {
  const ranks = ["best", "second best", "third best", "fourth best", "fifth best"];
  const pick = make("select", {}, ...ranks.map((text, n) => new Option(text, String(n + 1))));
  return maker(engine, "loop", () => ({ pick: pick.value }), [labelled("loop points", pick)]);
}

/** @param {Engine} engine @param {string} kind @param {() => object} order
 * @param {HTMLElement[]} fields @returns {Part} */
function maker(engine, kind, order, fields) {
  const [job, hasChanged] = [new Job(engine, kind), watcher()];
  return {
    element: box(
      "maker",
      form(`Make ${kind}`, () => job.run(order()), ...fields),
      job.element,
    ),
    update() {
      if (hasChanged(engine.chosen, engine.player?.name, engine.player?.duration)) job.clear();
    },
  };
}
