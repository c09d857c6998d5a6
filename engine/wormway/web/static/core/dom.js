/** Strings among the children become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties
 * @param {(Node | string)[]} children */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/** @param {string} className @param {(Node | string)[]} children */
export function box(className, ...children) {
  return make("div", { className }, ...children);
}

/** @param {string} label @param {(event: MouseEvent) => void} onclick
 * @param {Partial<HTMLButtonElement>} more */
export function button(label, onclick, more = {}) {
  return make("button", { type: "button", onclick, ...more }, label);
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {Node} node @param {string} text */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @param {HTMLElement} element @param {boolean} isPressed */
export function press(element, isPressed) {
  if (element.ariaPressed !== String(isPressed)) element.ariaPressed = String(isPressed);
}

/** In a row that scrolls. @param {HTMLElement} element @param {boolean} isPressed */
export function pressInView(element, isPressed) {
  const [row, isNew] = [element.closest("nav"), isPressed && element.ariaPressed !== "true"];
  press(element, isPressed);
  if (!(row && isNew)) return;
  const [own, all] = [element, row].map((each) => each.getBoundingClientRect());
  row.scrollLeft += own.x + own.width / 2 - (all.x + all.width / 2);
}

/** A function that says whether its arguments differ from those of its last call. */
export function watcher() {
  /** @type {unknown[] | undefined} */
  let last;
  return (/** @type {unknown[]} */ ...inputs) => {
    const same = last?.length === inputs.length && last.every((x, n) => Object.is(x, inputs[n]));
    last = inputs;
    return !same;
  };
}

/** @param {HTMLElement} element @param {Part[]} parts @returns {Part} */
export function group(element, parts) {
  element.append(...parts.map((part) => part.element));
  return {
    element,
    update(now) {
      for (const part of parts) part.update(now);
    },
  };
}

/** A part whose children are made afresh whenever its inputs change.
 * @param {HTMLElement} element @param {() => unknown[]} inputs @param {() => Part[]} build
 * @returns {Part} */
export function rebuilt(element, inputs, build) {
  const hasChanged = watcher();
  let children = group(element, []);
  return {
    element,
    update(now) {
      if (hasChanged(...inputs())) {
        const focused = element.contains(document.activeElement) && document.activeElement;
        element.replaceChildren();
        children = group(element, build());
        if (focused) refocus(element, focused);
      }
      children.update(now);
    },
  };
}

/** On what has taken its place. @param {HTMLElement} parent @param {Element} old */
function refocus(parent, old) {
  const isLike = (/** @type {HTMLElement} */ each) =>
    each.className === old.className &&
    (each.matches(".pane") ||
      (each.ariaLabel ?? each.textContent) === (old.ariaLabel ?? old.textContent));
  const all = /** @type {NodeListOf<HTMLElement>} */ (parent.querySelectorAll(old.tagName));
  [...all].find(isLike)?.focus({ preventScroll: true });
}

/** @param {"b" | "span"} tag @param {() => string} text @returns {Part} */
export function told(tag, text) {
  const element = make(tag);
  return { element, update: () => write(element, text()) };
}

/** @param {string} title @param {Part[]} parts @returns {Part} */
export function card(title, parts) {
  const section = make("section", { className: "panel", ariaLabel: title });
  return group(section, [fixed(make("h2", {}, title)), ...parts]);
}

/** @param {string} text @param {HTMLElement} field */
export function labelled(text, field) {
  field.ariaLabel = text;
  return make("label", {}, make("span", {}, text), field);
}

/** @param {string} action @param {() => unknown} act @param {HTMLElement[]} fields */
export function form(action, act, ...fields) {
  const element = make(
    "form",
    { className: "row" },
    ...fields,
    make("button", { type: "submit" }, action),
  );
  element.onsubmit = (event) => {
    event.preventDefault();
    act();
  };
  return element;
}

/** @param {HTMLElement} element @returns {Part} */
export function fixed(element) {
  return { element, update() {} };
}

/** Buttons of which one is pressed.
 * @param {string[]} names @param {() => string} chosen @param {(name: string) => void} choose
 * @returns {Part} */
export function tabs(names, chosen, choose, className = "tabs") {
  const buttons = names.map((name) => button(name, () => choose(name)));
  return {
    element: box(className, ...buttons),
    update() {
      for (const [index, each] of buttons.entries()) press(each, names[index] === chosen());
    },
  };
}
