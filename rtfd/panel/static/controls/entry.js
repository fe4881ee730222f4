// A value as text. It takes whatever a patch takes.

import { html } from "../dom.js";
import { ask } from "../link.js";
import { latest, watchValue } from "../store.js";
import { spoken } from "./buttons.js";
import { buttonRow, dialog } from "./dialog.js";
import { textField } from "./fields.js";

// Not s or kHz: beside those, a bare 350 is far likelier to mean ms or Hz.
const KEPT_UNIT = /(%| (ms|samples|dB|cents|deg|rpm|mm|cm|m|ft|st|beats?|bars?))$/;
const LEAP_DB = 12;
const MASTER_LEAP_DB = 3;

export function withUnit(typed, shown) {
  return /^[-+−]?[\d.,]+$/.test(typed) ? typed + (shown.match(KEPT_UNIT)?.[0] ?? "") : typed;
}

/** A level that has lost its minus sign is a blast, so a leap to above 0 dB is asked about. */
async function meant(address, value, shown) {
  const decibels = Number(value.match(/^([\d.,]+) ?dB$/i)?.[1].replace(",", "."));
  const rise = decibels - (shown.endsWith("dB") ? parseFloat(shown) : 0);
  if (!(decibels > 0 && rise > (address.startsWith("host.") ? MASTER_LEAP_DB : LEAP_DB))) return value;
  return dialog("Plus or minus?", (close) => [
    html("p", {}, `${address} is at ${shown}. Type + or − first, and you are not asked.`),
    buttonRow(
      html("button", { autofocus: "", onclick: () => close() }, "Cancel"),
      html("button", { onclick: () => close(`-${decibels} dB`) }, `−${decibels} dB`),
      html("button.danger", { onclick: () => close(`${decibels} dB`) }, `+${decibels} dB`),
    ),
  ]);
}

export function entry({ address, allowed }) {
  async function commit(typed) {
    const [shown, song] = [latest(`=${address}`).text, latest("song").index];
    const value = await meant(address, withUnit(typed, shown), shown);
    if (value === undefined) return { ok: false };
    return ask({ do: "set", address, value, ...(!address.startsWith("host.") && { song }) });
  }
  const input = textField(`${spoken(address)} value`, { title: allowed, commit });
  input.className = "entry";
  input.takesNoLetters = address === "tempo";
  input.onfocus = () => input.select();
  input.onmousedown = (event) => {
    if (document.activeElement === input) return;
    event.preventDefault(); // The click would undo the selection.
    input.focus();
  };
  watchValue(address, ({ text }) => input.show(text ?? ""));
  return input;
}
