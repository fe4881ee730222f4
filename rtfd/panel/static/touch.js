// A browser makes no click of a tap while another finger is down, or of a slow press. This does, for every button.

import { html } from "./dom.js";

export const SLOP_PIXELS = 12;
const PRESSABLE = "button, a[href], summary, input, select, [role=button]:not([data-key])";
const SLOW_MS = 400;
const RESTING_MS = 1500; // A finger that stays longer is holding the tablet.
const GLIDE_MS = 150; // A finger that lands this soon after a scroll is stopping it.
const DOUBLE_TAP_MS = 500;

const presses = new Map();
let lastPress = null;
let lastScroll = -Infinity;

const apart = (one, other) => Math.hypot(one.x - other.x, one.y - other.y);
const placeOf = (touch) => ({ x: touch.clientX, y: touch.clientY });

function begin(event) {
  for (const touch of event.changedTouches) {
    const element = touch.target.closest?.(PRESSABLE);
    const [box, time] = [element?.getBoundingClientRect(), event.timeStamp];
    const isBraking = time - lastScroll < GLIDE_MS;
    if (element) presses.set(touch.identifier, { element, box, from: placeOf(touch), time, isBraking });
    else presses.delete(touch.identifier);
  }
  if (event.touches.length > 1) presses.forEach((press) => (press.isCrowded = true));
}

function move(event) {
  for (const touch of event.changedTouches) {
    const press = presses.get(touch.identifier);
    if (press && apart(placeOf(touch), press.from) > SLOP_PIXELS) presses.delete(touch.identifier);
  }
}

function end(event) {
  move(event);
  for (const { identifier } of event.changedTouches) {
    const press = presses.get(identifier);
    presses.delete(identifier);
    if (!press || event.type === "touchcancel") continue;
    const { element, box, from, time, isCrowded, isBraking } = press;
    const [held, isField] = [event.timeStamp - time, element.matches("input, select")];
    if (!isCrowded && (held < SLOW_MS || isField || isBraking)) continue;
    if (event.cancelable) event.preventDefault();
    if (held > RESTING_MS || apart(element.getBoundingClientRect(), box) > SLOP_PIXELS) continue;
    lastPress = { ...from, time: performance.now() };
    element.focus({ preventScroll: true });
    element.click();
    if (element.localName === "select" && !element.disabled) element.showPicker?.();
  }
}

/** A click with no detail is from a keyboard. */
function noteClick(event) {
  if (event.isTrusted) lastPress = event.detail ? { ...placeOf(event), time: performance.now() } : null;
}

/** Call it when a press changes what lies under the finger. The second half of a double tap then does nothing. */
export function absorbSecondTap() {
  const remaining = lastPress ? lastPress.time + DOUBLE_TAP_MS - performance.now() : 0;
  if (remaining <= 0) return;
  const absorb = (event) => event.cancelable && event.preventDefault();
  const shield = html("div.shield", { onmousedown: absorb, ontouchend: absorb });
  Object.assign(shield.style, { left: `${lastPress.x}px`, top: `${lastPress.y}px` });
  ([...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body).append(shield);
  setTimeout(() => shield.remove(), remaining);
}

export function listenForTouches() {
  addEventListener("touchstart", begin, { capture: true, passive: true });
  addEventListener("touchmove", move, { capture: true, passive: true });
  addEventListener("touchend", end, { capture: true, passive: false });
  addEventListener("touchcancel", end, true);
  addEventListener("scroll", (event) => (lastScroll = event.timeStamp), { capture: true, passive: true });
  addEventListener("click", noteClick, true);
  addEventListener("contextmenu", (event) => presses.size && !event.target.matches("input") && event.preventDefault());
}
