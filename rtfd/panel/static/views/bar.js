// What is above every view but Play: the way to the others, and Undo and Save.

import { html } from "../dom.js";
import { refillable, watch } from "../store.js";
import { copyOffer } from "./copies.js";
import { mayLeave, saving } from "./saving.js";

const SECTIONS = {
  edit: "Effects",
  patches: "Patches",
  set: "Set",
  snapshots: "Snapshots",
  midi: "MIDI",
  tuning: "Tuning",
  devices: "Devices",
};

function tab([view, text]) {
  const link = html("a.button", { href: `#${view}` }, text);
  watch("view", (shown) => link.setAttribute("aria-current", shown === view ? "page" : "false"));
  return link;
}

export function bar() {
  const element = html("section.editing-bar", { "aria-label": "Editing" });
  const fill = refillable(element);
  const tabs = () => html("nav", { "aria-label": "What to edit" }, Object.entries(SECTIONS).map(tab));
  element.hidden = true;
  watch("view", (view) => {
    if (element.hidden === (view === "play")) return;
    element.hidden = view === "play";
    fill(() => !element.hidden && [tabs(), saving(), copyOffer(mayLeave)]);
  });
  return element;
}
