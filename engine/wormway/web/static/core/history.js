// Undo and redo, for what was changed on this page.

const MOST_STEPS = 200;
const GESTURE_MS = 500; // changes of the same things within this are one step

export class History {
  /** @type {Step[]} */
  done = [];
  /** @type {Step[]} */
  undone = [];
  /** @type {Map<string, [Value, Value]> | undefined} */
  #changes;
  #changedAt = 0;
  #isHeld = false;
  #apply;

  /** @param {(key: string, value: Value) => void} apply */
  constructor(apply) {
    this.#apply = apply;
    const begin = () => {
      [this.#changes, this.#isHeld] = [undefined, true];
    };
    const end = () => {
      this.#isHeld = false;
    };
    addEventListener("pointerdown", begin, true);
    for (const name of ["pointerup", "pointercancel"]) addEventListener(name, end, true);
  }

  /** A drag, or all that one action sets, is one step.
   * @param {string} key @param {Value} before @param {Value} after */
  changed(key, before, after) {
    if (String(before) === String(after)) return;
    const since = performance.now() - this.#changedAt;
    const goesOn = this.#isHeld || since < (this.#changes?.has(key) ? GESTURE_MS : 20);
    if (!(this.#changes && goesOn)) {
      /** @type {Map<string, [Value, Value]>} */
      const changes = new Map();
      const to = (/** @type {number} */ side) => () => {
        for (const [each, values] of changes) this.#apply(each, values[side]);
      };
      this.add({ undo: to(0), redo: to(1), changes });
      this.#changes = changes;
    }
    this.#changes.set(key, [this.#changes.get(key)?.[0] ?? before, after]);
    this.#changedAt = performance.now();
  }

  /** @param {Step} step that has just been taken */
  add(step) {
    [this.done, this.undone] = [[...this.done, step].slice(-MOST_STEPS), []];
    this.#changes = undefined;
  }

  /** What has just been set has changed nothing. @param {string} key */
  refused(key) {
    this.#changes?.delete(key);
    this.forget([]);
  }

  /** Their earlier values no longer mean anything. @param {string[]} keys */
  forget(keys) {
    const isLeft = (/** @type {Step} */ { changes }) => {
      for (const key of keys) changes?.delete(key);
      return changes?.size !== 0;
    };
    [this.done, this.undone] = [this.done.filter(isLeft), this.undone.filter(isLeft)];
    if (!this.#changes?.size) this.#changes = undefined;
  }

  undo() {
    this.#move(this.done, this.undone)?.undo();
  }

  redo() {
    this.#move(this.undone, this.done)?.redo();
  }

  /** @param {Step[]} from @param {Step[]} to */
  #move(from, to) {
    const step = from.pop();
    if (step) to.push(step);
    this.#changes = undefined;
    return step;
  }
}
