import { card } from "../dom.js";

export function devicesView() {
  return card("Devices");
}
