// The view for the sound check: the signal flow, and every parameter.

import { toggle } from "../controls/buttons.js";
import { control, learnButton } from "../controls/control.js";
import { html, write } from "../dom.js";
import { sendToSong } from "../link.js";
import { audioFirst, flow, kindOf } from "../pictures/flow.js";
import { readers } from "../pictures/readers.js";
import { readings } from "../pictures/readings.js";
import { spectrum } from "../pictures/spectrum.js";
import { isOn, watch, watchValue } from "../store.js";
import { snapshots } from "./play.js";

function toolbar(song) {
  const state = html("span.hint");
  const save = html("button.save", { onclick: () => sendToSong({ do: "save" }) }, "Save");
  watch("edited", (isEdited) => {
    write(state, isEdited ? "Not saved" : "");
    save.classList.toggle("due", isEdited);
  });
  return html("div.toolbar", {}, html("h1", {}, song.name), snapshots(song), state, save);
}

function power(node, element) {
  const address = `${node.name}.bypass`;
  const button = toggle("button.on-off", address, { label: node.name, isInverted: true });
  watchValue(address, (value) => {
    write(button, isOn(value) ? "off" : "on");
    element.classList.toggle("bypassed", isOn(value));
  });
  return html("div.power", { "data-address": address }, learnButton(address), button);
}

function nodeCard(node, song) {
  const element = html("section.card.node", { "aria-label": node.name, tabindex: -1 });
  const controls = node.controls.filter((it) => it.label !== "bypass").map(control);
  for (const it of controls) {
    const sources = song.modulations.filter(({ to }) => to === it.dataset.address).map(({ from }) => from);
    it.classList.toggle("modulated", sources.length > 0);
    if (sources.length) it.title += `. Modulated by ${sources.join(", ")}`;
  }
  const kind = kindOf(node);
  const name = html("h2", { title: node.summary }, node.name, kind !== "" && html("small", {}, kind));
  const top = html("div.top", {}, name, readings(node.name), node.isAudio && power(node, element));
  element.append(top, html("div.controls", {}, controls));
  element.style.setProperty("--controls", controls.length);
  return element;
}

function hostCard(song) {
  const top = html("div.top", {}, html("h2", {}, "host", html("small", {}, "tempo, tuning, levels and actions")));
  const controls = html("div.controls", {}, song.globals.map(control));
  const element = html("section.card.node", { "aria-label": "host" }, top, controls);
  element.style.setProperty("--controls", song.globals.length);
  return element;
}

export function editView(song) {
  const reachable = audioFirst(song.nodes).filter((node) => !node.isHidden);
  const cards = new Map(reachable.map((node) => [node.name, nodeCard(node, song)]));
  function reveal(name) {
    cards.get(name).focus({ preventScroll: true });
    cards.get(name).scrollIntoView();
  }
  const nodes = html("div.nodes", {}, [...cards.values()], hostCard(song));
  return [toolbar(song), flow(song, reveal), nodes, html("aside", {}, spectrum(), readers(song))];
}
