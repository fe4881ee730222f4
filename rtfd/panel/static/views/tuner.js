// It covers the view while `host.tuner` is on, whoever turned it on.

import { clamp, html, write } from "../dom.js";
import { set } from "../link.js";
import { isOn, watch, watchValue } from "../store.js";

const IN_TUNE_CENTS = 2;
const MARKS = [-50, -20, -5, 0, 5, 20, 50];

/** The square root spreads out the last few cents. */
const place = (cents) => `${50 + 50 * Math.sign(cents) * Math.sqrt(clamp(Math.abs(cents) / 50))}%`;

function mark(cents) {
  const element = html("span.tick", {}, cents > 0 ? `+${cents}` : String(cents));
  element.style.left = place(cents);
  return element;
}

export function tuner() {
  const [note, needle, figures] = [html("div.note"), html("div.needle"), html("p.figures")];
  const close = html("button", { onclick: () => set("host.tuner", false) }, "Close the tuner");
  const scale = html("div.scale", {}, MARKS.map(mark), needle);
  const element = html("section.tuner", { "aria-label": "Tuner", hidden: "" }, note, scale, figures, close);
  watchValue("host.tuner", (value) => (element.hidden = !isOn(value)));
  watch("tuner", (reading) => {
    needle.hidden = !reading;
    element.classList.toggle("in-tune", Boolean(reading) && Math.abs(reading.cents) <= IN_TUNE_CENTS);
    write(note, reading?.note ?? "–");
    if (!reading) return write(figures, "The output is muted. Play one note.");
    needle.style.left = place(reading.cents);
    write(figures, `${reading.cents > 0 ? "+" : ""}${reading.cents.toFixed(1)} cents · ${reading.hz.toFixed(2)} Hz`);
  });
  return element;
}
