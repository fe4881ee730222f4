import { card } from "../dom.js";

export function snapshotsView() {
  return card("Snapshots");
}
