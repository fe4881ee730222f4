import { html } from "./dom.js";
import { focusIn, refocus } from "./focus.js";
import { connect } from "./link.js";
import { recall, remember } from "./memory.js";
import { listenForPedal } from "./pedal.js";
import { latest, publish, refillable, watch } from "./store.js";
import { listenForTouches } from "./touch.js";
import { alerts, learningPrompt, toast } from "./views/alerts.js";
import { bar } from "./views/bar.js";
import { devicesView } from "./views/devices.js";
import { editView } from "./views/edit.js";
import { header } from "./views/header.js";
import { keyboard } from "./views/keyboard.js";
import { midiView } from "./views/midi.js";
import { patchesView } from "./views/patches.js";
import { playView } from "./views/play.js";
import { isBlank, listenForSavingKeys, tellOfDroppedValues } from "./views/saving.js";
import { setView } from "./views/set.js";
import { snapshotsView } from "./views/snapshots.js";
import { tuner } from "./views/tuner.js";
import { tuningView } from "./views/tuning.js";

const VIEWS = {
  play: playView,
  edit: editView,
  patches: patchesView,
  set: setView,
  snapshots: snapshotsView,
  midi: midiView,
  tuning: tuningView,
  devices: devicesView,
};

const main = html("main");
const fill = refillable(main);
let [shown, shownSong] = ["", ""];
let left = recall("place");

function show() {
  const song = latest("song");
  if (song && !shown && !location.hash && isBlank(song)) history.replaceState(null, "", "#patches");
  const view = Object.keys(VIEWS).find((it) => location.hash === `#${it}`) ?? "play";
  const wanted = JSON.stringify([song, view]);
  if (!song || wanted === shown) return;
  publish({ view });
  const [top, isSameSong] = [main.scrollTop, shownSong === `${song.index} ${song.name}`];
  const keepsPlace = main.className === view && (isSameSong || !["play", "edit"].includes(view));
  [shown, shownSong] = [wanted, `${song.index} ${song.name}`];
  [main.className, document.title] = [view, `${song.name} · rtfd`];
  fill(() => VIEWS[view](song), { keepsTyping: isSameSong || view === "patches" });
  main.scrollTop = keepsPlace ? top : 0;
}

const here = () => `${main.className} ${shownSong}`;
const place = () => ({ at: here(), top: main.scrollTop, focus: focusIn(document.body) });

/** After a reload or a lost connection, the page is as it was left, with what was half typed. */
function lock(link) {
  if (link !== "open") left ??= place();
  controls.forEach((part) => (part.inert = link !== "open"));
  if (link !== "open") return;
  if (left?.at === here()) {
    main.scrollTop = left.top;
    refocus(document.body, left.focus);
  }
  left = null;
}

/** Browsers grant this only to a page on their own computer. */
function stayAwake() {
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {});
}

const workspace = html("div.workspace", {}, main, tuner(main), learningPrompt(), toast());
const controls = [header(), bar(), workspace, keyboard()];
document.body.append(controls[0], alerts(), ...controls.slice(1));
watch("link", lock);
tellOfDroppedValues();
watch("song", show);
addEventListener("pagehide", () => remember("place", left ?? place()));
addEventListener("hashchange", show);
document.addEventListener("visibilitychange", stayAwake);
stayAwake();
listenForTouches();
listenForPedal();
listenForSavingKeys();
connect();
