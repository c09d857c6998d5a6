// The menu of any control: learn a MIDI or OSC controller for it, forget that, or reset it.
/** @import { Engine } from "../core/engine.js" */
import { box, button, make, press, write } from "../core/dom.js";
import { notify } from "../core/notices.js";

/** @type {WeakMap<Element, () => Value[]>} */
const targets = new WeakMap();

/** Not a slider or a menu itself, but what holds one: a finger would move it regardless.
 * @template {HTMLElement} T
 * @param {T} element @param {() => Value[]} target its name, and a command's arguments */
export function learnable(element, target) {
  targets.set(element, target);
  element.classList.add("learnable");
  return element;
}

/** A right click opens a control's menu. So does any press of it while Learn is lit.
 * @param {Engine} engine @returns {Part} */
export function learnButton(engine) {
  const [title, list] = [make("h3"), box("list")];
  const menu = make("dialog", { className: "sheet", ariaLabel: "control menu" }, title, list);
  let [isChoosing, awaited] = [false, ""];

  /** @param {Value[]} target */
  function open([key, ...values]) {
    const [, player, name] = /^(?:(\d+)\/)?(.*)$/.exec(String(key)) ?? [];
    const parameter = engine.parameter(name);
    const item = (/** @type {string} */ text, /** @type {() => void} */ act) =>
      button(text, () => {
        menu.close();
        act();
      });
    const learn = async () => {
      const [label, outcome] = [[key, ...values].join(" "), engine.outcomeOf("learn")];
      awaited = label;
      engine.send("learn", [key, ...values]);
      notify(`Move a MIDI or OSC control for ${label}`);
      await outcome;
      if (awaited === label) awaited = "";
    };
    const reset = () => engine.set(name, parameter.default, Number(player ?? 1));
    write(title, `${engine.catalogue.prefix}${[key, ...values].join(" ")}`);
    list.replaceChildren(
      item("Learn a controller", learn),
      item("Forget its controllers", () => engine.send("unlearn", [key, ...values])),
      ...(parameter ? [item(`Reset to ${parameter.default}`, reset)] : []),
      item("Close", () => {}),
    );
    isChoosing = false;
    menu.showModal();
  }

  /** @param {Event} event @param {boolean} opens */
  function intercept(event, opens) {
    const control = event.target instanceof Element && event.target.closest(".learnable");
    const target = control && targets.get(control);
    if (!target) return;
    event.preventDefault();
    event.stopPropagation();
    if (opens) open(target());
  }

  addEventListener("contextmenu", (event) => intercept(event, true));
  addEventListener("pointerdown", (event) => isChoosing && intercept(event, false), true);
  addEventListener("click", (event) => isChoosing && intercept(event, true), true);
  addEventListener(
    "keydown",
    (event) => isChoosing && event.key === "Enter" && intercept(event, true),
    true,
  );
  menu.onclick = ({ target }) => target === menu && menu.close();
  engine.onReply.push((reply, [about, source, name]) => {
    if (reply === "done" && about === "learn") notify(`${source} now drives ${awaited || name}`);
  });
  document.body.append(menu);

  const flip = () => {
    if (awaited) engine.send("learn");
    [isChoosing, awaited] = [!(isChoosing || awaited), ""];
    if (isChoosing) notify("Press the control that is to learn");
  };
  addEventListener("keydown", ({ key }) => key === "Escape" && (isChoosing || awaited) && flip());
  const element = button("Learn", flip, { title: "Map a MIDI or OSC controller to a control" });
  return {
    element,
    update() {
      press(element, isChoosing || awaited !== "");
      element.classList.toggle("waiting", awaited !== "");
      document.body.classList.toggle("choosing", isChoosing);
    },
  };
}
