// Modal dialogs. Escape closes one, and the focus goes back to where it was.

import { html, write } from "../dom.js";
import { focusIn, refocus } from "../focus.js";
import { set } from "../link.js";
import { refillable, watch } from "../store.js";
import { absorbSecondTap } from "../touch.js";
import { labelled, textField } from "./fields.js";

/** `build(close)` gives the contents. Resolves to what `close` was given, or to undefined if it is dismissed. */
export function dialog(title, build, { isWide = false } = {}) {
  const [opener, place] = [document.activeElement, focusIn(document.body)];
  const element = html(isWide ? "dialog.wide" : "dialog", { "aria-label": title });
  const fill = refillable(element);
  return new Promise((resolve) => {
    function close(answer) {
      if (!element.isConnected) return;
      element.close();
      element.remove();
      fill(() => []);
      if (opener.isConnected) opener.focus({ preventScroll: true });
      else refocus(document.body, place && { ...place, typed: null });
      absorbSecondTap();
      resolve(answer);
    }
    element.onclose = () => close();
    fill(() => [top(title, close), refusal(), html("div.contents", {}, build(close))]);
    document.body.append(element);
    element.showModal();
    const first = ["[autofocus]", ".contents :is(input, select, button):enabled"].map((it) => element.querySelector(it));
    (first[0] ?? first[1])?.focus();
    absorbSecondTap();
  });
}

/** A dialog locks the header, and the sound goes on. */
function top(title, close) {
  const panic = html("button.panic", { onclick: () => set("host.panic") }, "Panic");
  const dismiss = html("button.close", { "aria-label": "Close", onclick: () => close() }, "✕");
  return html("div.top", {}, html("h2", {}, title), panic, dismiss);
}

/** The toast lies behind a dialog. */
function refusal() {
  const element = html("p.refusal", { role: "alert" });
  let isOpen = false;
  watch("notice", ({ notice, isWarning }) => isOpen && isWarning && write(element, notice));
  isOpen = true;
  return element;
}

export const buttonRow = (...buttons) => html("div.button-row", {}, ...buttons);

/** Resolves to whether the button named `verb` was pressed. */
export async function confirm(title, words, verb) {
  const build = (close) => [
    html("p", {}, words),
    buttonRow(
      html("button", { autofocus: "", onclick: () => close() }, "Cancel"),
      html("button.danger", { onclick: () => close(true) }, verb),
    ),
  ];
  return (await dialog(title, build)) === true;
}

/** It stays open for as long as `submit(name)` gives a refusal. Resolves to the reply, or to undefined. */
export function askName(title, { value = "", label = "Name", verb = "OK", submit, extras = [] }) {
  return dialog(title, (close) => {
    const field = textField(label, { value, maxlength: 100, autofocus: "", required: "" });
    let isWaiting = false;
    async function onsubmit(event) {
      event.preventDefault();
      if (isWaiting) return;
      isWaiting = true;
      const reply = await submit(field.value.trim());
      isWaiting = false;
      if (reply?.ok === false) field.focus();
      else close(reply);
    }
    field.addEventListener("focus", () => field.select(), { once: true });
    const cancel = html("button", { type: "button", onclick: () => close() }, "Cancel");
    const buttons = buttonRow(cancel, html("button.primary", {}, verb));
    return html("form", { onsubmit }, labelled(label, field), extras, buttons);
  });
}
