// The view for building a song and for the sound check: the signal flow, and every parameter.

import { spoken, toggle } from "../controls/buttons.js";
import { control, learnButton } from "../controls/control.js";
import { card, html, write } from "../dom.js";
import { graphOf, keyOf, PARTS } from "../graph.js";
import { ask } from "../link.js";
import { flow } from "../pictures/flow.js";
import { picture } from "../pictures/node.js";
import { readers } from "../pictures/readers.js";
import { readings } from "../pictures/readings.js";
import { spectrum } from "../pictures/spectrum.js";
import { isOn, latest, redrawn, watch, watchValue } from "../store.js";
import { absorbSecondTap } from "../touch.js";
import { addNode } from "./add-node.js";
import { choose, showChosen } from "./chosen-node.js";
import { chooseFile } from "./files.js";
import { modulations } from "./modulation.js";
import { nodeTools } from "./node-tools.js";
import { snapshots } from "./play.js";
import { openLoop, wiringDialog } from "./wiring.js";

const TITLES = { before: "Before every song", song: "This song", after: "After every song" };

const scrolled = {}; // for each part, so that an edit leaves its flow where it was

function scroller(graph, diagram) {
  const element = html("div.scroller", { onscroll: () => (scrolled[graph.part] = element.scrollLeft) }, diagram);
  function reveal() {
    const [box, frame] = [element.querySelector("[aria-pressed=true]"), element].map((it) =>
      it?.getBoundingClientRect(),
    );
    if (box) element.scrollLeft += Math.max(box.right + 48 - frame.right, 0) + Math.min(box.left - 48 - frame.left, 0);
  }
  queueMicrotask(() => (element.scrollLeft = scrolled[graph.part] ?? 0));
  watch("chosenNode", () => queueMicrotask(reveal));
  return element;
}

function chooseAndShow(node) {
  choose(keyOf(node));
  const [main, tools] = [document.querySelector("main"), document.querySelector(".tools")];
  const top = main.scrollTop;
  tools?.scrollIntoView({ block: "nearest" });
  if (main.scrollTop !== top) absorbSecondTap();
}

function partFlow(graph, isAlone) {
  const acts = {
    choose: chooseAndShow,
    add: (place) => addNode(graph, `Add after ${place.after}`, { here: place }),
    move: (node, place) => graph.edit({ do: "move_node", node, ...place }),
    openLoop: (link) => openLoop(graph, link),
    wire: (name) => wiringDialog(graph, name),
  };
  const title = isAlone ? "Signal flow" : TITLES[graph.part];
  const element = html("section.card.flow", { "aria-label": title });
  if (!isAlone) element.append(html("h2", {}, title));
  element.append(scroller(graph, flow(graph, acts)));
  return element;
}

function invitation(song, graph) {
  const add = html(
    "button.primary",
    { onclick: () => addNode(graph, "Add at the end", { last: {} }) },
    "Add an effect",
  );
  const words = graph.nodes.size
    ? "Press an effect to edit it."
    : "This song has no effects yet, so you hear the input.";
  return html("div.toolbar", {}, add, html("p.hint", {}, words), snapshots(song));
}

function missingParts(song, wiring) {
  const missing = song.set === null ? [] : PARTS.filter((it) => !wiring[it]);
  const add = async (part) => (await ask({ do: "add_part", part })).ok && document.querySelector("main").scrollTo(0, 0);
  const button = (part) => html("button", { onclick: () => add(part) }, `+ ${TITLES[part]}`);
  const hint = html(
    "p.hint",
    {},
    "A set can have effects that every song passes through, such as a gate or a limiter.",
  );
  return missing.length > 0 && card("The whole set", hint, html("div.options", {}, missing.map(button)));
}

function flows(song, wiring) {
  const graphs = PARTS.map((part) => graphOf(song, wiring, part)).filter(Boolean);
  const own = graphs.find((it) => it.part === "song");
  if (!own)
    return html("div.toolbar", {}, html("a.button.primary", { href: "#patches" }, "Open a patch, or start a new one"));
  return [invitation(song, own), ...graphs.map((it) => partFlow(it, graphs.length === 1))];
}

function power(node, element) {
  const address = `${node.name}.bypass`;
  const button = toggle("button.on-off", address, { label: node.name, isInverted: true });
  watchValue(address, (value) => {
    write(button, isOn(value) ? "off" : "on");
    element.classList.toggle("bypassed", isOn(value));
  });
  return html("div.power", { "data-address": address }, learnButton(address), button);
}

function fileButton({ address }, song) {
  const fileName = () => latest(`=${address}`).text.replace(/^"|"$/g, "").split("/").at(-1);
  const submit = (file) =>
    ask({ song: song.index, address, ...(file ? { do: "set_file", file } : { do: "set_value", value: "auto" }) });
  const onclick = () =>
    chooseFile("response", { current: fileName() === "auto" ? null : fileName(), none: "Built in", submit });
  const button = html("button.file", { "aria-label": `Choose the ${spoken(address)}`, onclick });
  watchValue(address, () => write(button, fileName() === "auto" ? "Built in" : fileName()));
  return button;
}

function controlOf(declared, song) {
  const element = control(declared, { widget: declared.isFile ? fileButton(declared, song) : undefined });
  const sources = song.modulations.filter(({ to }) => to === declared.address).map(({ from }) => from);
  element.classList.toggle("modulated", sources.length > 0);
  if (sources.length) element.title += `. Modulated by ${sources.join(", ")}`;
  return element;
}

function editing(node, song) {
  return redrawn(html("div.editing"), ["wiring"], (wiring) => {
    const graph = graphOf(song, wiring, node.part ?? "song");
    if (!graph) return [];
    if (node.isHidden)
      return [nodeTools(graph, node), html("p.hint", {}, "Another node has its name. Rename one to reach its knobs.")];
    return [nodeTools(graph, node), ...modulations(graph, node.name)];
  });
}

function nodeCard(node, song, isChosen) {
  const element = html("section.card.node", { "aria-label": node.name });
  const controls = node.controls.filter((it) => it.label !== "bypass").map((it) => controlOf(it, song));
  const kind = [node.type !== node.name && node.type, !node.isHidden && node.part].filter(Boolean).join(" · ");
  const name = html("h2", { title: node.summary }, node.name, kind !== "" && html("small", {}, kind));
  const top = html("div.top", {}, name, !node.isHidden && [readings(node.name), node.isAudio && power(node, element)]);
  element.append(top, isChosen ? editing(node, song) : "", picture(node) ?? "", html("div.controls", {}, controls));
  element.classList.toggle("chosen", isChosen);
  element.style.setProperty("--controls", controls.length);
  return element;
}

function hostCard(song) {
  const top = html("div.top", {}, html("h2", {}, "host", html("small", {}, "tempo, tuning, levels and actions")));
  const controls = html(
    "div.controls",
    {},
    song.globals.map((it) => control(it)),
  );
  const element = html("section.card.node", { "aria-label": "host" }, top, controls);
  element.style.setProperty("--controls", song.globals.length);
  return element;
}

/** The chosen node is first, under the flow. The rest are in signal order, with each part's modulators last. */
function cards(song, key) {
  const place = (node) => (keyOf(node) === key ? -1 : 2 * PARTS.indexOf(node.part ?? "song") + !node.isAudio);
  const shown = song.nodes.filter((it) => !it.isHidden || keyOf(it) === key);
  shown.sort((one, other) => place(one) - place(other));
  return [...shown.map((it) => nodeCard(it, song, keyOf(it) === key)), hostCard(song)];
}

export function editView(song) {
  showChosen();
  return [
    redrawn(html("div.flows"), ["wiring"], (wiring) => flows(song, wiring)),
    redrawn(html("div.nodes"), ["chosenNode"], (key) => cards(song, key)),
    html(
      "aside",
      {},
      spectrum(),
      readers(song),
      redrawn(html("div.parts"), ["wiring"], (it) => missingParts(song, it)),
    ),
  ];
}
