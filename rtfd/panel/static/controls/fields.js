// Text fields and menus. What is half typed is never overwritten by the host.

import { html } from "../dom.js";

let unfinished = null; // sends what is being typed
let sending = null; // whether the host took it
let hasAnswer = false;

/** Sends what is half typed. Resolves to false if the host refuses that, or what was typed just before. */
export function finishTyping() {
  unfinished?.();
  return sending ?? Promise.resolve(true);
}

/** Its `show(text)` gives it the host's value. `commit` gets what was typed, at Enter or when the field is left. */
export function textField(label, { value = "", commit, oninput, ...attributes } = {}) {
  const plain = { maxlength: 400, autocomplete: "off", autocapitalize: "off", enterkeyhint: "done", spellcheck: false };
  const input = html("input.field", { "aria-label": label, ...plain, ...attributes });

  function restore() {
    if (unfinished === finish) unfinished = null;
    input.isTyping = false;
    if (input.value === value) return;
    input.value = value;
    if (document.activeElement === input) input.select();
  }

  // A field also loses the focus when the song changes under it, and then half a number must not be sent.
  function finish() {
    if (input.closest("[inert]")) return; // The text waits for the host to come back.
    const typed = input.isTyping && input.isConnected ? input.value.trim() : null;
    restore();
    if (typed === null) return;
    hasAnswer = false;
    sending = Promise.resolve(commit(typed)).then((reply) => {
      hasAnswer = true;
      return reply?.ok !== false;
    });
  }

  input.show = (text) => {
    value = text;
    if (!input.isTyping) restore();
  };
  input.oninput = () => {
    [input.isTyping, input.isDone] = [true, false];
    if (commit) unfinished = finish;
    oninput?.(input.value);
  };
  restore();
  if (!commit) return input;

  input.addEventListener("keydown", (event) => {
    if (event.isComposing || !["Enter", "Escape"].includes(event.key)) return;
    if (input.isTyping) event.preventDefault(); // The key is used up: it closes no dialog.
    input.isDone = true; // It keeps the focus, and no longer the keys that play.
    if (event.key === "Escape") return restore();
    finish();
    if (matchMedia("(pointer: coarse)").matches) input.blur();
  });
  for (const name of ["focus", "pointerdown"]) input.addEventListener(name, () => (input.isDone = false));
  input.onblur = () => setTimeout(() => document.hasFocus() && document.activeElement !== input && finish());
  return input;
}

/** A choice is a text, or [value, text]. Its `show(value, choices?)` gives it the host's value, listed or not. */
export function selectField(label, { choices, value, commit, ...attributes }) {
  const select = html("select.field", { "aria-label": label, ...attributes });
  let listed = "";
  select.show = (chosen, offered = choices) => {
    [value, choices] = [chosen, offered];
    const pairs = choices.map((it) => (Array.isArray(it) ? it : [it, it]).map(String));
    const wanted = String(value ?? pairs[0]?.[0] ?? "");
    if (!pairs.some(([it]) => it === wanted)) pairs.push([wanted, wanted]);
    // New options would close an open menu.
    if (listed !== JSON.stringify(pairs)) {
      select.replaceChildren(...pairs.map(([it, text]) => html("option", { value: it }, text)));
    }
    [listed, select.value] = [JSON.stringify(pairs), wanted];
  };
  select.onchange = async () => (await commit?.(select.value))?.ok === false && select.show(value);
  select.show(value);
  return select;
}

/** A field under its visible name. */
export const labelled = (text, field) => html("label.labelled", {}, html("span", {}, text), field);

// A refusal stops only the press that sent the text.
for (const name of ["pointerdown", "keydown"]) addEventListener(name, () => hasAnswer && (sending = null), true);
// On a touch screen, the click on a button comes before the field knows that it was left.
addEventListener("click", (event) => event.target.closest("button, a") && finishTyping(), true);
