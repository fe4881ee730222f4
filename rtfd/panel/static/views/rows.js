// Lists whose rows can be pressed, ordered and removed.

import { html, svg } from "../dom.js";
import { ask, tell } from "../link.js";
import { absorbSecondTap } from "../touch.js";

const ICONS = {
  up: "M12 19V5M6 11l6-6 6 6",
  down: "M12 5v14M6 13l6 6 6-6",
  rename: "M4 20l1-5L16 4l4 4L9 19zM13 7l4 4",
  remove: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
};

export function tool(icon, label, onclick, isPossible = true) {
  const drawing = svg("svg", { viewBox: "0 0 24 24", "aria-hidden": true }, svg("path", { d: ICONS[icon] }));
  // One that is `disabled` would lose the focus when its row reaches the end.
  const state = isPossible ? { onclick } : { "aria-disabled": true };
  return html("button.row-tool", { type: "button", "aria-label": label, title: label, ...state }, drawing);
}

/** For an edit after which another row lies under the finger. */
function rearrange(order) {
  absorbSecondTap();
  return ask(order);
}

/** `order` is the command, less its `to`. */
export function movers(name, index, count, order) {
  return [
    tool("up", `Move ${name} up`, () => rearrange({ ...order, to: index - 1 }), index > 0),
    tool("down", `Move ${name} down`, () => rearrange({ ...order, to: index + 1 }), index < count - 1),
  ];
}

export function remover(label, order, isPossible = true) {
  async function remove() {
    if ((await rearrange(order)).ok) tell("Removed. Undo brings it back.");
  }
  return tool("remove", label, remove, isPossible);
}

/** A row's own button. */
export function face(attributes, title, detail, mark) {
  const words = html("span", {}, html("b", {}, title), detail && html("small", {}, detail));
  return html("button.row-face", attributes, mark && html("i", {}, mark), words);
}

export const row = (main, tools, ...below) => html("li", {}, main, html("div.row-tools", {}, ...tools), ...below);

export const heading = (title, ...buttons) => html("div.list-top", {}, html("h2", {}, title), ...buttons);

/** Whether each typed word is somewhere in the texts. */
export function matches(typed, ...texts) {
  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").replace(/[._-]/g, " ").toLowerCase();
  const all = folded(texts.flat().join(" "));
  return folded(typed)
    .split(/\s+/)
    .every((word) => all.includes(word));
}
