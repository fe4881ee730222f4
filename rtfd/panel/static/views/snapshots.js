// A song's snapshots, and what each holds.

import { askName } from "../controls/dialog.js";
import { html } from "../dom.js";
import { ask, sendToSong, tell } from "../link.js";
import { redrawn, watch } from "../store.js";
import { face, heading, movers, remover, row, tool } from "./rows.js";
import { inWords } from "./wording.js";

const add = () => askName("New snapshot", { verb: "Create", submit: (name) => ask({ do: "add_snapshot", name }) });

/** A line for each node. */
function holdings(values) {
  const nodes = new Map();
  for (const [address, text] of Object.entries(values)) {
    const [node, name = ""] = address.split(".");
    const words =
      name === "bypass" && node !== "host"
        ? text === "true"
          ? "off"
          : "on"
        : `${name.replaceAll("_", " ")} ${inWords(text)}`;
    nodes.set(node, [...(nodes.get(node) ?? []), words.trim()]);
  }
  const lines = [...nodes].flatMap(([node, words]) => [html("dt", {}, node), html("dd", {}, words.join(", "))]);
  return lines.length ? html("dl.holdings", {}, lines) : html("p.holdings", {}, "The song as it is written");
}

function snapshotRow({ name: snapshot, values }, index, all) {
  const onclick = () => sendToSong({ do: "snapshot", name: snapshot });
  const recall = face({ "aria-label": `Recall ${snapshot}`, onclick }, snapshot);
  watch("snapshot", (current) => recall.setAttribute("aria-current", current === snapshot));
  async function update() {
    if ((await ask({ do: "update_snapshot", snapshot })).ok) tell(`${snapshot} now holds the present sound.`);
  }
  const submit = (name) => ask({ do: "rename_snapshot", snapshot, name });
  const tools = [
    html(
      "button",
      { "aria-label": `Update ${snapshot}`, title: "Keep the present sound in it", onclick: update },
      "Update",
    ),
    movers(snapshot, index, all.length, { do: "move_snapshot", snapshot }),
    tool("rename", `Rename ${snapshot}`, () =>
      askName("Rename the snapshot", { value: snapshot, verb: "Rename", submit }),
    ),
    remover(`Delete ${snapshot}`, { do: "remove_snapshot", snapshot }),
  ];
  return row(recall, tools, holdings(values));
}

export function snapshotsView() {
  const words = "A snapshot keeps the knobs and switches as they are now, and brings them back at one press.";
  return html(
    "section.stack",
    {},
    heading("Snapshots", html("button.primary", { onclick: add }, "New snapshot")),
    html("p.hint", {}, words),
    redrawn(html("ol.rows"), ["snapshots"], (all) => all.map(snapshotRow)),
  );
}
