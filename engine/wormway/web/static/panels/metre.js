/** @import { Engine } from "../core/engine.js" */
import { box, make, watcher } from "../core/dom.js";
import { learnable } from "./learning.js";

/** The clock's. `auto` shows what it comes to. @param {Engine} engine @returns {Part} */
export function metreChooser(engine) {
  const element = make("select", { ariaLabel: "metre", title: "/wormway/clock/meter" });
  const hasChanged = watcher();
  element.onchange = () => engine.set("clock/meter", element.value);
  return {
    element: learnable(box("holder", element), () => ["clock/meter"]),
    update() {
      const [chosen, heard] = [String(engine.get("clock/meter")), engine.frame.metre.join("/")];
      if (!hasChanged(chosen, heard)) return;
      const auto = new Option(chosen === "auto" ? `auto (${heard})` : "auto", "auto");
      const others = [...new Set([...engine.catalogue.metres, chosen])].filter(
        (each) => each !== "auto",
      );
      element.replaceChildren(auto, ...others.map((each) => new Option(each)));
      element.value = chosen;
    },
  };
}
