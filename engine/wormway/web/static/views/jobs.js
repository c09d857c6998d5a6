// One of the command line's jobs, with its progress, a way to cancel it, and its files.
/** @import { Engine } from "../core/engine.js" */
import { box, button, make, write } from "../core/dom.js";
import { notify } from "../core/notices.js";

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
  #stale = make("p", { className: "said stale", hidden: true }, "Out of date: make it again.");
  element = box("job", this.#working, this.#stale, this.#said, this.#files, this.sound);
  #madeFrom = "";
  /** @type {AbortController | undefined} */
  #running;
  #engine;
  #player;
  #kind;
  #fields;
  #life;

  /** For the player that is chosen now, and only for as long as it has this source.
   * @param {Engine} engine @param {string} kind @param {Field[]} fields @param {AbortSignal} life */
  constructor(engine, kind, fields, life) {
    this.#engine = engine;
    this.#player = engine.chosen;
    this.#kind = kind;
    this.#fields = fields;
    this.#life = life;
    this.#working.hidden = true;
    life.addEventListener("abort", () => this.cancel());
  }

  /** All that a result depends on. Corrected bars make a new `source`. */
  get #inputs() {
    const [engine, player] = [this.#engine, this.#player];
    const typed = this.#fields.map((each) => [each.value, "checked" in each && each.checked]);
    const lists = ["avoid", "banned"].map((name) => engine.get(name, player));
    return JSON.stringify([engine.frame.players[player]?.source, lists, typed]);
  }

  update() {
    const isStale = this.#madeFrom && this.#working.hidden && this.#madeFrom !== this.#inputs;
    this.#stale.toggleAttribute("hidden", !isStale);
  }

  /** A failure keeps what was made before. @param {object} order @returns {Promise<Made | undefined>} */
  async run(order) {
    if (this.#life.aborted) return void notify(`That ${this.#kind}'s source has gone`, true);
    this.#running?.abort();
    this.#running = new AbortController();
    const [{ signal }, inputs] = [this.#running, this.#inputs];
    this.#show({ stage: "Starting", done: 0 });
    this.#say("");
    const address = `/page/make/${this.#player}/${this.#kind}`;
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
    this.#madeFrom = inputs;
    return this.#offer(/** @type {Made} */ (/** @type {unknown} */ (last)));
  }

  cancel() {
    this.#running?.abort();
    this.#working.hidden = true;
    this.#say("Cancelled");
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
