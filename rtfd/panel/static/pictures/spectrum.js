import { card, svg } from "../dom.js";
import { latest, watch } from "../store.js";
import { hertz, line, plot, spread } from "./plot.js";

const RANGE_DB = 100;

export function spectrum() {
  const { low, high } = latest("spectrum") ?? { low: 30, high: 20000 };
  const height = (level) => 1 + level / RANGE_DB;
  const place = (it) => Math.log(it / low) / Math.log(high / low);
  const columns = [100, 1000, 10000].filter((it) => it < high).map((it) => [place(it), hertz(it)]);
  const rows = [-20, -50, -80].map((it) => [height(it), `${it} dB`]);
  const area = svg("path.area");
  watch("spectrum", ({ levels }) => area.setAttribute("d", line([[0, 0], ...spread(levels.map(height)), [1, 0]])));
  const element = card("Spectrum", plot("The output's spectrum", [area], columns, rows));
  element.classList.add("spectrum");
  return element;
}
