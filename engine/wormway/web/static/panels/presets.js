// The presets in the engine's working folder.
/** @import { Engine } from "../core/engine.js" */
import { box, button, make, press, watcher, write } from "../core/dom.js";
import { notify } from "../core/notices.js";

export class Presets {
  /** @type {string[]} */
  names = [];
  /** @type {string[]} */
  versions = [];
  #listed = "";
  /** For a recall that was undone, the preset whose settings came back. @type {Map<string, string>} */
  #undone = new Map();
  #engine;

  /** @param {Engine} engine */
  constructor(engine) {
    this.#engine = engine;
    engine.onReply.push((reply, [about]) => {
      if (reply === "done" && about === "preset/save") this.refresh();
      if (reply === "done" && String(about).startsWith("preset/")) this.#undone.clear();
    });
  }

  get inUse() {
    const { preset } = this.#engine.frame;
    return this.#undone.get(preset) ?? preset;
  }

  async refresh() {
    const listed = await fetch("/page/presets").then(
      (response) => response.text(),
      () => this.#listed,
    );
    if (listed === this.#listed) return;
    this.#listed = listed;
    ({ names: this.names, versions: this.versions } = JSON.parse(listed));
  }

  /** Once it has come, it can be undone. That brings back the settings, but not the sources.
   * @param {string} name @param {Value} glide */
  async recall(name, glide, when = "") {
    const [engine, before, goBack] = [this.#engine, this.inUse, this.#engine.wayBack()];
    const redo = () => engine.send(`${when}preset/recall`, [`${name}.toml`, glide]);
    const undo = () => {
      goBack();
      this.#undone.set(engine.frame.preset, before);
    };
    redo();
    if (await engine.outcomeOf("preset/recall")) engine.history.add({ undo, redo });
  }
}

/** @param {Engine} engine @param {Presets} presets @returns {Part} */
export function presetMenu(engine, presets) {
  const name = make("input", { placeholder: "name", ariaLabel: "preset name" });
  // As text, since some browsers drop a decimal comma from a number: 1,5 would be 15.
  const glide = make("input", { inputMode: "decimal", value: "0" });
  const save = make("button", {}, "Save");
  const form = make("form", { className: "track" }, name, save);
  const [list, versions] = [box("list presets"), box("list")];
  const earlier = make("details", {}, make("summary", {}, "Earlier versions"), versions);
  const gliding = make("label", { className: "track" }, "Glide there over", glide, "s");
  const menu = make("details", { className: "menu" }, make("summary", {}, "Presets"));
  menu.append(box("sheet", list, earlier, gliding, form));
  const [hasOthers, hasMoved] = [watcher(), watcher()];
  let doubted = ""; // the name that would be replaced

  const typed = () => name.value.trim().replace(/\.toml$/i, "");
  form.onsubmit = (event) => {
    event.preventDefault();
    const text = typed();
    if (!text) return notify("Give the preset a name", true);
    if (/[/\\]/.test(text)) return notify("A preset's name can't have a slash in it", true);
    const isTaken = [...presets.names, ...presets.versions].some(
      (each) => each.toLowerCase() === text.toLowerCase(),
    );
    doubted = isTaken && doubted !== text ? text : "";
    if (doubted) notify(`There is a preset called ${text}. Press Replace to save over it`);
    else engine.send("preset/save", [text]);
  };
  const close = () => {
    if (menu.open && menu.contains(document.activeElement))
      /** @type {HTMLElement} */ (document.activeElement).blur();
    menu.open = false;
  };
  menu.ontoggle = () => menu.open && presets.refresh();
  addEventListener("keydown", ({ key }) => key === "Escape" && close());
  addEventListener(
    "pointerdown",
    ({ target }) => menu.contains(/** @type {Node} */ (target)) || close(),
  );
  const recall = (/** @type {string} */ each) =>
    button(each, () => presets.recall(each, glide.value.trim() || 0));
  return {
    element: menu,
    update() {
      const preset = presets.inUse;
      if (hasMoved(preset)) name.value = preset;
      if (hasOthers(presets.names)) {
        list.replaceChildren(...presets.names.map(recall));
        versions.replaceChildren(...presets.versions.map(recall));
        earlier.hidden = !presets.versions.length;
      }
      for (const each of menu.open ? list.querySelectorAll("button") : [])
        press(each, each.textContent === preset);
      write(save, doubted && doubted === typed() ? "Replace" : "Save");
    },
  };
}
