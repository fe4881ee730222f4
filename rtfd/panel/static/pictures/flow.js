// A graph's signal flow, from left to right, with a button for each node and each link.

import { html, svg } from "../dom.js";
import { INPUT, keyOf, named, OUTPUT } from "../graph.js";
import { isOn, watch, watchValue } from "../store.js";
import { arrange, BOX, BUTTON, COLUMNS } from "./flow-layout.js";

const EVERY_KIND = ["audio", "loop", "side", "modulation"];
const VERBS = { audio: "Feeds", loop: "Feeds back to", side: "Is listened to by", modulation: "Modulates" };

function at(element, { column, row }) {
  element.style.gridArea = `${row + 1} / ${column + 1}`;
  return element;
}

/** The wires, for those who cannot see them. */
function described(graph, name) {
  const targets = (kind) => graph.links.filter((it) => it.from === name && it.kind === kind).map((it) => named(it.to));
  const kinds = EVERY_KIND.filter((it) => targets(it).length);
  return kinds.map((it) => `${VERBS[it]} ${targets(it).join(", ")}.`).join(" ");
}

function box(graph, name, isHeard, choose) {
  const node = graph.nodes.get(name);
  const caption = isHeard ? node.type !== name && node.type : "not heard";
  const attributes = {
    "aria-label": node.name,
    "aria-description": [`${node.type}.`, described(graph, name), isHeard ? "" : "Not heard."].join(" ").trim(),
    "data-focus": keyOf(node),
    title: name,
    onclick: () => choose(node),
  };
  const element = html("button.box", attributes, html("b", {}, node.name), caption && html("small", {}, caption));
  element.classList.toggle("modulator", !node.isAudio);
  element.classList.toggle("unheard", !isHeard);
  watch("chosenNode", (key) => element.setAttribute("aria-pressed", key === keyOf(node)));
  if (node.isAudio && !node.isHidden) {
    watchValue(`${name}.bypass`, (value) => element.classList.toggle("bypassed", isOn(value)));
  }
  return element;
}

/** With a mouse, a box can be dropped on a link, or on another box to go beside it. */
function dragging(move) {
  let dragged = null;
  return {
    from(element, name) {
      element.draggable = true;
      element.ondragstart = (event) => event.dataTransfer.setData("application/x-node", (dragged = name));
      element.ondragend = () => (dragged = null);
    },
    onto(element, place) {
      const takes = () => dragged !== null && !Object.values(place).includes(dragged);
      element.ondragover = element.ondragenter = () => !element.classList.toggle("aimed-at", takes());
      element.ondragleave = () => element.classList.remove("aimed-at");
      element.ondrop = () => {
        element.classList.remove("aimed-at");
        move(dragged, place);
        return false;
      };
    },
  };
}

function columnOfWires(wires, column, rows) {
  const own = wires.flatMap(({ link, pieces }) => pieces.filter((it) => it.column === column).map((it) => [link, it]));
  const paths = own.reverse().map(([link, { d }]) => svg(`path.is-${link.kind}`, { d }));
  const picture = svg("svg", { viewBox: `0 0 1 ${rows}`, preserveAspectRatio: "none", "aria-hidden": true }, paths);
  picture.style.gridArea = `1 / ${column + 1} / -1 / span 1`;
  const isBent = own.some(([, it]) => it.isBent);
  const width = { [BOX]: "max-content", [BUTTON]: "var(--small-target)" }[column % COLUMNS];
  return { picture, width: width ?? (isBent ? "var(--bend)" : "var(--stub)") };
}

/** `acts` has choose(node), add(place), move(name, place), openLoop(link) and wire(name). */
export function flow(graph, acts) {
  const { boxes, wires, rows, columns } = arrange(graph);
  const heard = graph.upstream(OUTPUT, EVERY_KIND);
  const drag = dragging(acts.move);

  function boxFor(name) {
    if (name === INPUT) return html("span.box.end", {}, "in");
    const label = `What goes out${graph.part === "song" ? "" : ` (${graph.part})`}`;
    if (name === OUTPUT) return html("button.box.end", { "aria-label": label, onclick: () => acts.wire(name) }, "out");
    const element = box(graph, name, heard.has(name), acts.choose);
    if (!graph.audio.includes(name)) return element;
    if (matchMedia("(pointer: fine)").matches) drag.from(element, name);
    drag.onto(element, { beside: name });
    return element;
  }

  function plus({ from, to }) {
    const [place, title] = [{ after: from, before: named(to) }, `Add between ${from} and ${named(to)}`];
    const attributes = {
      "aria-label": title,
      title,
      "data-focus": `${graph.part}/${from}`,
      onclick: () => acts.add(place),
    };
    const element = html("button.plus", attributes, html("span", {}, "+"));
    drag.onto(element, place);
    return element;
  }

  function loopLabel(link) {
    const title = `Open the loop from ${link.from} to ${link.to}`;
    return html(
      "button.plus.back",
      { "aria-label": title, title, onclick: () => acts.openLoop(link) },
      html("span", {}, "◀ loop"),
    );
  }

  const placed = [
    ...[...boxes].map(([name, cell]) => [boxFor(name), cell]),
    ...wires
      .filter((it) => it.button && ["audio", "loop"].includes(it.link.kind))
      .map((it) => [plus(it.link), it.button]),
    ...wires.filter((it) => it.link.kind === "loop").map((it) => [loopLabel(it.link), it.label]),
  ].sort(([, one], [, other]) => one.column - other.column || one.row - other.row);
  const drawn = Array.from({ length: columns }, (_, column) => columnOfWires(wires, column, rows));
  const diagram = html(
    "div.diagram",
    {},
    drawn.map((it) => it.picture),
    placed.map((it) => at(...it)),
  );
  diagram.style.gridTemplate = `repeat(${rows}, var(--row)) / ${drawn.map((it) => it.width).join(" ")}`;
  return diagram;
}
