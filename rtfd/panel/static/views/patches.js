import { card } from "../dom.js";

export function patchesView() {
  return card("Patches");
}
