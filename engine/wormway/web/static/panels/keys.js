/** @import { Engine } from "../core/engine.js" */
import { wrap } from "../core/numbers.js";
import { chooseMode } from "../core/playable.js";
import { playOrPause } from "./players.js";

/** Space plays and pauses, a digit chooses a player, [ and ] go through the modes, and Z undoes.
 * @param {Engine} engine */
export function takeShortcuts(engine) {
  addEventListener("click", ({ detail, target }) => {
    const pressed = detail && target instanceof Element && target.closest("button, summary");
    if (pressed instanceof HTMLElement) pressed.blur(); // or Space would press it again
  });
  /** The menu that was opened by a pointer, and has no more need of the keys once it is chosen from.
   * @type {EventTarget | null} */
  let pointed = null;
  addEventListener("pointerdown", ({ target }) => {
    pointed = target;
  });
  addEventListener("change", ({ target }) => {
    if (target === pointed && target instanceof HTMLSelectElement) target.blur();
  });
  addEventListener("keydown", (event) => {
    const target = /** @type {HTMLElement} */ (event.target);
    pointed = null;
    if (event.key === "Escape" && target.matches("select")) target.blur();
    const isTyping = target.matches("input:not([type=range]), select");
    if (
      (event.metaKey || event.ctrlKey) &&
      /^[zy]$/i.test(event.key) &&
      !target.matches("input:not([type=range])")
    ) {
      event.preventDefault();
      return event.shiftKey || event.key === "y" ? engine.history.redo() : engine.history.undo();
    }
    if (isTyping || event.metaKey || (event.ctrlKey && !event.altKey)) return;
    if (event.key === " " && !target.matches("button, summary, audio")) {
      event.preventDefault();
      playOrPause(engine, engine.chosen);
    } else if (/^[1-9]$/.test(event.key)) {
      engine.chosen = Number(event.key);
    } else if (event.key === "[" || event.key === "]") {
      const names = Object.keys(engine.catalogue.modes);
      const index = names.indexOf(String(engine.get("mode"))) + (event.key === "[" ? -1 : 1);
      chooseMode(engine, names[wrap(index, names.length)]);
    }
  });
}
