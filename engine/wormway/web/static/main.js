import { byId, tabs } from "./core/dom.js";
import { Engine } from "./core/engine.js";
import { showReplies } from "./core/notices.js";
import { header } from "./panels/header.js";
import { takeShortcuts } from "./panels/keys.js";
import { playerBar } from "./panels/players.js";
import { Presets } from "./panels/presets.js";
import { statusLine } from "./panels/status.js";
import { steering } from "./panels/steering.js";
import { desk } from "./views/desk.js";
import { editor } from "./views/editor.js";
import { stage } from "./views/stage.js";

const CALM_FRAME_MS = 70;

const engine = new Engine();
engine.link.onPresence = (isPresent) => {
  byId("absent").hidden = isPresent;
  document.body.classList.toggle("adrift", !isPresent);
};
showReplies(engine);
await engine.ready;

const presets = new Presets(engine);
/** @type {Record<string, Part>} */
const views = { Desk: desk(engine), Stage: stage(engine, presets), Edit: editor(engine) };
const shown = () =>
  Object.keys(views).find((x) => location.hash === `#${x.toLowerCase()}`) ?? "Desk";
const show = (/** @type {string} */ name) =>
  history.replaceState(null, "", `#${name.toLowerCase()}`);
const places = {
  top: [tabs(Object.keys(views), shown, show, "segments views"), header(engine, presets)],
  bottom: [playerBar(engine), steering(engine), statusLine(engine)],
};
for (const [id, parts] of Object.entries(places)) {
  byId(id).append(...parts.map((part) => part.element));
}
byId("top").after(...Object.values(views).map((view) => view.element));
takeShortcuts(engine);

const wantsCalm = matchMedia("(prefers-reduced-motion: reduce)");

/** @param {number} now */
function draw(now) {
  if (wantsCalm.matches) setTimeout(() => requestAnimationFrame(draw), CALM_FRAME_MS);
  else requestAnimationFrame(draw);
  for (const [name, view] of Object.entries(views))
    view.element.toggleAttribute("hidden", name !== shown());
  for (const part of [...Object.values(places).flat(), views[shown()]]) part.update(now);
}
for (const view of Object.values(views)) view.element.hidden = true;
await document.fonts.load("12px Inter");
requestAnimationFrame(draw);
