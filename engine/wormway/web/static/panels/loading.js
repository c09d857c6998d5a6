// Loading the files that are dropped or picked, and the progress of any slow work.
/** @import { Engine } from "../core/engine.js" */
import { box, button, make, write } from "../core/dom.js";
import { notify } from "../core/notices.js";
import { selectionDefaults } from "../core/units.js";
import { droppedIn, nameOf, upload } from "../core/uploads.js";

/** @param {Engine} engine @returns {{picker: HTMLElement, progress: Part}} */
export function loader(engine) {
  /** @type {[string, number] | undefined} */
  let sending;
  const setSelectionAside = selectionKeeper(engine);

  /** Several files are one source. @param {Upload[]} files */
  async function load(files) {
    const player = engine.chosen;
    if (!files.length) return notify("There is no file in that to load", true);
    const [name, most] = [nameOf(files), engine.catalogue.largestDrop];
    if (files.reduce((size, { file }) => size + file.size, 0) > most) {
      return notify(`${name} is over ${most / 1e9} GB; load it by its path instead`, true);
    }
    const { path, failure } = await upload(files, name, (done) => {
      sending = [`sending ${name}`, done];
    });
    sending = undefined;
    if (!path) return notify(failure ?? `${name} could not be sent`, true);
    setSelectionAside(player);
    engine.send("load", [path], player);
  }

  const input = make("input", { type: "file", multiple: true, hidden: true });
  input.onchange = () => {
    if (input.files?.length) load([...input.files].map((file) => ({ file, path: file.name })));
    input.value = "";
  };
  takeDrops(load);
  const pick = button("Load", () => input.click(), { title: "Or drop files or a folder anywhere" });
  const [stage, bar] = [make("span"), make("progress", { ariaLabel: "progress" })];
  const cancel = button("×", () => engine.send("load/cancel"), { ariaLabel: "Cancel loading" });
  const element = box("progress", stage, cancel, bar);
  const update = () => {
    const [name, done] = sending ?? engine.frame.progress;
    element.toggleAttribute("hidden", done >= 1 && !sending);
    cancel.hidden = Boolean(sending) || !Object.values(engine.frame.players).some((x) => x.isBusy);
    write(stage, name);
    if (bar.value !== done) bar.value = done;
  };
  return { picker: box("picker", pick, input), progress: { element, update } };
}

/** A selection may not fit the next source, so it is cleared first; a failed load gives it back.
 * @param {Engine} engine @returns {(player: number) => void} */
function selectionKeeper(engine) {
  /** @type {Map<number, Map<string, Value>>} */
  const aside = new Map();
  engine.onReply.push((reply, [about, number]) => {
    if (reply === "done" && about === "load") {
      aside.delete(Number(number));
      const names = [...selectionDefaults(engine).keys(), "avoid", "banned", "rhythm"];
      engine.history.forget(names.map((name) => `${number}/${name}`));
    }
    for (const [player, selection] of aside) {
      if (reply !== "error" || about !== `${engine.catalogue.prefix}${player}/load`) continue;
      aside.delete(player);
      for (const [name, value] of selection) {
        if (engine.get(name, player) === selectionDefaults(engine).get(name))
          engine.put(`${player}/${name}`, value);
      }
    }
  });
  return (player) => {
    const selection = aside.get(player) ?? new Map();
    aside.set(player, selection);
    for (const [name, value] of selectionDefaults(engine)) {
      if (engine.get(name, player) === value) continue;
      selection.set(name, engine.get(name, player));
      engine.put(`${player}/${name}`, value);
    }
  };
}

/** @param {(files: Upload[]) => void} load */
function takeDrops(load) {
  const invite = (/** @type {boolean} */ isOn) => document.body.classList.toggle("dropping", isOn);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    invite(true);
  });
  addEventListener("dragleave", (event) => invite(event.relatedTarget !== null));
  addEventListener("drop", (event) => {
    event.preventDefault();
    invite(false);
    if (!event.dataTransfer?.types.includes("Files")) return;
    droppedIn(event.dataTransfer).then(load, (error) =>
      notify(`That can't be read: ${error.message}`, true),
    );
  });
}
