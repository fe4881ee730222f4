// A value as text. It takes whatever a patch takes.

import { ask } from "../link.js";
import { latest, watchValue } from "../store.js";
import { spoken } from "./buttons.js";
import { textField } from "./fields.js";

// Not s or kHz: beside those, a bare 350 is far likelier to mean ms or Hz.
const KEPT_UNIT = /(%| (ms|samples|dB|cents|deg|rpm|cm|m|beats?))$/;

function withUnit(typed, shown) {
  return /^[-+]?[\d.,]+$/.test(typed) ? typed + (shown.match(KEPT_UNIT)?.[0] ?? "") : typed;
}

export function entry({ address, allowed }) {
  const commit = (typed) => ask({ do: "set", address, value: withUnit(typed, latest(`=${address}`).text) });
  const input = textField(`${spoken(address)} value`, { title: allowed, commit });
  input.className = "entry";
  input.onfocus = () => input.select();
  input.onmousedown = (event) => {
    if (document.activeElement === input) return;
    event.preventDefault(); // The click would undo the selection.
    input.focus();
  };
  watchValue(address, ({ text }) => input.show(text ?? ""));
  return input;
}
