import { card } from "../dom.js";

export function setView() {
  return card("Set list");
}
