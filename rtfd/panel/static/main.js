import { html } from "./dom.js";
import { connect } from "./link.js";
import { latest, publish, refillable, watch } from "./store.js";
import { alerts, learningPrompt, toast } from "./views/alerts.js";
import { editView } from "./views/edit.js";
import { header } from "./views/header.js";
import { keyboard } from "./views/keyboard.js";
import { playView } from "./views/play.js";
import { tuner } from "./views/tuner.js";

const main = html("main");
const fill = refillable(main);
let shown = "";

function show() {
  const song = latest("song");
  const view = location.hash === "#edit" ? "edit" : "play";
  const wanted = JSON.stringify([song, view]);
  publish({ view });
  if (!song || wanted === shown) return;
  const isElsewhere = main.className !== view || document.title !== `${song.name} · rtfd`;
  const top = main.scrollTop;
  [shown, main.className, document.title] = [wanted, view, `${song.name} · rtfd`];
  fill(() => (view === "edit" ? editView(song) : playView(song)));
  main.scrollTop = isElsewhere ? 0 : top;
}

/** Browsers grant this only to a page on their own computer. */
function stayAwake() {
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {});
}

const workspace = html("div.workspace", {}, main, tuner(), learningPrompt(), toast());
const controls = [header(), workspace, keyboard()];
document.body.append(controls[0], alerts(), ...controls.slice(1));
watch("link", (link) => controls.forEach((part) => (part.inert = link !== "open")));
watch("song", show);
addEventListener("hashchange", show);
document.addEventListener("visibilitychange", stayAwake);
stayAwake();
connect();
