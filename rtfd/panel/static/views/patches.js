// Trying patches, and starting a new one.

import { askName } from "../controls/dialog.js";
import { html } from "../dom.js";
import { ask } from "../link.js";
import { latest, publish, watch } from "../store.js";
import { library } from "./library.js";
import { mayLeave } from "./saving.js";

const search = {};

function isPlaying({ patch, origin }) {
  const show = latest("files")?.show;
  const names = [show?.file, show?.file.replace(/\.ya?ml$/i, "")].map((it) => it?.toLowerCase());
  return show?.origin === origin && names.includes(patch.split(/[/\\]/).at(-1).toLowerCase());
}

async function open(chosen) {
  if (isPlaying(chosen) || !(await mayLeave())) return;
  const reply = await ask({ do: "open", patch: chosen.patch, song: null });
  if (reply.ok && chosen.family === "instruments") publish({ hasKeyboard: true });
}

async function start() {
  if (!(await mayLeave())) return;
  const submit = (name) => ask({ do: "new", name });
  if (await askName("New patch", { verb: "Create", submit })) location.hash = "#edit";
}

export function patchesView() {
  const extra = html("button.primary", { onclick: start }, "New patch");
  const welcome = html("p.card", {}, "Nothing is playing yet. Press a patch to hear it, or start a new one.");
  watch("files", ({ show }) => (welcome.hidden = show !== null));
  return [welcome, library({ choose: open, search, isCurrent: isPlaying, extra })];
}

watch("files", ({ show }) => show === null && !location.hash && location.replace("#patches"));
