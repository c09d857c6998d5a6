import { byId } from "./core/dom.js";
import { Engine } from "./core/engine.js";
import { showReplies } from "./core/notices.js";
import { header } from "./panels/header.js";
import { inspector } from "./panels/inspector.js";
import { takeShortcuts } from "./panels/keys.js";
import { modeBar } from "./panels/modes.js";
import { playerBar } from "./panels/players.js";
import { statusLine } from "./panels/status.js";
import { steering } from "./panels/steering.js";
import { selectorCard } from "./selectors/card.js";
import { surfaceCard, waveformCard } from "./surfaces/cards.js";

const CALM_FRAME_MS = 70;

const engine = new Engine();
engine.link.onPresence = (isPresent) => {
  byId("absent").hidden = isPresent;
  document.body.classList.toggle("adrift", !isPresent);
};
showReplies(engine);
await engine.ready;

const places = {
  top: [header(engine)],
  desk: [modeBar, waveformCard, surfaceCard, selectorCard, inspector].map((make) => make(engine)),
  bottom: [playerBar(engine), steering(engine), statusLine(engine)],
};
for (const [id, parts] of Object.entries(places)) {
  byId(id).append(...parts.map((part) => part.element));
}
takeShortcuts(engine);
await document.fonts.load("12px Inter");

const wantsCalm = matchMedia("(prefers-reduced-motion: reduce)");

/** @param {number} now */
function draw(now) {
  if (wantsCalm.matches) setTimeout(() => requestAnimationFrame(draw), CALM_FRAME_MS);
  else requestAnimationFrame(draw);
  for (const part of Object.values(places).flat()) part.update(now);
}
requestAnimationFrame(draw);
