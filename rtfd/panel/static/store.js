// The latest of each topic from the host, and who is watching it.

import { focusIn, refocus } from "./focus.js";

const topics = new Map();
const watchers = new Map();
let scope = [];

export const latest = (topic) => topics.get(topic);

/** Calls `react` now, if the topic is known, and at each change. */
export function watch(topic, react) {
  if (!watchers.has(topic)) watchers.set(topic, new Set());
  watchers.get(topic).add(react);
  onLeaving(() => watchers.get(topic).delete(react));
  if (topics.has(topic)) react(topics.get(topic));
}

export const watchValue = (address, react) => watch(`=${address}`, react);
export const isOn = (value) => value?.text === "true";

export function publish(changes) {
  const entries = Object.entries(changes);
  for (const [topic, content] of entries) topics.set(topic, content);
  // A new song comes first, so that the old one's controls never see its values.
  entries.sort(([one], [other]) => (other === "song") - (one === "song"));
  for (const [topic, content] of entries) {
    // One watcher may replace the part of the page that another belongs to.
    for (const react of [...(watchers.get(topic) ?? [])]) if (watchers.get(topic).has(react)) react(content);
  }
}

/** Runs when the part of the page that is being built is replaced. */
export function onLeaving(tidy) {
  scope.push(tidy);
}

/**
 * Returns a function that fills `element` with what `build` gives, and ends the watching of what was there.
 * The focus, and text that is half typed, pass to the new element that has the same name or `data-focus`.
 */
export function refillable(element) {
  const tidiers = [];
  const leave = () => tidiers.splice(0).forEach((tidy) => tidy());
  onLeaving(leave);
  return (build, { keepsTyping = true } = {}) => {
    const place = focusIn(element);
    leave();
    const outer = scope;
    scope = tidiers;
    try {
      element.replaceChildren(...[build()].flat().filter(Boolean));
    } finally {
      scope = outer;
    }
    refocus(element, keepsTyping ? place : place && { ...place, typed: null });
  };
}

/** Fills `element` with `build(...contents)` once all the topics are known, and again when they differ. */
export function redrawn(element, names, build) {
  const fill = refillable(element);
  let shown = null;
  function draw() {
    const contents = names.map(latest);
    if (contents.includes(undefined) || shown === JSON.stringify(contents)) return;
    shown = JSON.stringify(contents);
    fill(() => build(...contents));
  }
  names.forEach((name) => watch(name, draw));
  return element;
}
