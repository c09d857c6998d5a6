/** @import { Engine } from "../core/engine.js" */
import { button, make, pressInView, rebuilt } from "../core/dom.js";
import { chooseMode } from "../core/playable.js";
import { learnable } from "./learning.js";

/** A mode that is being analysed for or compiled waits, while the old one plays.
 * @param {Engine} engine @returns {Part} */
export function modeBar(engine) {
  const build = () =>
    Object.entries(engine.catalogue.modes).map(([name, { help }]) => {
      const title = `${help} (${engine.prefixOf("mode")}mode ${name})`;
      const element = button(name, () => chooseMode(engine, name), { title });
      const update = () => {
        pressInView(element, engine.get("mode") === name);
        const isWaiting = engine.get("mode") === name && engine.modeName !== name;
        element.classList.toggle("waiting", isWaiting);
      };
      return { element, update };
    });
  const bar = learnable(make("nav", { id: "modes", ariaLabel: "modes" }), () => [
    engine.keyOf("mode"),
  ]);
  return rebuilt(bar, () => [engine.catalogue, engine.chosen], build);
}
