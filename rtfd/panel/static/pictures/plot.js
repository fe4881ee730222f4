// A plot that stretches to its box. Both axes run from 0 to 1, upward and to the right.

import { clamp, html, svg } from "../dom.js";

const SIZE = 1000;

/** `columns` and `rows` are the grid's lines, as [place, label]. */
export function plot(label, paths, columns = [], rows = []) {
  const lines = [
    ...columns.map(([x]) => `M${SIZE * x} 0v${SIZE}`),
    ...rows.map(([y]) => `M0 ${SIZE * (1 - y)}h${SIZE}`),
  ];
  const box = { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" };
  const drawing = svg("svg", box, svg("path.grid", { d: lines.join("") }), paths);
  const marks = [...columns.map((it) => mark("left", ...it)), ...rows.map((it) => mark("bottom", ...it))];
  return html("div.plot", { role: "img", "aria-label": label }, drawing, marks);
}

function mark(side, place, text) {
  const element = html(`span.mark.from-${side}`, {}, text);
  element.style[side] = `${100 * place}%`;
  return element;
}

export function line(points) {
  const pairs = points.map(([x, y]) => `${(SIZE * x).toFixed(2)} ${Math.round(SIZE * (1 - clamp(y)))}`);
  return pairs.length ? `M${pairs.join("L")}` : "";
}

export const spread = (heights) => heights.map((y, index) => [index / (heights.length - 1), y]);
export const hertz = (number) => (number < 1000 ? `${number} Hz` : `${Number((number / 1000).toFixed(1))} kHz`);
