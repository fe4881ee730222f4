// An equaliser's curve, from the coefficients of the filters that are running.

import { html, svg } from "../dom.js";
import { watch } from "../store.js";
import { hertz, line, plot } from "./plot.js";

const [LOWEST, HIGHEST] = [20, 20000];
const STEPS = 400;
const RANGE_DB = 48; // from the bottom to the top

const across = (frequency) => Math.log(frequency / LOWEST) / Math.log(HIGHEST / LOWEST);
const height = (decibels) => 0.5 + decibels / RANGE_DB;

/** In dB, of dry + (band s + low) / (s² + k s + 1). */
function gain([corner, k, dry, band, low], frequency, rate) {
  const w = Math.tan((Math.PI * frequency) / rate) / Math.tan((Math.PI * corner) / rate);
  return 20 * Math.log10(Math.hypot(dry * (1 - w * w) + low, (dry * k + band) * w) / Math.hypot(1 - w * w, k * w));
}

/** Each corner is among the points, since a narrow bell's tip would fall between the others. */
function curve([rate, level, ...numbers]) {
  const sections = Array.from({ length: numbers.length / 5 }, (_, index) => numbers.slice(5 * index, 5 * index + 5));
  const steps = Array.from({ length: STEPS + 1 }, (_, index) => LOWEST * (HIGHEST / LOWEST) ** (index / STEPS));
  return [...steps, ...sections.map(([corner]) => corner)]
    .filter((it) => LOWEST <= it && it <= HIGHEST && it < rate / 2)
    .sort((one, other) => one - other)
    .map((it) => [across(it), height(sections.reduce((sum, section) => sum + gain(section, it, rate), level))]);
}

export function eq({ name }) {
  const trace = svg("path.trace");
  const columns = [100, 1000, 10000].map((it) => [across(it), hertz(it)]);
  const rows = [-12, 0, 12].map((it) => [height(it), `${it > 0 ? "+" : ""}${it} dB`]);
  let shown = null;
  watch("readings", ({ nodes }) => {
    const numbers = nodes[name]?.sections;
    if (!numbers || shown === String(numbers)) return;
    shown = String(numbers);
    trace.setAttribute("d", line(curve(numbers)));
  });
  return html("div.eq-curve", {}, plot(`The curve of ${name}`, [trace], columns, rows));
}
