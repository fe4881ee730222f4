// How far a compressor, a gate or a limiter is turning the sound down.

import { clamp, html, write } from "../dom.js";

const RANGE_DB = 24;
const SHUT_DB = 100;
const HOLD_SECONDS = 0.3; // Digits that change faster cannot be read.

export function reduction(name) {
  const [bar, caption] = [html("div"), html("span.caption")];
  const range = { "aria-valuemin": 0, "aria-valuemax": RANGE_DB };
  const meter = html(
    "div.reduction-bar",
    { role: "meter", "aria-label": `The reduction of ${name} in dB`, ...range },
    bar,
  );
  let [most, captioned] = [0, -Infinity];
  return {
    element: html("div.reduction", {}, meter, caption),
    update(now, [decibels]) {
      bar.style.transform = `scaleX(${clamp(decibels / RANGE_DB)})`;
      most = Math.max(most, decibels);
      if (Math.abs(now - captioned) < HOLD_SECONDS) return;
      write(caption, most >= SHUT_DB ? "shut" : most < 0.05 ? "0 dB" : `−${most.toFixed(1)} dB`);
      meter.setAttribute("aria-valuenow", Math.min(most, RANGE_DB).toFixed(1));
      [most, captioned] = [0, now];
    },
  };
}
