// The engine's output, in the browser. An AudioWorklet would need HTTPS on a tablet, so the pieces
// are laid end to end on the context's clock instead.
/** @import { Engine } from "../core/engine.js" */
import { button, press } from "../core/dom.js";
import { Link } from "../core/link.js";

const LEAST_LEAD_SECONDS = 0.12;
const MOST_LEAD_SECONDS = 0.6;

/** @param {Engine} engine @returns {Part} */
export function listenButton(engine) {
  /** @type {(() => void) | undefined} */
  let stop;
  let rate = 0;
  const flip = () => {
    stop?.();
    rate = engine.catalogue.sampleRate;
    stop = stop ? undefined : listen(rate);
  };
  const element = button("Listen", flip, { title: "Hear the output in this browser" });
  return {
    element,
    update() {
      if (stop && rate !== engine.catalogue.sampleRate) flip();
      press(element, Boolean(stop));
    },
  };
}

/** @param {number} sampleRate @returns {() => void} what stops it */
function listen(sampleRate) {
  const context = new AudioContext({ sampleRate });
  let [next, lead] = [0, LEAST_LEAD_SECONDS];
  const link = new Link("/page/sound", (data) => {
    // A device may take one buffer and then stall as it starts, which would stay as a delay.
    if (context.currentTime < LEAST_LEAD_SECONDS) return;
    const samples = new Float32Array(data);
    const [length, now] = [samples.length / 2, context.currentTime];
    if (next / sampleRate < now) {
      if (next) lead = Math.min(lead * 1.5, MOST_LEAD_SECONDS); // it ran dry
      next = Math.round((now + lead) * sampleRate);
    }
    if (next / sampleRate > now + lead + MOST_LEAD_SECONDS) return; // the two clocks have drifted
    const buffer = new AudioBuffer({ length, sampleRate, numberOfChannels: 2 });
    buffer.copyToChannel(samples.subarray(0, length), 0);
    buffer.copyToChannel(samples.subarray(length), 1);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.start(next / sampleRate);
    next += length;
  });
  return () => {
    link.close();
    context.close();
  };
}
