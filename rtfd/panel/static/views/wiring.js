// Dialogs that change a node's place: where it goes, what it takes, and its feedback loops.

import { confirm, dialog } from "../controls/dialog.js";
import { html } from "../dom.js";
import { graphOf, INPUT, named, OUTPUT } from "../graph.js";
import { redrawn } from "../store.js";
import { editAndChoose } from "./chosen-node.js";

export function section(title, hint, ...children) {
  const heading = [html("h3", {}, title), hint && html("p.hint", {}, hint)];
  return html("div.setting", { role: "group", "aria-label": title }, heading, ...children);
}

/** A dialog that follows the edits to one node. `build(graph, close)` gives its contents. */
export function nodeDialog(title, opened, name, build) {
  return dialog(title, (close) =>
    redrawn(html("div.settings"), ["song", "wiring"], (song, wiring) => {
      const graph = song.index === opened.song && graphOf(song, wiring, opened.part);
      return graph && (name === OUTPUT || graph.nodes.has(name))
        ? build(graph, close)
        : html("p", {}, "The song has changed, and this node is no longer playing.");
    }),
  );
}

/** A row of buttons, each of which does one edit and closes the dialog. */
function picks(names, edit, close) {
  const button = (name) => html("button", { onclick: async () => (await edit(name)).ok && close() }, name);
  return html("div.options", {}, names.map(button));
}

export function moveDialog(opened, node) {
  return nodeDialog(`Move ${node}`, opened, node, (graph, close) => {
    const others = graph.audio.filter((it) => it !== node);
    const to = (key, names) => picks(names, (it) => graph.edit({ do: "move_node", node, [key]: named(it) }), close);
    return [
      section("After", "", to("after", [INPUT, ...others])),
      section("Before", "", to("before", [...others, named(OUTPUT)])),
      others.length > 0 && section("Beside", "On a parallel path.", to("beside", others)),
    ];
  });
}

export async function openLoop(graph, { from, to }) {
  const words = `${from} will no longer feed ${to}. What is only there for the loop is removed.`;
  if (await confirm("Open the loop?", words, "Open the loop"))
    graph.edit({ do: "open_loop", source: from, target: to });
}

/** What comes after a node is left out: that would be a loop. */
function sourceSwitches(graph, node, chosen, sidechain) {
  const later = graph.downstream(node, ["audio", "side", "modulation"]);
  function button(name) {
    const inputs = chosen.includes(name) ? chosen.filter((it) => it !== name) : [...chosen, name];
    const onclick = () => graph.edit({ do: "set_inputs", node: named(node), inputs, sidechain });
    return html("button", { "aria-pressed": chosen.includes(name), onclick }, name);
  }
  return html("div.options", {}, [INPUT, ...graph.audio].filter((it) => !later.has(it)).map(button));
}

function inputs(graph, node, close) {
  const chosen = (node === OUTPUT ? graph.wiring.out : graph.wiring.inputs[node]) ?? [];
  const nodes = graph.sources(node);
  const onclick = async () => (await editAndChoose(graph, { do: "join_paths", nodes })).ok && close();
  const join = nodes.length > 1 && html("button", { onclick }, "Join these paths in a gain");
  return section(
    "Takes sound from",
    "Those that are lit are added up.",
    sourceSwitches(graph, node, chosen, false),
    join,
  );
}

function sidechain(graph, node) {
  const switches = sourceSwitches(graph, node, graph.wiring.sidechains[node] ?? [], true);
  return section("Sidechain", "What it reacts to. With none lit, that is the sound that it takes.", switches);
}

function loops(graph, source, close) {
  const own = graph.links.filter((it) => it.kind === "loop" && [it.from, it.to].includes(source));
  const opener = (link) =>
    html(
      "button",
      { onclick: () => (close(), openLoop(graph, link)) },
      `Open the loop from ${link.from} to ${link.to}`,
    );
  const earlier = graph.upstream(source);
  const edit = (target) => editAndChoose(graph, { do: "close_loop", source, target });
  const hint = "Closes a loop through a gain at -9 dB, and through a delay unless it ends at one.";
  return section(
    "Feed back to",
    hint,
    picks(
      graph.audio.filter((it) => earlier.has(it)),
      edit,
      close,
    ),
    own.map(opener),
  );
}

export function wiringDialog(opened, name) {
  return nodeDialog(name === OUTPUT ? "What goes out" : `Wiring of ${name}`, opened, name, (graph, close) => {
    const node = graph.nodes.get(name);
    return [
      (!node || node.listens) && inputs(graph, name, close),
      node?.hasSidechain && sidechain(graph, name),
      node?.isAudio && loops(graph, name, close),
    ];
  });
}
