// The offer to recover work that was never saved.

import { confirm, dialog } from "../controls/dialog.js";
import { html } from "../dom.js";
import { ask, tell } from "../link.js";
import { recall, remember } from "../memory.js";
import { latest, publish, redrawn } from "../store.js";

const when = (time) => new Date(1000 * time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

function row({ copy, name, time }, close, mayLeave) {
  async function recover() {
    const reply = (await mayLeave()) && (await ask({ do: "recover", copy }));
    if (!reply.ok) return;
    tell(`${reply.words}. It is not saved yet.`);
    close();
  }
  async function discard() {
    const words = `The unsaved work on “${name}” will be gone for good.`;
    if (await confirm("Discard it?", words, "Discard")) ask({ do: "discard", copy });
  }
  const button = (verb, onclick) => html("button", { "aria-label": `${verb} ${name}`, onclick }, verb);
  const words = html("div", {}, html("b", {}, name), html("p.hint", {}, when(time)));
  return html("li", {}, words, button("Discard", discard), button("Recover", recover));
}

export function copyList(close, mayLeave) {
  return redrawn(html("div.copies"), ["copies"], (copies) => {
    const rows = copies.toSorted((one, other) => other.time - one.time).map((it) => row(it, close, mayLeave));
    return rows.length > 0 && [html("h3", {}, "Work that was never saved"), html("ul", {}, rows)];
  });
}

/** A copy that is put off stays under More. */
export function copyOffer(mayLeave) {
  publish({ putOff: recall("putOff") ?? [] });
  function putOff() {
    publish({ putOff: latest("copies").map((it) => it.copy) });
    remember("putOff", latest("putOff"));
  }
  const show = () => dialog("Recover", (close) => copyList(close, mayLeave));
  return redrawn(html("div.offer"), ["copies", "putOff"], (copies, known) => {
    const names = [...new Set(copies.filter((it) => !known.includes(it.copy)).map((it) => it.name))];
    if (!names.length) return null;
    const words = html("p", { role: "status" }, `Unsaved work was kept: ${names.join(", ")}`);
    return [words, html("button", { onclick: show }, "Recover…"), html("button", { onclick: putOff }, "Later")];
  });
}
