// The signal flow, from left to right. Audio is a solid line, and modulation a dashed one.

import { html, svg } from "../dom.js";
import { isOn, watchValue } from "../store.js";

const ROW_PIXELS = 54;
const BOX_SHARE = 0.76; // of a column
const [INPUT, OUTPUT] = ["input", "host"]; // No node can have these names.

const place = (node) => ({ before: -1, after: 1 })[node.part] ?? 0;

/** In each of `before`, the song and `after`. */
export const audioFirst = (nodes) =>
  [...nodes].sort((one, other) => place(one) - place(other) || other.isAudio - one.isAudio);

function linksOf(song) {
  const audio = [...song.nodes, { name: OUTPUT, inputs: song.outputs }].flatMap((node) =>
    node.inputs.map((from) => ({ from, to: node.name, kind: "audio" })),
  );
  return [...audio, ...song.modulations.map((it) => ({ from: it.from, to: it.to.split(".")[0], kind: "modulation" }))];
}

/** Each node comes after all that feed it, and one that nothing feeds comes just before its first listener. */
function columnsOf(song, links) {
  const columns = new Map([[INPUT, 0]]);
  const sources = (name) => links.filter((it) => it.to === name).map((it) => columns.get(it.from) ?? 0);
  for (const { name } of song.nodes) columns.set(name, Math.max(-1, ...sources(name)) + 1);
  columns.set(OUTPUT, Math.max(...columns.values()) + 1);
  for (const { name } of song.nodes.filter((it) => !sources(it.name).length)) {
    const listeners = links.filter((it) => it.from === name).map((it) => columns.get(it.to));
    if (listeners.length) columns.set(name, Math.min(...listeners) - 1);
  }
  return columns;
}

/** A link that skips columns is given a row in each of them, so that it never runs behind a node. */
function arrange(song) {
  const links = linksOf(song);
  const columns = columnsOf(song, links);
  const heights = Array(columns.get(OUTPUT) + 1).fill(0);
  const claim = (column) => ({ column, row: heights[column]++ });
  const names = [INPUT, ...audioFirst(song.nodes).map((it) => it.name), OUTPUT];
  const cells = new Map(names.map((name) => [name, claim(columns.get(name))]));
  const lanes = new Map();
  for (const link of links) {
    link.cells = [cells.get(link.from)];
    for (let column = columns.get(link.from) + 1; column < columns.get(link.to); column++) {
      const key = `${link.from} ${column}`;
      if (!lanes.has(key)) lanes.set(key, claim(column));
      link.cells.push(lanes.get(key));
    }
    link.cells.push(cells.get(link.to));
  }
  return { cells, links, width: heights.length, height: Math.max(...heights) };
}

function wire({ cells, kind }) {
  const steps = cells.slice(1).map(({ column, row }, index) => {
    const [left, y, from] = [column + (1 - BOX_SHARE) / 2, row + 0.5, cells[index].row + 0.5];
    return `H${column - (1 - BOX_SHARE) / 2}C${column} ${from} ${column} ${y} ${left} ${y}`;
  });
  return svg(`path.${kind}`, { d: `M${cells[0].column + 0.5} ${cells[0].row + 0.5}${steps.join("")}` });
}

export const kindOf = (node) =>
  node.isHidden ? node.type : [node.type !== node.name && node.type, node.part].filter(Boolean).join(" · ");

function box(node, reveal) {
  const loop = node.returns.length ? `↺ ${node.returns.join(", ")}` : "";
  const caption = [kindOf(node), loop].filter(Boolean).join(" ");
  const kind = caption !== "" && html("small", {}, caption);
  const element = html("button.box", { onclick: () => reveal(node.name) }, html("b", {}, node.name), kind);
  if (node.isHidden) [element.disabled, element.title] = [true, "Another node has its name. Rename one to reach it."];
  element.classList.toggle("modulator", !node.isAudio);
  if (node.isAudio) watchValue(`${node.name}.bypass`, (value) => element.classList.toggle("bypassed", isOn(value)));
  return element;
}

export function flow(song, reveal) {
  const { cells, links, width, height } = arrange(song);
  const boxes = [
    [INPUT, html("span.box.end", {}, "in")],
    ...song.nodes.map((node) => [node.name, box(node, reveal)]),
    [OUTPUT, html("span.box.end", {}, "out")],
  ];
  for (const [name, { style }] of boxes) {
    style.gridArea = `${cells.get(name).row + 1} / ${cells.get(name).column + 1}`;
    style.width = `${100 * BOX_SHARE}%`;
  }
  const wires = svg("svg", { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none" }, links.map(wire));
  const diagram = html(
    "div.diagram",
    {},
    wires,
    boxes.map(([, element]) => element),
  );
  diagram.style.gridTemplate = `repeat(${height}, ${ROW_PIXELS}px) / repeat(${width}, minmax(0, 1fr))`;
  diagram.style.setProperty("--columns", width);
  return html("section.card.flow", { "aria-label": "Signal flow" }, diagram);
}
