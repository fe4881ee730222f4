// Undo, Save and their kin.

import { finishTyping } from "../controls/fields.js";
import { html, write } from "../dom.js";
import { ask, tell } from "../link.js";
import { watch } from "../store.js";

async function save() {
  if (!(await finishTyping())) return;
  const reply = await ask({ do: "save" });
  if (reply.ok) tell(reply.notice);
}

export function saving() {
  const [name, state] = [html("h1"), html("span.hint")];
  const button = html("button.save", { onclick: save }, "Save");
  watch("song", (song) => write(name, song.name));
  watch("edited", (isEdited) => {
    write(state, isEdited ? "Not saved" : "");
    button.classList.toggle("primary", isEdited);
  });
  return html("div.saving", {}, name, state, button);
}
