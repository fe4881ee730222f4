// The control for any declared parameter: its name, its widget, and buttons to reset it and to learn it.

import { html, named, write } from "../dom.js";
import { ask, send, sendToSong, set } from "../link.js";
import { isOn, latest, watch, watchValue } from "../store.js";
import { spoken, tapButton, toggle } from "./buttons.js";
import { entry } from "./entry.js";
import { selectField } from "./fields.js";
import { isMaster, knob } from "./knob.js";

function menu({ address, choices }) {
  const select = selectField(spoken(address), { choices, commit: (value) => ask({ do: "set", address, value }) });
  select.className = "";
  watchValue(address, ({ text }) => select.show(text));
  return select;
}

function onOff({ address }) {
  const button = toggle("button.on-off", address, { label: spoken(address) });
  watchValue(address, (value) => write(button, isOn(value) ? "on" : "off"));
  return button;
}

function action({ address }) {
  if (address === "host.tap") return tapButton();
  return html("button", { "aria-label": spoken(address), onclick: () => set(address) }, "Go");
}

/** A table is too long for a field, so only its rows are named. */
function table({ address }) {
  const element = html("span.hint", { title: "Edit it in the patch's file" });
  const said = (rows) => (rows.length > 2 ? `${rows.length} rows, ${rows[0]} to ${rows.at(-1)}` : rows.join(", "));
  watchValue(address, ({ rows }) => write(element, rows ? said(rows) : "None"));
  return element;
}

const WIDGETS = {
  knob: (declared) => [knob(declared), entry(declared)],
  entry,
  notes: entry,
  table,
  choice: menu,
  reader: menu,
  switch: onOff,
  button: action,
};

export function learnButton(address) {
  const isLearning = () => latest("learning") === address;
  const onclick = () => (isLearning() ? send({ do: "learn" }) : sendToSong({ do: "learn", address }));
  const button = html("button.learn", { "aria-label": `Learn ${spoken(address)}`, onclick });
  function show() {
    const sources = latest(`=${address}`)?.midi ?? [];
    const first = sources[0]?.replace(/ on channel.*/, "").replace(/^(cc|nrpn)/, (kind) => kind.toUpperCase());
    write(button, isLearning() ? "move it" : (first ?? "learn") + (sources.length > 1 ? " +" : ""));
    button.title = sources.length ? `Moved by ${sources.join(", ")}. Press to learn another.` : "Learn a MIDI control";
    button.classList.toggle("mapped", sources.length > 0);
    button.setAttribute("aria-pressed", isLearning());
  }
  watch("learning", show);
  watchValue(address, show);
  return button;
}

function resetButton(address) {
  const onclick = () => sendToSong({ do: "reset", address });
  const label = `Reset ${spoken(address)}`;
  const button = html("button.reset", { "aria-label": label, title: "Back to the saved value", onclick }, "↺");
  watchValue(address, (value) => (button.hidden = !value.isEdited || isMaster(address)));
  return button;
}

/** `extras` are more buttons, of the class `extra`. A `widget` takes the place of the usual one. */
export function control(declared, { extras = [], widget: given } = {}) {
  const { address, label, help, live, widget } = declared;
  return html(
    `div.control.is-${widget}`,
    { "data-address": address, title: help },
    named("span.label", label),
    html("div.widget", {}, given ?? WIDGETS[widget](declared)),
    html("div.extras", {}, live && learnButton(address), extras, resetButton(address)),
  );
}
