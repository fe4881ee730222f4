// What is in reach in every view.

import { toggle } from "../controls/buttons.js";
import { html, write } from "../dom.js";
import { set } from "../link.js";
import { recall, remember } from "../memory.js";
import { meters } from "../pictures/meters.js";
import { latest, publish, watch } from "../store.js";

const HEAVY_LOAD = 70;
const XRUN_HOLD_MS = 10000;

function tab(view, text) {
  const link = html("a.button", { href: `#${view}` }, text);
  watch("view", (shown) => link.setAttribute("aria-current", (shown === "play") === (view === "play") && "page"));
  return link;
}

/** The Play view has no Save, so the way to it says when there is work to save. */
function editTab() {
  const link = tab("edit", "Edit");
  watch("unsaved", ({ files }) => {
    link.classList.toggle("due", files.length > 0);
    link.title = files.length ? "There are edits that are not saved" : "";
  });
  return link;
}

function figure(topic, name, text, isBad) {
  const number = html("b");
  const element = html(`span.figure.${topic}`, {}, html("small", {}, name), number);
  watch(topic, (content) => {
    write(number, text(content));
    element.classList.toggle("bad", isBad(content));
    element.title = content.description ?? "";
  });
  return element;
}

/** It is red only for a while after each one: a warning that is always on tells nothing. */
function xruns() {
  let [known, clearing] = [null, null];
  const element = figure("xruns", "xruns", String, (count) => count > (known ?? count));
  watch("xruns", (count) => {
    known = count;
    clearTimeout(clearing);
    clearing = setTimeout(() => element.classList.remove("bad"), XRUN_HOLD_MS);
  });
  return element;
}

function keysButton() {
  const onclick = () => publish({ hasKeyboard: !latest("hasKeyboard") });
  const button = html("button", { role: "switch", onclick }, "Keys");
  watch("hasKeyboard", (isShown) => {
    button.setAttribute("aria-checked", isShown);
    remember("hasKeyboard", isShown);
  });
  watch("song", (song) => (button.disabled = !song.nodes.some((node) => node.isInstrument)));
  publish({ hasKeyboard: recall("hasKeyboard") ?? false });
  return button;
}

export function header() {
  const health = [
    figure(
      "device",
      "device",
      (it) => it.state,
      (it) => it.state !== "playing",
    ),
    figure(
      "load",
      "load",
      (it) => `${it.toFixed(it < 10 ? 1 : 0)}%`,
      (it) => it > HEAVY_LOAD,
    ),
    xruns(),
  ];
  const actions = [
    keysButton(),
    toggle("button.tune", "host.tuner", {}, "Tuner"),
    toggle("button.bypass", "host.bypass", {}, "Bypass"),
    toggle("button.mute", "host.mute", {}, "Mute"),
    html("button.panic", { onclick: () => set("host.panic") }, "Panic"),
  ];
  return html(
    "header",
    {},
    html("nav", { "aria-label": "Views" }, tab("play", "Play"), editTab()),
    html("div.health", {}, meters(), health),
    html("div.actions", {}, actions),
  );
}
