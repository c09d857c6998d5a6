/** @import { Engine } from "./engine.js" */
import { byId, make } from "./dom.js";
import { clockTime } from "./numbers.js";

const SHOWN_MS = 7000;
const MOST_SHOWN = 3;
/** @type {Record<string, string>} */
const DONE = {
  "preset/save": "Saved",
  "record/stop": "Recorded",
  "capture/save": "Saved",
  unlearn: "No controller now drives",
};

/** @param {string} text */
export function notify(text, isError = false) {
  const list = byId("notices");
  const notice = make("p", { className: isError ? "error" : "" }, text);
  const others = [...list.children].filter((each) => each.textContent !== text);
  list.replaceChildren(...[...others, notice].slice(-MOST_SHOWN));
  setTimeout(() => notice.remove(), SHOWN_MS);
}

/** @param {Engine} engine */
export function showReplies(engine) {
  engine.onReply.push((name, values) => {
    if (name === "error") notify(String(values[1]), true);
    else if (name === "notice") notify(String(values[0]));
    else if (name === "done" && values[0] === "ban") {
      const [from, to] = values.slice(2).map((seconds) => clockTime(Number(seconds), 2));
      notify(`Banned the jump from ${from} to ${to}`);
    } else if (name === "done" && values[0] in DONE) notify(`${DONE[values[0]]} ${values.at(-1)}`);
  });
}
