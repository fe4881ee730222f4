import { card } from "../dom.js";

export function midiView() {
  return card("MIDI");
}
