// One of the command line's jobs, with its progress, a way to cancel it, and its files.
/** @import { Engine } from "../core/engine.js" */
import { box, button, make, write } from "../core/dom.js";

/** @typedef {{job: string, files: string[], cuts: number[][], notes: string[]}} Made */

export class Job {
  sound = make("audio", { controls: true, preload: "metadata", hidden: true });
  #stage = make("span");
  #bar = make("progress", { ariaLabel: "progress" });
  #working = box(
    "row",
    this.#stage,
    this.#bar,
    button("Cancel", () => this.cancel()),
  );
  #said = make("p", { className: "said", role: "status" });
  #files = box("row");
  element = box("job", this.#working, this.#said, this.sound, this.#files);
  /** @type {AbortController | undefined} */
  #running;
  #engine;
  #kind;

  /** @param {Engine} engine @param {string} kind */
  constructor(engine, kind) {
    this.#engine = engine;
    this.#kind = kind;
    this.#working.hidden = true;
  }

  /** A failure keeps what was made before. @param {object} order @returns {Promise<Made | undefined>} */
  async run(order) {
    this.#running?.abort();
    this.#running = new AbortController();
    const { signal } = this.#running;
    this.#show({ stage: "Starting", done: 0 });
    this.#say("");
    const address = `/page/make/${this.#engine.chosen}/${this.#kind}`;
    let last = { failure: "The engine has gone" };
    try {
      const { body } = await fetch(address, {
        method: "POST",
        body: JSON.stringify(order),
        signal,
      });
      for await (const news of linesOf(body)) {
        if ("stage" in news) this.#show(news);
        else last = news;
      }
    } catch {
      if (signal.aborted) return;
    }
    this.#working.hidden = true;
    if (last.failure) return void this.#say(last.failure, true);
    return this.#offer(/** @type {Made} */ (/** @type {unknown} */ (last)));
  }

  cancel() {
    this.#running?.abort();
    this.#working.hidden = true;
    this.#say("Cancelled");
  }

  clear() {
    this.cancel();
    this.#say("");
    this.sound.pause();
    this.sound.hidden = true;
    this.#files.replaceChildren();
  }

  /** @param {Made} made */
  #offer(made) {
    const href = (/** @type {string} */ name) =>
      `/page/made/${made.job}/${encodeURIComponent(name)}`;
    const link = (/** @type {string} */ name) =>
      make("a", { href: href(name), download: name }, `Download ${name}`);
    this.#files.replaceChildren(...made.files.map(link));
    Object.assign(this.sound, { src: href(made.files[0]), hidden: false });
    this.#say(made.notes.join(" "));
    return made;
  }

  /** @param {{stage: string, done: number}} progress */
  #show({ stage, done }) {
    write(this.#stage, stage);
    [this.#bar.value, this.#working.hidden] = [done, false];
  }

  /** @param {string} text */
  #say(text, isError = false) {
    write(this.#said, text);
    this.#said.classList.toggle("alarm", isError);
  }
}

/** @param {Response["body"]} body */
async function* linesOf(body) {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let piece = await reader?.read(); piece && !piece.done; piece = await reader?.read()) {
    const lines = (rest + piece.value).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) yield JSON.parse(line);
  }
}
