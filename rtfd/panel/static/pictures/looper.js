// A looper's ring, which shows what it is doing and how far round it is, and its transport.

import { spoken, timedButton } from "../controls/buttons.js";
import { confirm } from "../controls/dialog.js";
import { html, svg, write } from "../dom.js";
import { sendToSong, set } from "../link.js";
import { latest, watch } from "../store.js";

const MODES = ["empty", "recording", "playing", "overdubbing", "stopped"];
const PRESSES = ["Record", "Play", "Overdub", "Play", "Play"]; // what a press does in each

async function clear(name) {
  const song = latest("song").index;
  const isMeant = await confirm("Erase the loop?", "It cannot be brought back.", "Erase");
  if (isMeant) sendToSong({ do: "set", address: `${name}.clear`, value: "true", song });
}

export function looper({ name }) {
  const circle = { cx: 50, cy: 50, r: 45, pathLength: 1 };
  const [arc, state, time] = [svg("circle.arc", circle), html("b", { role: "status" }), html("small")];
  const drawing = svg("svg", { viewBox: "0 0 100 100", "aria-hidden": true }, svg("circle", circle), arc);
  const press = timedButton("button.press", `${name}.press`);
  const others = [
    timedButton("button", `${name}.stop`, "Stop"),
    html("button", { "aria-label": "Undo the overdub", onclick: () => set(`${name}.undo`) }, "Undo"),
    html("button", { onclick: () => clear(name) }, "Erase"),
  ];
  const ring = html("div.ring", {}, drawing, html("small", {}, name), state, time);
  const element = html("div.looper", { role: "group", "aria-label": `${spoken(name)} transport` }, ring, press, others);
  watch("readings", ({ nodes }) => {
    const [mode, isWaiting, place, length] = nodes[name]?.loop ?? [0, 0, 0, 0];
    element.dataset.mode = MODES[mode];
    write(state, MODES[mode]);
    write(time, isWaiting ? "waits for the bar" : mode ? `${place.toFixed(1)} of ${length.toFixed(1)} s` : "");
    write(press, PRESSES[mode]);
    arc.style.strokeDasharray = `${length ? place / length : 0} 1`;
    others.forEach((it) => (it.disabled = !mode && !isWaiting));
  });
  return element;
}
