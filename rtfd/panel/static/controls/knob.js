// A knob knows only its position, from 0 to 1. The host owns the units and the taper.

import { clamp, html, svg } from "../dom.js";
import { sendToSong } from "../link.js";
import { onLeaving, watchValue } from "../store.js";
import { spoken } from "./buttons.js";

const SWEEP_DEGREES = 270;
const PIXELS_PER_SWEEP = 220;
const SETTLE_MS = 300; // for which the host's echoes of earlier positions are not shown
const KEY_STEPS = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 10, PageDown: -10 };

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
  let [position, hostPosition, grip, settling] = [0, 0, null, null];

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
    draw(clamp(to));
    sendToSong({ do: "turn", address, position });
    settleSoon();
  }

  const reset = () => sendToSong({ do: "reset", address });

  element.onpointerdown = (event) => {
    if (event.button !== 0 || grip) return;
    element.setPointerCapture(event.pointerId);
    grip = { id: event.pointerId, reach: event.clientX - event.clientY };
  };
  element.onpointermove = (event) => {
    if (grip?.id !== event.pointerId) return;
    const reach = event.clientX - event.clientY;
    if (reach !== grip.reach) turn(position + (reach - grip.reach) / PIXELS_PER_SWEEP / (event.shiftKey ? 10 : 1));
    grip.reach = reach;
  };
  element.onlostpointercapture = () => {
    grip = null;
    settleSoon();
  };
  // A stray double tap must not throw the whole rig to full level.
  if (!address.startsWith("host.")) element.ondblclick = reset;
  element.onkeydown = (event) => {
    if (event.key in KEY_STEPS) turn(position + KEY_STEPS[event.key] * (step ?? (event.shiftKey ? 0.001 : 0.01)));
    else if (event.key === "Home" || event.key === "End") turn(Number(event.key === "End"));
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
