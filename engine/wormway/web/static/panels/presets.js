/** @import { Engine } from "../core/engine.js" */
import { box, button, make } from "../core/dom.js";

const VERSION = /\.v\d+$/;

/** Those in the engine's working folder. @param {Engine} engine */
export function presetMenu(engine) {
  const name = make("input", { placeholder: "name", ariaLabel: "preset name", required: true });
  // As text, since some browsers drop a decimal comma from a number: 1,5 would be 15.
  const glide = make("input", { inputMode: "decimal", value: "0" });
  const form = make("form", { className: "track" }, name, make("button", {}, "Save"));
  const [list, versions] = [box("list"), box("list")];
  const earlier = make("details", {}, make("summary", {}, "Earlier versions"), versions);
  const gliding = make("label", { className: "track" }, "Glide there over", glide, "s");
  const menu = make("details", { className: "menu" }, make("summary", {}, "Presets"));
  menu.append(box("sheet", list, earlier, gliding, form));

  async function refresh() {
    /** @type {string[]} */
    const names = await fetch("/page/presets").then(
      (response) => response.json(),
      () => [],
    );
    const recall = (/** @type {string} */ each) =>
      button(each, () => engine.send("preset/recall", [`${each}.toml`, glide.value.trim() || 0]));
    list.replaceChildren(...names.filter((each) => !VERSION.test(each)).map(recall));
    versions.replaceChildren(...names.filter((each) => VERSION.test(each)).map(recall));
    earlier.hidden = !versions.children.length;
  }

  form.onsubmit = (event) => {
    event.preventDefault();
    engine.send("preset/save", [name.value.trim()]);
  };
  menu.ontoggle = () => menu.open && refresh();
  addEventListener("keydown", ({ key }) => {
    if (key === "Escape") menu.open = false;
  });
  addEventListener("pointerdown", ({ target }) => {
    if (!menu.contains(/** @type {Node} */ (target))) menu.open = false;
  });
  engine.onReply.push((reply, [command]) => {
    if (reply === "done" && command === "preset/save") refresh();
  });
  return menu;
}
