// The view for the show: what is playing, what is next, and the switches.

import { choiceButtons, options, spoken, tapButton, toggle } from "../controls/buttons.js";
import { entry } from "../controls/entry.js";
import { knob } from "../controls/knob.js";
import { card, html, named, write } from "../dom.js";
import { send, sendToSong } from "../link.js";
import { looper } from "../pictures/looper.js";
import { readings } from "../pictures/readings.js";
import { spectrum } from "../pictures/spectrum.js";
import { isOn, latest, watch, watchValue } from "../store.js";
import { absorbSecondTap } from "../touch.js";

function goTo(index) {
  if (latest("song").songs[index] === undefined) return;
  send({ do: "song", index });
  absorbSecondTap();
}

function title(song) {
  const place = song.set === null ? song.description : `${song.index + 1} of ${song.songs.length} · ${song.set}`;
  const element = html("section.now", {}, html("h1", {}, song.name), html("p", {}, place));
  element.style.setProperty("--letters", song.name.length || 1);
  return element;
}

function steps({ songs, index }) {
  const back = html("button.previous", { "aria-label": "Previous song", onclick: () => goTo(index - 1) }, "◀");
  const words = html("span", {}, html("small", {}, "Next"), html("b", {}, songs[index + 1] ?? "End of the set"));
  const next = html("button.next", { onclick: () => goTo(index + 1) }, words, html("i", { "aria-hidden": true }, "▶"));
  // Not `disabled`, which would drop the focus at an end of the set.
  [back.ariaDisabled, next.ariaDisabled, next.dataset.focus] = [index === 0, index === songs.length - 1, "next"];
  return html("div.steps", {}, back, next);
}

function setList(song) {
  const rows = song.songs.map((name, index) => {
    const attributes = { "aria-current": index === song.index, onclick: () => goTo(index) };
    return html("li", {}, html("button", attributes, html("small", {}, String(index + 1)), html("span", {}, name)));
  });
  const list = html("ol", {}, rows);
  requestAnimationFrame(() => (list.scrollTop = rows[Math.max(song.index - 1, 0)].offsetTop));
  const element = card("Set list", list);
  element.classList.add("set-list");
  return element;
}

export function snapshots(song) {
  const recall = (name) => sendToSong({ do: "snapshot", name });
  return song.snapshots.length > 0 && options("Snapshots", song.snapshots, recall, (mark) => watch("snapshot", mark));
}

function stomp(node) {
  const [address, state] = [`${node.name}.bypass`, html("small")];
  watchValue(address, (value) => write(state, isOn(value) ? "off" : "on"));
  const face = [named("b", node.name), state, readings(node.name)];
  return toggle("button.stomp", address, { label: node.name, isInverted: true }, face);
}

function played(declared) {
  const name = spoken(declared.address);
  if (declared.widget === "switch") return toggle("button.played", declared.address, {}, named("span", name));
  return html("div.played.choice", {}, named("h2", name), choiceButtons(declared));
}

function master(song) {
  const [tempo, level] = ["tempo", "host.level"].map((address) => song.globals.find((it) => it.address === address));
  return html(
    "section.card.master",
    { "aria-label": "Tempo and level" },
    html("div.tempo", {}, entry(tempo), tapButton()),
    html("div.level", {}, knob(level), entry(level)),
  );
}

export function playView(song) {
  const isSet = song.set !== null;
  const pedals = song.nodes.flatMap((node) => node.controls).filter((it) => it.isPlayed && it.label !== "bypass");
  const board = [
    title(song),
    song.nodes.length === 0 && html("a.button.empty", { href: "#patches" }, "There is no effect. Choose a patch"),
    isSet && steps(song),
    snapshots(song),
    pedals.length > 0 && html("div.pedals", {}, pedals.map(played)),
    ...song.nodes.filter((node) => node.type === "looper" && !node.isHidden).map(looper),
    html("div.stomps", {}, song.nodes.filter((node) => node.isAudio && !node.isHidden).map(stomp)),
  ];
  return [html("div.board", {}, board), html("aside", {}, master(song), isSet && setList(song), spectrum())];
}
