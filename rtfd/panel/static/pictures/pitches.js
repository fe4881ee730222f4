// The pitch that a node hears, faint, and the one that it wants. Both are in semitones, where 69 is the tuning's A4.

import { history } from "./history.js";
import { noteName } from "./keys.js";

function caption([heard, wanted]) {
  if (heard === undefined) return "no pitch";
  if (wanted === undefined) return `${noteName(Math.round(heard))}\nno key`;
  const cents = Math.round(100 * (heard - wanted));
  const miss = Math.abs(cents) < 100 ? `${cents > 0 ? "+" : ""}${cents} cents` : `from ${noteName(Math.round(heard))}`;
  return `${noteName(Math.round(wanted))}\n${miss}`;
}

export function pitches(name) {
  const { element, update } = history("pitches", `The heard and the wanted pitch of ${name}`, {
    span: (least, most) => Math.max(1.2 * (most - least), 2),
    opacity: (line) => (line ? 1 : 0.45),
  });
  return { element, update: (now, numbers) => update(now, numbers, caption(numbers)) };
}
