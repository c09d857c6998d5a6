import { History } from "./history.js";
import { Link } from "./link.js";

export const JUMP = 0;
export const ACTIVATION = 5;
export const FOLLOWING = 10;
export const ACTIVATION_MS = 8000;

const SPARK_MS = 1800;
const PASSING = /^(\d+\/)?(play|capture|capture\/overdub)$/; // not settings, so never undone

/** The engine as this page knows it. A player's names mean the chosen player's. */
export class Engine {
  chosen = 1;
  /** @type {Spark[]} */
  sparks = [];
  /** @type {((name: string, values: (string | number)[]) => void)[]} */
  onReply = [];
  // These two are there once it is `ready`.
  catalogue = /** @type {Catalogue} */ ({});
  frame = /** @type {Frame} */ ({});
  history = new History((key, value) => this.put(key, value));
  #framedAt = 0;
  #sent = 0;
  /** @type {Map<string, Value>} */
  #values = new Map();
  /** What was set here, and the count of its message: older news must not undo it.
   * @type {Map<string, number>} */
  #unheard = new Map();

  constructor() {
    let begin = () => {};
    this.ready = new Promise((resolve) => {
      begin = () => resolve(undefined);
    });
    this.link = new Link("/page/control", (text) => {
      this.#take(JSON.parse(text));
      begin();
    });
    this.onReply.push((reply, [about]) => {
      if (reply === "error")
        this.history.refused(String(about).slice(this.catalogue.prefix.length));
    });
  }

  /** @returns {Player | undefined} */
  get player() {
    return this.frame.players[this.chosen];
  }

  /** The one that sounds, or would. */
  get modeName() {
    return this.player?.mode ?? String(this.get("mode"));
  }

  get mode() {
    return this.catalogue.modes[this.modeName] ?? Object.values(this.catalogue.modes)[0];
  }

  /** @param {string} name */
  parameter(name) {
    return this.catalogue.ofPlayers[name] ?? this.catalogue.ofEngine[name];
  }

  /** The part of an OSC address that comes before the name. @param {string} name */
  prefixOf(name, player = this.chosen) {
    const isNumbered = this.#isOfPlayers(name) && player > 1;
    return this.catalogue.prefix + (isNumbered ? `${player}/` : "");
  }

  /** @param {string} name */
  get(name, player = this.chosen) {
    return this.#values.get(this.keyOf(name, player)) ?? "";
  }

  /** @param {string} name */
  number(name, player = this.chosen) {
    return Number(this.get(name, player));
  }

  /** @param {string} name @param {Value} value */
  set(name, value, player = this.chosen) {
    const key = this.keyOf(name, player);
    if (!PASSING.test(key)) this.history.changed(key, this.get(name, player), value);
    this.put(key, value);
  }

  /** A function that brings back all the settings as they are now. */
  wayBack() {
    const then = [...this.#values].filter(([key]) => !PASSING.test(key));
    return () => {
      for (const [key, value] of then) {
        if (String(this.#values.get(key)) !== String(value)) this.put(key, value);
      }
    };
  }

  /** Whether the next answer to a command says that it was done.
   * @param {string} name @returns {Promise<boolean>} */
  outcomeOf(name, player = this.chosen) {
    const key = this.keyOf(name, player);
    return new Promise((resolve) => {
      /** @type {Engine["onReply"][number]} */
      const hear = (reply, [about, number]) => {
        const isDone = reply === "done" && about === name && (key === name || number === player);
        if (!(isDone || (reply === "error" && String(about).endsWith(`/${key}`)))) return;
        this.onReply = this.onReply.filter((each) => each !== hear);
        resolve(isDone);
      };
      this.onReply.push(hear);
    });
  }

  /** As `set`, but not to be undone. @param {string} key @param {Value} value */
  put(key, value) {
    this.#values.set(key, value);
    this.#unheard.set(key, ++this.#sent);
    this.link.send([this.#sent, key, value]);
  }

  /** @param {string} name @param {Value[]} values */
  send(name, values = [], player = this.chosen) {
    this.link.send([++this.#sent, this.keyOf(name, player), ...values]);
  }

  /** In seconds, carried on from the last frame. @param {number} now */
  positionAt(now, number = this.chosen) {
    const seconds = Math.min(Math.max(now - this.#framedAt, 0), 50) / 1000;
    const pace = this.number("play", number) * this.number("speed", number);
    return (this.frame.players[number]?.position ?? 0) + seconds * pace;
  }

  /** The number and position of each player that is walking the chosen one's source.
   * @param {number} now */
  headsAt(now) {
    return Object.entries(this.frame.players)
      .filter(([, { source }]) => source === this.player?.source)
      .filter(([, { mode, isFinishing }]) => isFinishing || !this.catalogue.modes[mode]?.playsNotes)
      .map(([key]) => [Number(key), this.positionAt(now, Number(key))]);
  }

  /** The clock's, in quarter notes. @param {number} now */
  beatAt(now) {
    return this.frame.beat + (Math.min(now - this.#framedAt, 200) / 60000) * this.frame.status.bpm;
  }

  /** The chosen player's latest, each with its glow from 1 down to 0.
   * @param {number} now @returns {[Spark, number][]} */
  glowing(now, milliseconds = SPARK_MS, most = 40) {
    const since = now - milliseconds;
    return this.sparks
      .filter(({ player, at }) => player === this.chosen && at > since && at <= now)
      .slice(-most)
      .map((spark) => [spark, (spark.at - since) / milliseconds]);
  }

  /** @param {string} name */
  #isOfPlayers(name) {
    const command = () => this.catalogue.commands.find((each) => each.name === name);
    return name in this.catalogue.ofPlayers || Boolean(command()?.isOfPlayers);
  }

  /** Its address without the prefix. @param {string} name */
  keyOf(name, player = this.chosen) {
    return this.#isOfPlayers(name) ? `${player}/${name}` : name;
  }

  /** @param {Frame} frame */
  #take(frame) {
    const now = performance.now();
    const before = this.frame.players ?? {};
    this.frame = frame;
    this.#framedAt = now;
    if (frame.catalogue) {
      this.catalogue = frame.catalogue;
      this.#unheard.clear();
    }
    for (const [key, value] of Object.entries(frame.values)) {
      if ((this.#unheard.get(key) ?? 0) <= frame.heard) this.#values.set(key, value);
    }
    this.sparks = this.sparks.filter(
      ({ kind, player, at }) =>
        before[player]?.mode === frame.players[player]?.mode &&
        now - at < (kind === ACTIVATION || kind === FOLLOWING ? ACTIVATION_MS : SPARK_MS),
    );
    for (const [kind, player, unit, lead, first, second, offset] of frame.events) {
      this.sparks.push({ kind, player, unit, at: now + lead * 1000, first, second, offset });
    }
    for (const [address, values] of frame.replies) {
      for (const hear of this.onReply) hear(address.slice(this.catalogue.prefix.length), values);
    }
  }
}
