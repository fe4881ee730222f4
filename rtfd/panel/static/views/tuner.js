// It covers the view while `host.tuner` is on, whoever turned it on.

import { clamp, html, write } from "../dom.js";
import { set } from "../link.js";
import { isOn, latest, watch, watchValue } from "../store.js";
import { absorbSecondTap } from "../touch.js";

const IN_TUNE_CENTS = 2;
const MARKS = [-50, -20, -5, 0, 5, 20, 50];

/** The square root spreads out the last few cents. */
const place = (cents) => `${50 + 50 * Math.sign(cents) * Math.sqrt(clamp(Math.abs(cents) / 50))}%`;

function mark(cents) {
  const element = html("span.tick", {}, cents > 0 ? `+${cents}` : String(cents));
  element.style.left = place(cents);
  return element;
}

/** `covered` is out of reach meanwhile. */
export function tuner(covered) {
  const [note, needle, figures] = [html("div.note"), html("div.needle"), html("p.figures")];
  const shut = () => set("host.tuner", false);
  const close = html("button", { onclick: () => (shut(), absorbSecondTap()) }, "Close the tuner");
  const scale = html("div.scale", {}, MARKS.map(mark), needle);
  const element = html("section.tuner", { "aria-label": "Tuner", hidden: "" }, note, scale, figures, close);
  watchValue("host.tuner", (value) => {
    const hadFocus = element.contains(document.activeElement);
    [element.hidden, covered.inert] = [!isOn(value), isOn(value)];
    if (hadFocus && element.hidden) document.querySelector("header .tune").focus();
  });
  addEventListener("keydown", (event) => {
    if (event.key === "Escape" && !element.hidden && !document.querySelector("dialog[open]")) shut();
  });
  function show() {
    const isListening = latest("link") === "open" && latest("device")?.state === "playing";
    const reading = isListening && latest("tuner");
    needle.hidden = !reading;
    element.classList.toggle("in-tune", Boolean(reading) && Math.abs(reading.cents) <= IN_TUNE_CENTS);
    write(note, reading?.note ?? "–");
    if (!reading) return write(figures, isListening ? "The output is muted. Play one note." : "There is no input.");
    needle.style.left = place(reading.cents);
    write(figures, `${reading.cents > 0 ? "+" : ""}${reading.cents.toFixed(1)} cents · ${reading.hz.toFixed(2)} Hz`);
  }
  ["tuner", "device", "link"].forEach((topic) => watch(topic, show));
  return element;
}
