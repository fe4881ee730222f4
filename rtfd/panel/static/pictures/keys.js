// An octave of keys, each with its pitch and a bar for how far that is from equal temperament. Pressing one plays it.

import { clamp, html } from "../dom.js";
import { send } from "../link.js";
import { latest, publish, redrawn, watch } from "../store.js";

const NOTES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "G♯", "A", "B♭", "B"];
const [KEYS, MIDDLE_C, VELOCITY] = [128, 60, 96];
const NOTE_MS = 1500; // Long enough to press a second key, and hear the two beat.
const LEAST_CENTS = 20; // of a full bar

const releases = new Map();

export const noteName = (key) => `${NOTES.at(key % 12)}${Math.floor(key / 12) - 1}`;

function play(key) {
  const lift = () => releases.delete(key) && send({ do: "key", key, velocity: 0 });
  clearTimeout(releases.get(key));
  lift();
  send({ do: "key", key, velocity: VELOCITY });
  releases.set(key, setTimeout(lift, NOTE_MS));
}

function signed(cents) {
  const size = Math.abs(cents).toFixed(Math.abs(cents) < 1000 ? 1 : 0);
  return Number(size) ? (cents > 0 ? "+" : "−") + size : "0";
}

function keyButton(key, hertz, cents, widest) {
  const [bar, name] = [html("i"), noteName(key)];
  bar.style.scale = `1 ${(cents ?? 0) / widest}`;
  const [offset, pitch] = hertz ? [signed(cents), `${Number(hertz.toPrecision(5))} Hz`] : ["–", "silent"];
  const label = hertz ? `${name}, ${offset} cents, ${pitch}` : `${name}, silent`;
  const parts = [
    html("b", {}, name),
    html("span.cents-bar", {}, bar),
    html("span", {}, offset),
    html("small", {}, pitch),
  ];
  const button = html("button", { "aria-label": label, "data-focus": key % 12, onclick: () => play(key) }, parts);
  button.classList.toggle("black", NOTES[key % 12].length > 1);
  watch("keys", ({ down, latched }) => button.classList.toggle("sounding", [...down, ...latched].includes(key)));
  return button;
}

function octave({ hertz, cents }, lowest) {
  const keys = NOTES.map((_, index) => lowest + index).filter((key) => key < KEYS);
  const widest = Math.max(LEAST_CENTS, ...keys.map((key) => Math.abs(cents[key])));
  return keys.map((key) => keyButton(key, hertz[key], cents[key], widest));
}

export function keyPitches() {
  if (latest("lowestPitch") === undefined) publish({ lowestPitch: MIDDLE_C });
  const shifter = (text, by) =>
    html("button", { onclick: () => publish({ lowestPitch: clamp(latest("lowestPitch") + by, 0, 120) }) }, text);
  return html(
    "div.stack",
    {},
    redrawn(html("div.key-pitches"), ["pitches", "lowestPitch"], octave),
    html("div.options", {}, shifter("Lower octave", -12), shifter("Higher octave", 12)),
  );
}
