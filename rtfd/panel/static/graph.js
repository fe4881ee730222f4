// A song, or a set's `before` or `after`, as nodes and links, under the names that its own file has for them.

import { ask } from "./link.js";

export const [INPUT, OUTPUT] = ["input", "host"]; // No node can have these names.
export const PARTS = ["before", "song", "after"];

/** As the host's edits know it. */
export const named = (name) => (name === OUTPUT ? "output" : name);

const ownName = (node) => (node.isHidden ? node.name.slice(0, -` (${node.part})`.length) : node.name);
export const keyOf = (node) => `${node.part ?? "song"} ${ownName(node)}`;

function linksOf(wiring, nodes) {
  const into = (sources, kind) =>
    Object.entries(sources).flatMap(([to, all]) => all.map((from) => ({ from, to, kind: kind(to) })));
  const moved = new Map(wiring.modulations.map((it) => [`${it.from}.${it.to.split(".")[0]}`, it]));
  const links = [
    ...into({ ...wiring.inputs, [OUTPUT]: wiring.out }, (to) => (nodes.get(to)?.isModulator ? "side" : "audio")),
    ...into(wiring.sidechains, () => "side"),
    ...[...moved.values()].map((it) => ({ from: it.from, to: it.to.split(".")[0], kind: "modulation" })),
  ];
  // A file that does not load can be ahead of the sound.
  return links.filter(({ from, to }) => (from === INPUT || nodes.has(from)) && (to === OUTPUT || nodes.has(to)));
}

/** A loop is closed by the link that comes back to where the sound entered it. */
function markLoops(names, links) {
  const [seen, path] = [new Set(), new Set()];
  function follow(name) {
    if (seen.has(name)) return;
    seen.add(name);
    path.add(name);
    for (const link of links.filter((it) => it.from === name && it.kind === "audio")) {
      if (path.has(link.to)) link.kind = "loop";
      else follow(link.to);
    }
    path.delete(name);
  }
  names.forEach(follow);
}

/** Null if the show has no such part. */
export function graphOf(song, wirings, part) {
  const wiring = wirings?.[part];
  if (!wiring) return null;
  const written = (node) => wiring.order.indexOf(ownName(node));
  const own = song.nodes
    .filter((it) => (it.part ?? "song") === part)
    .sort((one, other) => written(one) - written(other));
  const nodes = new Map(own.map((it) => [ownName(it), it]));
  const links = linksOf(wiring, nodes);
  markLoops([INPUT, ...nodes.keys()], links);

  function reached(start, [near, far], kinds) {
    const found = new Set([start]);
    for (const name of found)
      for (const it of links) if (it[near] === name && kinds.includes(it.kind)) found.add(it[far]);
    return found;
  }
  return {
    part,
    song: song.index,
    wiring,
    nodes,
    links,
    nameOf: ownName,
    audio: [...nodes.keys()].filter((it) => nodes.get(it).isAudio),
    sources: (name) => links.filter((it) => it.to === name && it.kind === "audio").map((it) => it.from),
    targets: (name) => links.filter((it) => it.from === name && it.kind === "audio").map((it) => it.to),
    /** These two include the node itself. */
    upstream: (name, kinds = ["audio"]) => reached(name, ["to", "from"], kinds),
    downstream: (name, kinds = ["audio"]) => reached(name, ["from", "to"], kinds),
    /** A dialog can outlast its song, and the host then refuses the edit. */
    edit: (order) => ask({ song: song.index, part, ...order }),
  };
}
