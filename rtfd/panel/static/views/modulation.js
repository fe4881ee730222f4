// Attaching an LFO or an envelope to a knob, and setting how far it moves it.

import { spoken } from "../controls/buttons.js";
import { withUnit } from "../controls/entry.js";
import { labelled, selectField, textField } from "../controls/fields.js";
import { html } from "../dom.js";
import { keyOf } from "../graph.js";
import { choose } from "./chosen-node.js";
import { nodeDialog, section } from "./wiring.js";

export const knobsOf = (node) => node.controls.filter((it) => it.canModulate);

function row(graph, name, { from: source, to: address, depth }) {
  const other = graph.nodes.get(source === name ? address.split(".")[0] : source);
  const [words, pair] = [`${source} ∿ ${spoken(address)}`, `${source} on ${spoken(address)}`];
  const commit = (typed) => graph.edit({ do: "modulate", address, source, depth: withUnit(typed, depth) });
  const detach = () => graph.edit({ do: "unmodulate", address, source });
  return html(
    "div.modulation",
    {},
    html("button.names", { title: `Go to ${other?.name}`, onclick: () => other && choose(keyOf(other)) }, words),
    html("label", {}, html("span", {}, "depth"), textField(`Depth of ${pair}`, { value: depth, commit })),
    html("button", { "aria-label": `Detach ${pair}`, onclick: detach }, "Detach"),
  );
}

/** A row for each knob that this node moves, and for each of its own that is moved. */
export const modulations = (graph, name) =>
  graph.wiring.modulations
    .filter((it) => it.from === name || it.to.split(".")[0] === name)
    .map((it) => row(graph, name, it));

function attachDialog(title, opened, name, knobsIn, sourcesIn) {
  return nodeDialog(title, opened, name, (graph, close) => {
    const choices = knobsIn(graph).map((it) => [it.address, spoken(it.address)]);
    if (!choices.length) return html("p", {}, "There is no knob to move yet. Add an effect first.");
    const knob = selectField("Knob", { choices });
    const attach = async (source) =>
      (await graph.edit({ do: "modulate", address: knob.value, ...source })).ok && close();
    const buttons = sourcesIn(graph).map(([text, source]) => html("button", { onclick: () => attach(source) }, text));
    const hint = "An LFO moves it to and fro. An envelope follows how hard you play.";
    return [labelled("Knob", knob), section("Move it with", hint, html("div.options", {}, buttons))];
  });
}

export function modulateDialog(opened, name) {
  const sources = (graph) => {
    const later = graph.downstream(name, ["audio", "side", "modulation"]);
    const present = [...graph.nodes].filter(([it, node]) => node.isModulator && !later.has(it));
    const made = [
      ["A new LFO", { type: "lfo" }],
      ["A new envelope", { type: "envelope" }],
    ];
    return [...made, ...present.map(([source]) => [source, { source }])];
  };
  return attachDialog(`Modulate ${name}`, opened, name, (graph) => knobsOf(graph.nodes.get(name)), sources);
}

/** The same, from the side of a modulator. */
export function targetDialog(opened, source) {
  const knobs = (graph) => [...graph.nodes].flatMap(([name, node]) => (name === source ? [] : knobsOf(node)));
  return attachDialog(`Attach ${source}`, opened, source, knobs, () => [[source, { source }]]);
}
