// One player in full: its modes, its pictures and all its controls.
/** @import { Engine } from "../core/engine.js" */
import { group, make } from "../core/dom.js";
import { inspector } from "../panels/inspector.js";
import { modeBar } from "../panels/modes.js";
import { selectorCard } from "../selectors/card.js";
import { surfaceCard, waveformCard } from "../surfaces/cards.js";

/** @param {Engine} engine @returns {Part} */
export function desk(engine) {
  const parts = [modeBar, waveformCard, surfaceCard, selectorCard, inspector];
  return group(
    make("main", { id: "desk" }),
    parts.map((part) => part(engine)),
  );
}
