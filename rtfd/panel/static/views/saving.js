// Undo, Save and their kin, and the account of what is not saved.

import { askName, buttonRow, confirm, dialog } from "../controls/dialog.js";
import { finishTyping } from "../controls/fields.js";
import { html, write } from "../dom.js";
import { ask, tell } from "../link.js";
import { latest, redrawn, watch } from "../store.js";
import { copyList } from "./copies.js";

const NOT_KEPT = {
  master: "a master control, which no file holds",
  hold: "a freeze, which would start empty",
  setting: "given with --set",
  scale: "the song keeps its Scala scale",
};

export const isBlank = (song) => song.set === null && song.nodes.length === 0;

/** What is half typed counts, and if that is refused nothing more is done. Resolves to whether it was done. */
async function act(name) {
  if (!(await finishTyping())) return false;
  const reply = await ask({ do: name });
  if (reply.ok) tell(reply.notice ?? reply.words);
  return reply.ok;
}

const save = () => act("save");

async function saveAs(isSet = false) {
  if (!(await finishTyping())) return;
  const song = latest("song");
  async function submit(name) {
    const order = { do: "save_as", name, whole_set: isSet, song: song.index };
    const reply = await ask(order, { isQuiet: true });
    if (!reply.ok && !reply.isTaken) tell(reply.error, true);
    if (!reply.isTaken) return reply;
    const words = `There is a patch named “${name}” already. This one would take its place, and Undo cannot bring it back.`;
    return (await confirm("Replace it?", words, "Replace")) ? ask({ ...order, replace: true }) : reply;
  }
  const title = isSet ? "Save the set list as" : "Save as";
  const reply = await askName(title, { value: isSet ? song.set : song.name, verb: "Save", submit });
  if (!reply) return;
  const left = Object.entries(latest("unsaved").notKept).map(([address, why]) => `${address} (${NOT_KEPT[why]})`);
  tell(`${reply.words}.${left.length ? ` Not kept: ${left.join(", ")}.` : ""}`);
}

const valueOf = (address) => `${address}: ${latest(`=${address}`)?.text ?? ""}`;
const fileOf = ({ file, isNew, isShipped }) =>
  file + (isShipped ? ", as a copy of your own" : isNew ? ", which is new" : "");

function list(title, lines) {
  const items = lines.map((it) => html("li", {}, it));
  return items.length > 0 && html("div", {}, html("h3", {}, title), html("ul", {}, items));
}

function account() {
  return redrawn(html("div.account"), ["unsaved", "edited"], ({ files, values, notKept }, isEdited) => [
    !isEdited && html("p", {}, "There is nothing to save."),
    list("Save writes the edits to", files.map(fileOf)),
    list("Save writes these turned values, which a change of song would drop", values.map(valueOf)),
    list(
      "Save does not keep",
      Object.entries(notKept).map(([address, why]) => `${valueOf(address)} (${NOT_KEPT[why]})`),
    ),
  ]);
}

/** Before another show is opened. Resolves to whether to go on. */
export async function mayLeave() {
  await finishTyping();
  const isEmpty = isBlank(latest("song")) && latest("unsaved").files.every((it) => it.isNew);
  if (!latest("edited") || isEmpty) return true;
  const build = (close) => [
    account(),
    latest("unsaved").files.length > 0 && html("p.hint", {}, "Edits that are not saved are kept as a copy, under More."),
    buttonRow(
      html("button", { autofocus: "", onclick: () => close() }, "Cancel"),
      html("button", { onclick: () => close(true) }, "Don’t save"),
      html("button.primary", { onclick: async () => (await save()) && close(true) }, "Save"),
    ),
  ];
  return (await dialog("Save first?", build)) === true;
}

function more() {
  dialog("Saving", (close) => {
    const button = (text, action) => html("button", { onclick: () => (close(), action()) }, text);
    const revert = button("Revert", () => act("revert"));
    revert.title = "Go back to what is saved. Undo brings the edits back.";
    watch("unsaved", ({ files }) => (revert.disabled = files.every((it) => it.isNew)));
    const ofSet = latest("song").set !== null && button("Save the set list as…", () => saveAs(true));
    return [account(), buttonRow(button("Save as…", saveAs), ofSet, revert), copyList(close, mayLeave)];
  });
}

/** It is never `disabled`, which would drop the focus at the last step. */
function stepButton(name, label, icon) {
  const onclick = () => act(name);
  const button = html("button.step", { "aria-label": label, onclick }, html("i", {}, icon), html("span", {}, label));
  watch("history", (history) => {
    button.setAttribute("aria-disabled", !history[name]);
    button.title = history[name] ? `${label}: ${history[name]}` : `There is nothing to ${name}`;
  });
  return button;
}

export function saving() {
  const [name, state] = [html("h1"), html("small")];
  const button = html("button.save", { onclick: save }, "Save");
  watch("song", (song) => write(name, song.name));
  watch("edited", (isEdited) => {
    write(state, isEdited ? "Not saved" : "");
    button.classList.toggle("primary", isEdited);
  });
  const steps = [stepButton("undo", "Undo", "↶"), stepButton("redo", "Redo", "↷")];
  const rest = html("button.more", { "aria-label": "More", title: "Save as, Revert, and what is not saved" }, "⋯");
  rest.onclick = more;
  return html("div.saving", {}, html("div", {}, name, state), steps, button, rest);
}

/** In a show, Undo has no key: nothing there would show what it had changed. */
export function listenForSavingKeys() {
  addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey) || event.altKey || latest("link") !== "open") return;
    const key = (event.shiftKey ? "shift " : "") + event.key.toLowerCase();
    const step = !event.target.isTyping && latest("view") !== "play" && { z: "undo", y: "redo", "shift z": "redo" }[key];
    const action = step ? () => act(step) : { s: save, "shift s": saveAs }[key];
    if (!action) return;
    event.preventDefault();
    if (!event.repeat && !document.querySelector("dialog[open]")) action();
  });
}

/** In the Play view it is expected: each song starts as it is written. */
export function tellOfDroppedValues() {
  let [song, turned] = [null, []];
  watch("song", (next) => {
    const hasLeft = song && next.index !== song.index && String(next.songs) === String(song.songs);
    if (hasLeft && turned.length && latest("view") !== "play") {
      tell(`What was turned in ${song.name} was not saved: ${turned.join(", ")}.`, true);
    }
    song = next;
  });
  watch("unsaved", ({ values }) => (turned = values));
}
