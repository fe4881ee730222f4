import { html } from "../dom.js";
import { set } from "../link.js";
import { isOn, latest, watchValue } from "../store.js";

/** A switch. An inverted one is lit while its value is off, as an effect is while it is not bypassed. */
export function toggle(selector, address, { label, isInverted = false }, ...children) {
  const onclick = () => set(address, !isOn(latest(`=${address}`)));
  const button = html(selector, { role: "switch", "aria-label": label, onclick }, ...children);
  watchValue(address, (value) => button.setAttribute("aria-checked", isOn(value) !== isInverted));
  return button;
}

/** One of several buttons, of which the chosen one is lit. */
export function options(label, names, choose, watchChosen) {
  const buttons = names.map((name) => html("button", { onclick: () => choose(name) }, name));
  watchChosen((chosen) => buttons.forEach((it, index) => it.setAttribute("aria-pressed", names[index] === chosen)));
  return html("div.options", { role: "group", "aria-label": label }, buttons);
}

export function choiceButtons({ address, choices }) {
  const watchChosen = (mark) => watchValue(address, (value) => mark(value.text));
  return options(spoken(address), choices, (name) => set(address, name), watchChosen);
}

/** It fires as the finger lands, since a tap's time is its meaning. A click with no detail is from a keyboard. */
export function tapButton() {
  const onpointerdown = (event) => event.button === 0 && set("host.tap");
  return html("button.tap", { onpointerdown, onclick: (event) => event.detail === 0 && set("host.tap") }, "Tap");
}

export const spoken = (address) => address.replace(/[._]/g, " ");
