// The presets in the engine's working folder.
/** @import { Engine } from "../core/engine.js" */
import { box, button, make, press, watcher, write } from "../core/dom.js";
import { notify } from "../core/notices.js";

const VERSION = /\.v\d+$/;

export class Presets {
  /** @type {string[]} */
  names = [];
  /** @type {string[]} */
  versions = [];
  waiting = ""; // the one that has been launched, until it plays
  #engine;

  /** @param {Engine} engine */
  constructor(engine) {
    this.#engine = engine;
    engine.onReply.push((reply, [about]) => {
      if (reply === "done" && about === "preset/save") this.refresh();
      if (/^(done|error)$/.test(reply) && /preset\/recall$/.test(String(about))) this.waiting = "";
    });
  }

  async refresh() {
    /** @type {string[]} */
    const all = await fetch("/page/presets").then(
      (response) => response.json(),
      () => [],
    );
    if (all.join("/") === this.#all) return;
    this.#all = all.join("/");
    this.names = all.filter((each) => !VERSION.test(each));
    this.versions = all.filter((each) => VERSION.test(each));
  }

  #all = "";

  /** Undoing it brings back the settings, but not the sources.
   * @param {string} name @param {Value} glide */
  recall(name, glide, when = "") {
    const redo = () => {
      this.waiting = name;
      this.#engine.send(`${when}preset/recall`, [`${name}.toml`, glide]);
    };
    this.#engine.history.add({ undo: this.#engine.wayBack(), redo });
    redo();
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

  form.onsubmit = (event) => {
    event.preventDefault();
    const text = name.value.trim();
    if (!text) return notify("Give the preset a name", true);
    const isTaken = presets.names.some((each) => each.toLowerCase() === text.toLowerCase());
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
      const { preset } = engine.frame;
      if (hasMoved(preset)) name.value = preset;
      if (hasOthers(presets.names)) {
        list.replaceChildren(...presets.names.map(recall));
        versions.replaceChildren(...presets.versions.map(recall));
        earlier.hidden = !presets.versions.length;
      }
      for (const each of menu.open ? list.querySelectorAll("button") : [])
        press(each, each.textContent === preset);
      write(save, doubted && doubted === name.value.trim() ? "Replace" : "Save");
    },
  };
}
