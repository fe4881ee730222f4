// What can be done to the chosen node.

import { askName } from "../controls/dialog.js";
import { html } from "../dom.js";
import { INPUT, OUTPUT } from "../graph.js";
import { tell } from "../link.js";
import { absorbSecondTap } from "../touch.js";
import { addNode } from "./add-node.js";
import { editAndChoose } from "./chosen-node.js";
import { knobsOf, modulateDialog, targetDialog } from "./modulation.js";
import { moveDialog, wiringDialog } from "./wiring.js";

/** It swaps with its neighbour, if it has only one on that side. */
function step(graph, node, side, neighbours, label, sign) {
  const onclick = () => graph.edit({ do: "move_node", node, [side]: neighbours[0] });
  const button = html("button.nudge", { "aria-label": label, title: label, onclick }, sign);
  button.disabled = neighbours.length !== 1 || [INPUT, OUTPUT].includes(neighbours[0]);
  return button;
}

async function remove(graph, node) {
  absorbSecondTap();
  if ((await graph.edit({ do: "remove_node", node })).ok) tell(`Removed ${node}. Undo brings it back.`);
}

export function nodeTools(graph, node) {
  const name = graph.nameOf(node);
  const tool = (text, onclick) => html("button", { onclick }, text);
  const places = { "In parallel": { beside: name }, Before: { before: name }, After: { after: name } };
  const submit = (to) => editAndChoose(graph, { do: "rename_node", node: name, name: to });
  const placing = [
    step(graph, name, "before", graph.sources(name), "Move earlier", "◀"),
    step(graph, name, "after", graph.targets(name), "Move later", "▶"),
    tool("Move", () => moveDialog(graph, name)),
    tool("Add beside", () => addNode(graph, `Add beside ${name}`, places)),
  ];
  return html(
    "div.tools",
    { role: "group", "aria-label": `Edit ${name}` },
    node.isAudio && placing,
    node.isModulator && !node.isHidden && tool("Attach", () => targetDialog(graph, name)),
    (node.isAudio || node.listens) && tool("Wiring", () => wiringDialog(graph, name)),
    knobsOf(node).length > 0 && tool("Modulate", () => modulateDialog(graph, name)),
    tool("Rename", () => askName(`Rename ${name}`, { value: name, verb: "Rename", submit })),
    tool("Remove", () => remove(graph, name)),
  );
}
