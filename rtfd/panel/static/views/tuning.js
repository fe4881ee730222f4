import { card } from "../dom.js";

export function tuningView() {
  return card("Tuning");
}
