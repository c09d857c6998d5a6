// Loading a file that is dropped or picked, and the progress of any slow work.
/** @import { Engine } from "../core/engine.js" */
import { box, button, make, write } from "../core/dom.js";
import { notify } from "../core/notices.js";

const FOR_ONE_SOURCE = ["in_units", "in_clusters", "in_files"];

/** @param {Engine} engine @returns {{picker: HTMLElement, progress: Part}} */
export function loader(engine) {
  /** @type {[string, number] | undefined} */
  let sending;
  const setSelectionAside = selectionKeeper(engine);

  /** @param {FileList | null | undefined} files */
  async function load(files) {
    const [file, player] = [files?.[0], engine.chosen];
    if (!files || !file) return;
    const most = engine.catalogue.largestDrop;
    if (file.size > most) {
      return notify(`${file.name} is over ${most / 1e9} GB; load it by its path instead`, true);
    }
    if (files.length > 1) notify(`One file at a time: loading ${file.name}`);
    const { path, failure } = await upload(file, (done) => {
      sending = [`sending ${file.name}`, done];
    });
    sending = undefined;
    if (!path) return notify(failure ?? `${file.name} could not be sent`, true);
    setSelectionAside(player);
    engine.send("load", [path], player);
  }

  const input = make("input", { type: "file", hidden: true });
  input.onchange = () => {
    load(input.files);
    input.value = "";
  };
  takeDrops(load);
  const pick = button("Load", () => input.click(), { title: "Or drop a file anywhere" });
  const [stage, bar] = [make("span"), make("progress", { ariaLabel: "progress" })];
  const element = box("progress", stage, bar);
  const update = () => {
    const [name, done] = sending ?? engine.frame.progress;
    element.toggleAttribute("hidden", done >= 1 && !sending);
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
    if (reply === "done" && about === "load") aside.delete(Number(number));
    for (const [player, selection] of aside) {
      if (reply !== "error" || about !== `${engine.catalogue.prefix}${player}/load`) continue;
      aside.delete(player);
      for (const [name, value] of selection) {
        if (engine.get(name, player) === "all") engine.set(name, value, player);
      }
    }
  });
  return (player) => {
    const selection = aside.get(player) ?? new Map();
    aside.set(player, selection);
    for (const name of FOR_ONE_SOURCE.filter((each) => engine.get(each, player) !== "all")) {
      selection.set(name, engine.get(name, player));
      engine.set(name, "all", player);
    }
  };
}

/** @param {(files: FileList | undefined) => void} load */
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
    load(event.dataTransfer?.files);
  });
}

/** `fetch` can't tell how far an upload has got.
 * @param {File} file @param {(done: number) => void} onProgress
 * @returns {Promise<{path?: string, failure?: string}>} */
function upload(file, onProgress) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open("POST", `/page/drop?${new URLSearchParams({ name: file.name })}`);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / (total || 1));
    request.onloadend = () => resolve(request.response ?? {});
    onProgress(0);
    request.send(file);
  });
}
