// The list of node types, by family, to search and to add from.

import { options } from "../controls/buttons.js";
import { dialog } from "../controls/dialog.js";
import { textField } from "../controls/fields.js";
import { html } from "../dom.js";
import { ask } from "../link.js";
import { editAndChoose } from "./chosen-node.js";

// What musicians also call them.
const OTHER_NAMES = {
  convolver: "ir cab speaker",
  drive: "distortion fuzz saturation amp",
  eq: "equalizer",
  filter: "wah lowpass highpass",
  gain: "volume boost mixer",
  harmonizer: "harmoniser octave whammy transpose",
  leslie: "rotary organ",
  retune: "autotune",
  reverb: "hall plate shimmer",
};

/** 0 is no match, and a match in the name is the best. */
function score({ type, family, summary }, text) {
  const all = `${type} ${family} ${summary} ${OTHER_NAMES[type] ?? ""}`.toLowerCase();
  const starts = all.split(/[^\p{L}\p{N}]+/u);
  const has = (word) => type.includes(word) || starts.some((it) => it.startsWith(word));
  return type === text ? 3 : type.startsWith(text) ? 2 : Number(text.split(/\s+/).every(has));
}

function listed(types, text, add) {
  const button = ({ type, summary }) => {
    const words = summary.replaceAll("`", "");
    const attributes = { "aria-label": type, "aria-description": words, onclick: () => add(type) };
    return html("button", attributes, html("b", {}, type), html("small", {}, words));
  };
  const group = (title, own) => html("section", {}, html("h3", {}, title), html("div", {}, own.map(button)));
  const families = [...new Set(types.map((it) => it.family))];
  if (!text)
    return families.map((family) =>
      group(
        family,
        types.filter((it) => it.family === family),
      ),
    );
  const found = types.filter((it) => score(it, text)).sort((one, other) => score(other, text) - score(one, text));
  return [found.length ? group("found", found) : html("p.hint", { role: "status" }, "No effect matches that.")];
}

/** `places` has each place that is offered under its name. The first is taken unless another is chosen. */
export async function addNode(graph, title, places) {
  const { ok, types } = await ask({ do: "types" });
  if (!ok) return;
  const names = Object.keys(places);
  let [where, isWaiting, mark] = [names[0], false, null];

  function build(close) {
    async function add(type) {
      if (isWaiting) return;
      isWaiting = true;
      list.setAttribute("aria-busy", true);
      if ((await editAndChoose(graph, { do: "add_node", type, ...places[where] })).ok) close();
      list.setAttribute("aria-busy", (isWaiting = false));
    }
    const list = html("div.types");
    const show = (text) => list.replaceChildren(...listed(types, text.trim().toLowerCase(), add));
    const search = textField("Search the effects", { type: "search", placeholder: "Search", oninput: show });
    search.onkeydown = (event) => {
      if (event.key !== "Enter" || event.isComposing || !search.value.trim()) return;
      event.preventDefault();
      list.querySelector("button")?.click();
    };
    show("");
    // On a touch screen, the keyboard would cover the list.
    const first = matchMedia("(pointer: coarse)").matches ? list.querySelector("button") : search;
    first.autofocus = true;
    const choices =
      names.length > 1 &&
      options(
        "Where",
        names,
        (it) => mark((where = it)),
        (it) => (mark = it)(where),
      );
    const hint = choices && html("p.hint", {}, "Parallel paths add up, so two dry sounds are 6 dB louder than one.");
    return [choices, hint, search, list];
  }
  await dialog(title, build, { isWide: true });
}
