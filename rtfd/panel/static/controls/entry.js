// A value as text. It takes whatever a patch takes.

import { html } from "../dom.js";
import { set } from "../link.js";
import { latest, watchValue } from "../store.js";
import { spoken } from "./buttons.js";

// Not s or kHz: beside those, a bare 350 is far likelier to mean ms or Hz.
const KEPT_UNIT = /(%| (ms|samples|dB|cents|deg|rpm))$/;

function withUnit(typed, shown) {
  return /^[-+]?[\d.,]+$/.test(typed) ? typed + (shown.match(KEPT_UNIT)?.[0] ?? "") : typed;
}

export function entry({ address, allowed }) {
  const input = html("input.entry", {
    "aria-label": `${spoken(address)} value`,
    title: allowed,
    maxlength: 400,
    autocomplete: "off",
    autocapitalize: "off",
    enterkeyhint: "done",
    spellcheck: false,
  });
  let isTyping = false;

  function restore() {
    isTyping = false;
    input.value = latest(`=${address}`)?.text ?? "";
  }

  input.onfocus = () => input.select();
  input.onmousedown = (event) => {
    if (document.activeElement === input) return;
    event.preventDefault(); // The click would undo the selection.
    input.focus();
  };
  input.oninput = () => (isTyping = true);
  input.onkeydown = (event) => {
    if (event.key === "Escape") restore();
    if (event.key === "Enter") commit();
    if (event.key === "Enter" && matchMedia("(pointer: coarse)").matches) input.blur();
  };
  // A field also loses the focus when the song changes under it, and then half a number must not be sent.
  input.onblur = () => setTimeout(() => input.isConnected && document.hasFocus() && commit());

  function commit() {
    if (isTyping) set(address, withUnit(input.value.trim(), latest(`=${address}`).text));
    restore();
  }

  watchValue(address, () => isTyping || restore());
  return input;
}
