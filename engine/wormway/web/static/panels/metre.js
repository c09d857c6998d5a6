/** @import { Engine } from "../core/engine.js" */
import { make, watcher } from "../core/dom.js";

const METRES = ["2/4", "3/4", "4/4", "5/4", "6/4", "7/4", "5/8", "6/8", "7/8", "9/8", "12/8"];

/** The clock's. `auto` shows what it comes to. @param {Engine} engine @returns {Part} */
export function metreChooser(engine) {
  const element = make("select", { ariaLabel: "metre", title: "/wormway/clock/meter" });
  const hasChanged = watcher();
  element.onchange = () => engine.set("clock/meter", element.value);
  return {
    element,
    update() {
      const [chosen, heard] = [String(engine.get("clock/meter")), engine.frame.metre.join("/")];
      if (!hasChanged(chosen, heard)) return;
      const auto = new Option(chosen === "auto" ? `auto (${heard})` : "auto", "auto");
      const others = [...new Set([...METRES, chosen])].filter((each) => each !== "auto");
      element.replaceChildren(auto, ...others.map((each) => new Option(each)));
      element.value = chosen;
    },
  };
}
