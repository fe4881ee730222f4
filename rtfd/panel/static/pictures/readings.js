// A picture for each kind of reading that a node gives.

import { html } from "../dom.js";
import { watch } from "../store.js";
import { delays } from "./delays.js";
import { pitches } from "./pitches.js";
import { reduction } from "./reduction.js";
import { rotors } from "./rotors.js";

const PICTURES = { rotors, delays, pitches, reduction };

export function readings(name) {
  const element = html("div.readings");
  const shown = {};
  watch("readings", ({ seconds, nodes }) => {
    for (const [kind, make] of Object.entries(PICTURES)) {
      const numbers = nodes[name]?.[kind];
      if (!numbers) continue;
      if (!shown[kind]) element.append((shown[kind] = make(name)).element);
      shown[kind].update(seconds, numbers);
    }
  });
  return element;
}
