// The set list: its songs and their order.

import { askName, dialog } from "../controls/dialog.js";
import { labelled, textField } from "../controls/fields.js";
import { card, html } from "../dom.js";
import { ask, sendToSong, tell } from "../link.js";
import { latest } from "../store.js";
import { library } from "./library.js";
import { face, heading, movers, remover, row, tool } from "./rows.js";

function addExisting() {
  let isWaiting = false;
  const build = (close) => {
    async function choose({ patch, name }) {
      if (isWaiting) return;
      isWaiting = true;
      const reply = await ask({ do: "add_song", patch, song: null });
      isWaiting = false;
      if (!reply.ok) return;
      close();
      tell(`Added ${name} at the end.`);
    }
    return library({ choose, isOffered: (it) => it.family !== "sets" });
  };
  dialog("Add a song", build, { isWide: true });
}

const addEmpty = () =>
  askName("New song", { verb: "Create", submit: (name) => ask({ do: "add_song", name, song: null }) });
const makeSet = () => askName("New set list", { verb: "Create", submit: (name) => ask({ do: "make_set", name }) });

function songRow(title, index, song) {
  const which = { index, title, song: null };
  function submit(name) {
    const { songs } = latest("song"); // Its place may have changed while the name was typed.
    const place = songs[index] === title ? index : songs.indexOf(title);
    return ask({ do: "rename_song", ...which, index: place, name });
  }
  const onclick = () => sendToSong({ do: "song", index });
  const attributes = { "aria-label": `Go to ${title}`, "aria-current": index === song.index, onclick };
  return row(face(attributes, title, null, String(index + 1)), [
    movers(title, index, song.songs.length, { do: "move_song", ...which }),
    tool("rename", `Rename ${title}`, () => askName("Rename the song", { value: title, verb: "Rename", submit })),
    remover(`Remove ${title}`, { do: "remove_song", ...which }, song.songs.length > 1),
  ]);
}

function songs(song) {
  const adders = [
    html("button", { onclick: addEmpty }, "New song"),
    html("button.primary", { onclick: addExisting }, "Add a song"),
  ];
  return [
    heading(song.set, adders),
    html(
      "ol.rows",
      {},
      song.songs.map((it, index) => songRow(it, index, song)),
    ),
  ];
}

function offer(song) {
  const words = `A set list plays songs in order, with no gap between them. ${song.name} will be its first.`;
  return [
    heading("No set list", html("button.primary", { onclick: makeSet }, "Make a set list")),
    html("p.hint", {}, words),
  ];
}

function names(song) {
  const field = (label, value, key, part) =>
    labelled(label, textField(label, { value, commit: (text) => ask({ do: "set_title", [key]: text, part }) }));
  const element = card(
    "Names",
    song.set !== null && field("Set list", song.set, "name", "set"),
    field("This song", song.name, "name"),
    field("Its description", song.description ?? "", "description"),
  );
  element.classList.add("stack");
  return element;
}

export const setView = (song) => [
  html("section.stack", {}, song.set === null ? offer(song) : songs(song)),
  names(song),
];
