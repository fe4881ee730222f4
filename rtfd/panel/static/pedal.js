// A page-turning pedal is a keyboard. In the Play view its keys change the song.

import { set } from "./link.js";
import { latest } from "./store.js";

const NEXT = ["PageDown", "ArrowDown", "ArrowRight", " "];
const PREVIOUS = ["PageUp", "ArrowUp", "ArrowLeft"];

let wasPointedAt = false; // whether a finger or the mouse put the focus where it is

/** A button that was merely touched last must not take the pedal's Space. */
function isForFocused({ key, target }) {
  if (key.startsWith("Page")) return false;
  if (target.matches("input")) return !target.isDone;
  return key === " " ? target.matches("button") && !wasPointedAt : target.matches("select, [role=slider]");
}

function take(event) {
  if (event.key === "Tab") wasPointedAt = false;
  if (event.key === "Enter" && event.repeat) event.preventDefault(); // Held down, it would press a button again.
  const action = NEXT.includes(event.key) ? "host.next" : PREVIOUS.includes(event.key) && "host.previous";
  const isPlaying = latest("view") === "play" && latest("song").set !== null && !document.querySelector("dialog[open]");
  if (!action || !isPlaying || event.ctrlKey || event.metaKey || event.altKey || isForFocused(event)) return;
  event.preventDefault();
  event.stopPropagation();
  if (event.type === "keydown" && !event.repeat) set(action);
}

export function listenForPedal() {
  addEventListener("pointerdown", () => (wasPointedAt = true), true);
  addEventListener("keydown", take, true);
  addEventListener("keyup", take, true); // Firefox presses a button as Space comes up.
}
