// One bus at a time: what each player sends to it, and then its effects in order.
/** @import { Engine } from "../core/engine.js" */
import { box, fixed, group, make, rebuilt, tabs } from "../core/dom.js";
import { control } from "./controls.js";

let bus = "bus1";

/** @param {Engine} engine @returns {Part[]} */
export function effectControls(engine) {
  const names = Object.keys(engine.catalogue.ofEngine).filter((name) => name.startsWith("bus"));
  const buses = [...new Set(names.map((name) => name.split("/")[0]))];
  const choose = (/** @type {string} */ name) => {
    bus = name;
  };
  const players = () => [
    ...new Set([...Object.keys(engine.frame.players).map(Number), engine.chosen]),
  ];
  const build = () => {
    const sends = players().map((number) => control(engine, bus.replace("bus", "send"), number));
    const mixes = names.filter(
      (name) => name.startsWith(`${bus}/`) && name.split("/").length === 2,
    );
    return [
      fixed(make("h3", {}, "Sends")),
      ...sends,
      ...mixes.map((mix) => effect(engine, mix, names)),
    ];
  };
  return [
    tabs(buses, () => bus, choose, "segments"),
    rebuilt(box("bus"), () => [bus, players().join()], build),
  ];
}

/** @param {Engine} engine @param {string} mix @param {string[]} names @returns {Part} */
function effect(engine, mix, names) {
  const own = names.filter((name) => name.startsWith(`${mix}/`)).map((x) => control(engine, x));
  const name = mix.split("/")[1];
  const part = group(make("div", { className: "effect", role: "group", ariaLabel: name }), [
    fixed(make("h3", {}, name)),
    control(engine, mix),
    ...own,
  ]);
  return {
    element: part.element,
    update(now) {
      part.element.classList.toggle("off", engine.number(mix) === 0);
      part.update(now);
    },
  };
}
