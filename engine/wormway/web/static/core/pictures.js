/** @import { Engine } from "./engine.js" */
import { notify } from "./notices.js";

const ARRAYS = { u1: Uint8Array, i4: Int32Array, f4: Float32Array };
const RETRY_MS = 2000;
const LONGEST_REST_MS = 600;

/** One picture of the chosen player, fetched again whenever what it is drawn from changes.
 * @template {keyof Pictures} Name */
export class Picture {
  /** @type {Pictures[Name] | undefined} */
  #data;
  #engine;
  #name;
  #asked = "";
  #subject = "";
  #restsUntil = 0;

  /** @param {Engine} engine @param {Name} name */
  constructor(engine, name) {
    this.#engine = engine;
    this.#name = name;
  }

  /** The latest to have come, which may be for an earlier query; but never of another source.
   * @param {Record<string, Value>} query */
  get(query = {}) {
    const { player, frame } = this.#engine;
    const subject = player ? `${frame.run}.${player.source.split(".")[0]}` : "";
    if (subject !== this.#subject) {
      this.#subject = subject;
      this.#data = undefined;
      this.#asked = "";
    }
    const address = player ? addressOf(this.#engine, this.#name, query) : this.#asked;
    if (address !== this.#asked && performance.now() >= this.#restsUntil) this.#fetch(address);
    return this.#data;
  }

  /** It rests for as long as it took, so that a drag or a capture can't keep the server busy.
   * @param {string} address */
  async #fetch(address) {
    const [began, subject] = [performance.now(), this.#subject];
    this.#asked = address;
    this.#restsUntil = Infinity;
    try {
      const data = await read(address);
      if (subject !== this.#subject) this.#asked = "";
      else if (data.failure) notify(data.failure, true);
      else if (Object.keys(data).length) this.#data = data;
      this.#restsUntil = performance.now() + Math.min(performance.now() - began, LONGEST_REST_MS);
    } catch {
      this.#asked = "";
      this.#restsUntil = performance.now() + RETRY_MS;
    }
  }
}

/** @template {keyof Pictures} Name
 * @param {Engine} engine @param {Name} name @param {Record<string, Value>} query
 * @returns {Promise<Pictures[Name] & {failure?: string}>} */
export function fetchPicture(engine, name, query) {
  return read(addressOf(engine, name, query));
}

/** @type {WeakMap<Engine, Picture<"units">>} */
const sharedUnits = new WeakMap();

/** Nearly every pane draws these. @param {Engine} engine */
export function unitsOf(engine) {
  const picture = sharedUnits.get(engine) ?? new Picture(engine, "units");
  sharedUnits.set(engine, picture);
  return picture.get();
}

/** The query of the pictures that follow the oracle's alphabet. @param {Engine} engine */
export function viewpointsOf(engine) {
  const names = Object.keys(engine.catalogue.ofPlayers).filter((n) => n.startsWith("viewpoint/"));
  return { viewpoints: names.map((name) => engine.get(name)).join(" ") };
}

/** @param {Engine} engine @param {string} name @param {Record<string, Value>} query */
function addressOf(engine, name, query) {
  const all = { ...query, of: `${engine.frame.run}.${engine.player?.source}` };
  const search = new URLSearchParams(Object.entries(all).map(([key, x]) => [key, String(x)]));
  return `/page/picture/${engine.chosen}/${name}?${search}`;
}

/** @param {string} address */
async function read(address) {
  return JSON.parse(await (await fetch(address)).text(), (_key, value) => {
    if (!value?.packed) return value;
    const text = atob(value.bytes);
    const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
    return new ARRAYS[/** @type {keyof typeof ARRAYS} */ (value.packed)](bytes.buffer);
  });
}
