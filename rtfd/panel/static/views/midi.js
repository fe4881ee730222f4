// The mappings of the song and of its set.

import { dialog } from "../controls/dialog.js";
import { textField } from "../controls/fields.js";
import { html } from "../dom.js";
import { sendToSong } from "../link.js";
import { redrawn } from "../store.js";
import { editMapping } from "./mapping.js";
import { face, heading, matches, movers, remover, row } from "./rows.js";
import { sentence, sourceName, targetName, targetsIn } from "./wording.js";

const PARTS = {
  song: "In this song",
  set: "In every song of the set",
  before: "Before every song",
  after: "After every song",
};

async function learn(song) {
  const build = (close) => {
    const rows = targetsIn(song).map(({ address, help }) => {
      const name = targetName(address);
      return face({ "aria-label": name, onclick: () => close(address) }, name, help);
    });
    const oninput = (typed) => rows.forEach((it) => (it.hidden = !matches(typed, it.getAttribute("aria-label"))));
    const search = textField("Search the parameters", { type: "search", placeholder: "Search", oninput });
    return [search, html("div.library-shelf", {}, rows)];
  };
  const address = await dialog("Learn a control for", build, { isWide: true });
  if (address) sendToSong({ do: "learn", address, song: song.index });
}

function mappingRow(entry, index, all, song) {
  const { mapping, fields } = entry;
  const name = `${sourceName(fields)} to ${fields.to.map(targetName).join(" and ")}`;
  const words = sentence(entry, targetsIn(song));
  const attributes = {
    "aria-label": `Change ${name}`,
    "aria-description": words,
    onclick: () => editMapping(song, entry),
  };
  return row(face(attributes, sourceName(fields), words), [
    movers(name, index, all.length, { do: "move_mapping", mapping }),
    remover(`Delete ${name}`, { do: "remove_mapping", mapping }),
  ]);
}

function lists(mappings, song) {
  if (!mappings.length)
    return html(
      "p.hint",
      {},
      "No pedal or knob works anything yet. Learn one: choose a parameter, and move the control.",
    );
  return Object.entries(PARTS).flatMap(([part, title]) => {
    const rows = mappings.filter((it) => it.part === part).map((...each) => mappingRow(...each, song));
    return rows.length ? [song.set !== null && html("h2", {}, title), html("ol.rows", {}, rows)] : [];
  });
}

export function midiView(song) {
  const adders = [
    html("button", { onclick: () => editMapping(song) }, "Add by hand"),
    html("button.primary", { onclick: () => learn(song) }, "Learn"),
  ];
  const all = redrawn(html("div.stack"), ["mappings"], (mappings) => lists(mappings, song));
  return html("section.stack", {}, heading("Mappings", adders), all);
}
