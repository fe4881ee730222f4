import { html, named } from "../dom.js";
import { set } from "../link.js";
import { isOn, latest, watchValue } from "../store.js";

const TAP_DELAY_MS = 150;

/** A switch. An inverted one is lit while its value is off, as an effect is while it is not bypassed. */
export function toggle(selector, address, { label, isInverted = false }, ...children) {
  const onclick = () => set(address, !isOn(latest(`=${address}`)));
  const button = html(selector, { role: "switch", "aria-label": label, onclick }, ...children);
  watchValue(address, (value) => button.setAttribute("aria-checked", isOn(value) !== isInverted));
  return button;
}

/** One of several buttons, of which the chosen one is lit. */
export function options(label, names, choose, watchChosen) {
  const buttons = names.map((name) => html("button", { onclick: () => choose(name) }, named("span", name)));
  watchChosen((chosen) => buttons.forEach((it, index) => it.setAttribute("aria-pressed", names[index] === chosen)));
  return html("div.options", { role: "group", "aria-label": label }, buttons);
}

export function choiceButtons({ address, choices }) {
  const watchChosen = (mark) => watchValue(address, (value) => mark(value.text));
  return options(spoken(address), choices, (name) => set(address, name), watchChosen);
}

/**
 * A tap's time is its meaning, so the mouse's counts as it goes down. A finger may be starting to scroll: its tap counts
 * once it has lifted, and at a fixed time after it landed.
 */
export function timedButton(selector, address, ...children) {
  let press = null;
  const tap = () => set(address);
  function onpointerdown(event) {
    press = event;
    if (event.pointerType === "mouse" && event.button === 0) tap();
  }
  function onclick() {
    if (!press) tap();
    else if (press.pointerType !== "mouse") setTimeout(tap, press.timeStamp + TAP_DELAY_MS - performance.now());
    press = null;
  }
  return html(selector, { onpointerdown, onclick, onkeydown: () => (press = null) }, ...children);
}

export const tapButton = () => timedButton("button.tap", "host.tap", "Tap");

export const spoken = (address) => address.replace(/[._]/g, " ");
