// A knob knows only its position, from 0 to 1. The host owns the units and the taper.

import { clamp, html, svg } from "../dom.js";
import { sendToSong, tell } from "../link.js";
import { latest, onLeaving, watchValue } from "../store.js";
import { SLOP_PIXELS } from "../touch.js";
import { spoken } from "./buttons.js";

const SWEEP_DEGREES = 270;
const PIXELS_PER_SWEEP = 220;
const SETTLE_MS = 300; // for which the host's echoes of earlier positions are not shown
const KEY_STEPS = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 10, PageDown: -10 };

/** No single press may throw one to full level. */
export const isMaster = (address) => /^host\.(input_)?level$/.test(address);

let hasHinted = false;

function point(position, radius) {
  const angle = ((position - 0.5) * SWEEP_DEGREES * Math.PI) / 180;
  return `${(radius * Math.sin(angle)).toFixed(2)} ${(-radius * Math.cos(angle)).toFixed(2)}`;
}

function arc(from, to) {
  const isLong = (to - from) * SWEEP_DEGREES > 180;
  return `M${point(from, 27)}A27 27 0 ${Number(isLong)} 1 ${point(to, 27)}`;
}

export function knob({ address, origin, step, help }) {
  const [fill, pointer] = [svg("path.fill"), svg("path.pointer")];
  const parts = [svg("path.track", { d: arc(0, 1) }), fill, svg("circle", { r: 19 }), pointer];
  const element = html(
    "div.knob",
    { role: "slider", tabindex: 0, "aria-label": spoken(address), "aria-description": help },
    svg("svg", { viewBox: "-32 -32 64 58", "aria-hidden": true }, parts),
  );
  let [position, hostPosition, grip, settling, isMouse] = [0, 0, null, null, true];

  function draw(to) {
    position = to;
    fill.setAttribute("d", arc(Math.min(origin, to), Math.max(origin, to)));
    pointer.setAttribute("d", `M${point(to, 7)}L${point(to, 17)}`);
    element.setAttribute("aria-valuenow", Math.round(100 * to));
  }

  function settleSoon() {
    clearTimeout(settling);
    settling = setTimeout(() => {
      settling = null;
      if (!grip) draw(hostPosition);
    }, SETTLE_MS);
  }

  function turn(to) {
    // At an end the value may lie beyond it, and would be pulled back.
    if (clamp(to) === position) return;
    draw(clamp(to));
    sendToSong({ do: "turn", address, position });
    settleSoon();
  }

  const reset = () => sendToSong({ do: "reset", address });

  element.onpointerdown = (event) => {
    if (event.button !== 0 || grip) return;
    element.setPointerCapture(event.pointerId);
    const [x, y] = [event.clientX, event.clientY];
    isMouse = event.pointerType === "mouse";
    grip = { id: event.pointerId, x, y, reach: x - y, isTurning: isMouse || null };
  };
  element.onpointermove = (event) => {
    if (grip?.id !== event.pointerId) return;
    const reach = event.clientX - event.clientY;
    const [across, down] = [Math.abs(event.clientX - grip.x), Math.abs(event.clientY - grip.y)];
    if (grip.isTurning && reach !== grip.reach) {
      turn(position + (reach - grip.reach) / PIXELS_PER_SWEEP / (event.shiftKey ? 10 : 1));
      grip.hasTurned = true;
    }
    // A finger that sets off up or down is scrolling, wherever it goes next.
    if (Math.max(across, down) > SLOP_PIXELS) grip.isTurning ??= across > 2 * down;
    grip.reach = reach;
  };
  element.onlostpointercapture = (event) => {
    if (grip?.id !== event.pointerId) return;
    if (!grip.isTurning && !hasHinted) tell("To turn a knob, slide sideways.");
    hasHinted ||= !grip.isTurning;
    // In a show, the arrows then go back to the page-turning pedal.
    if (grip.hasTurned && latest("view") === "play") element.blur();
    grip = null;
    settleSoon();
  };
  element.onmousedown = (event) => isMouse || event.preventDefault(); // A touch gives it no focus.
  element.ondblclick = () => isMouse && !isMaster(address) && reset();
  element.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in KEY_STEPS) turn(position + KEY_STEPS[event.key] * (step ?? (event.shiftKey ? 0.001 : 0.01)));
    else if (event.key === "Home") turn(0);
    else if (isMaster(address)) return;
    else if (event.key === "End") turn(1);
    else if (event.key === "Delete" || event.key === "Backspace") reset();
    else return;
    event.preventDefault();
  };
  watchValue(address, (value) => {
    hostPosition = value.position ?? origin;
    element.setAttribute("aria-valuetext", value.text);
    if (!grip && !settling) draw(hostPosition);
  });
  onLeaving(() => clearTimeout(settling));
  return element;
}
