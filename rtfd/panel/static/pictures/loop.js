// What a looper is doing, and how far round it is.

import { html, write } from "../dom.js";

const MODES = ["empty", "recording", "playing", "overdubbing", "stopped"];

export function loop() {
  const [caption, meter] = [html("span.caption"), html("meter", { "aria-label": "The place in the loop" })];
  return {
    element: html("div.loop", {}, caption, meter),
    update(_, [mode, isWaiting, place, length]) {
      const time = mode ? `${place.toFixed(1)} of ${length.toFixed(1)} s` : "";
      write(caption, `${MODES[mode].toUpperCase()}\n${isWaiting ? "waits for the bar" : time}`);
      meter.value = length ? place / length : 0;
    },
  };
}
