// Where a graph's boxes and wires go, on a grid. No wire runs behind a box, and no two buttons share a cell.
// Each rank of boxes has four columns: the boxes, a bend, the links' buttons, and another bend.

import { INPUT, OUTPUT } from "../graph.js";

export const [BOX, LEAVING, BUTTON, ARRIVING, COLUMNS] = [0, 1, 2, 3, 4];

/** Each node comes after all that feed it, and one that nothing feeds comes just before its first listener. */
function ranksOf(names, links) {
  const ranks = new Map([[INPUT, 0]]);
  function rankOf(name) {
    if (ranks.has(name)) return ranks.get(name);
    ranks.set(name, 0); // A loop through a sidechain ends here.
    ranks.set(name, Math.max(-1, ...links.filter((it) => it.to === name).map((it) => rankOf(it.from))) + 1);
    return ranks.get(name);
  }
  ranks.set(OUTPUT, Math.max(0, ...names.map(rankOf)) + 1);
  for (const name of names.filter((name) => !links.some((it) => it.to === name))) {
    const listeners = links.filter((it) => it.from === name).map((it) => ranks.get(it.to));
    if (listeners.length) ranks.set(name, Math.max(Math.min(...listeners) - 1, 0));
  }
  return ranks;
}

/** A cell keeps the row of what feeds it, if that is free. They all go below those `above` that are near. */
function giveRows(cells, hops, above) {
  for (const rank of [...new Set(cells.map((it) => it.rank))].sort((one, other) => one - other)) {
    const own = cells.filter((it) => it.rank === rank);
    for (const cell of own) {
      const feeding = hops.filter((it) => it.to === cell && it.from.isAside === cell.isAside).map((it) => it.from.row);
      cell.row = feeding.length ? Math.min(...feeding) : 0;
    }
    let free = Math.max(-1, ...above.filter((it) => Math.abs(it.rank - rank) <= 1).map((it) => it.row)) + 1;
    for (const cell of own.sort((one, other) => one.row - other.row)) free = (cell.row = Math.max(cell.row, free)) + 1;
  }
}

/** Between two ranks, each wire has a row of its own: that of the end which it does not share. */
function giveSlots(hops) {
  const taken = new Set();
  const isStraight = (hop) => hop.from.row === hop.to.row;
  for (const hop of [...hops.filter(isStraight), ...hops.filter((it) => !isStraight(it))]) {
    const isFree = (row) => !taken.has(`${hop.from.rank} ${row}`);
    const forks = hops.some((it) => it !== hop && it.from === hop.from);
    hop.row = (forks ? [hop.to.row, hop.from.row] : [hop.from.row, hop.to.row]).find(isFree) ?? hop.to.row;
    while (!isFree(hop.row)) hop.row++;
    taken.add(`${hop.from.rank} ${hop.row}`);
  }
}

/** A piece of a wire is SVG's path data in one column, which is 1 wide, and whose rows are 1 high. */
function piece(column, from, to = from) {
  const [start, end] = [from + 0.5, to + 0.5];
  return { column, isBent: from !== to, d: `M0 ${start}C.6 ${start} .4 ${end} 1 ${end}` };
}

function forwardWire(link, hops) {
  const pieces = hops.flatMap(({ from, to, row }, index) => {
    const at = from.rank * COLUMNS;
    const between = [piece(at + LEAVING, from.row, row), piece(at + BUTTON, row), piece(at + ARRIVING, row, to.row)];
    return index ? [piece(at + BOX, from.row), ...between] : between;
  });
  return { link, pieces, button: { column: hops[0].from.rank * COLUMNS + BUTTON, row: hops[0].row } };
}

/** It goes down after its source, back along a row of its own, and up before its target. */
function backwardWire(link, from, to, row) {
  const [first, last, y] = [to.rank * COLUMNS - 1, from.rank * COLUMNS + LEAVING, row + 0.5];
  const pieces = [
    { column: last, isBent: true, d: `M0 ${from.row + 0.5}H.5V${y}H0` },
    { column: first, isBent: true, d: `M1 ${y}H.5V${to.row + 0.5}H1` },
  ];
  for (let column = first + 1; column < last; column++) pieces.push(piece(column, row));
  const button = last - 1 > first + 1 && { column: last - 1, row };
  return { link, pieces: pieces.filter((it) => it.column >= 0), button, label: { column: first + 1, row } };
}

export function arrange(graph) {
  const names = [...graph.nodes.keys()];
  // That an envelope listens to the input goes without saying.
  const links = graph.links.filter((it) => !(it.from === INPUT && graph.nodes.get(it.to)?.isModulator));
  const ranks = ranksOf(
    names,
    links.filter((it) => it.kind !== "loop"),
  );
  const direct = graph.upstream(OUTPUT).add(INPUT);
  const boxes = new Map([INPUT, ...names, OUTPUT].map((it) => [it, { rank: ranks.get(it), isAside: !direct.has(it) }]));
  const goesOn = (link) => link.kind !== "loop" && ranks.get(link.from) < ranks.get(link.to);

  const cells = [...boxes.values()];
  const routes = links.filter(goesOn).map((link) => {
    const [stops, isAside] = [[boxes.get(link.from)], link.kind !== "audio" || !direct.has(link.to)];
    for (let rank = ranks.get(link.from) + 1; rank < ranks.get(link.to); rank++) stops.push({ rank, isAside });
    cells.push(...stops.slice(1));
    return { link, hops: stops.map((from, index) => ({ from, to: stops[index + 1] ?? boxes.get(link.to) })) };
  });
  const hops = routes.flatMap((it) => it.hops);
  // What leads straight to the output is on top. Modulators, sidechains and loops are under it.
  const [main, aside] = [false, true].map((isAside) => cells.filter((it) => it.isAside === isAside));
  giveRows(main, hops, []);
  giveRows(aside, hops, main);
  giveSlots(hops);

  let rows = Math.max(...[...cells, ...hops].map((it) => it.row)) + 1;
  const wires = [
    ...routes.map((it) => forwardWire(it.link, it.hops)),
    ...links.filter((it) => !goesOn(it)).map((it) => backwardWire(it, boxes.get(it.from), boxes.get(it.to), rows++)),
  ];
  for (const box of boxes.values()) box.column = box.rank * COLUMNS;
  return { boxes, wires, rows, columns: ranks.get(OUTPUT) * COLUMNS + 1 };
}
