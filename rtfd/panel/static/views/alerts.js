// A banner stays for as long as its trouble does. A toast goes by itself.

import { html, write } from "../dom.js";
import { send } from "../link.js";
import { latest, watch } from "../store.js";

const TOAST_MS = 3500;
const WARNING_MS = 8000;
const LETTER_MS = 60;
const LINK_TROUBLES = {
  lost: "No connection to rtfd. Trying again…",
  full: "rtfd has as many pages open as it can serve. Close one, and this one will connect.",
  refused: "rtfd no longer takes this link. Open the one that it printed, or scan its QR code.",
};
const DEVICE_TROUBLES = {
  lost: "The audio device is lost. Waiting for it to return.",
  stalled: "The audio device has stalled.",
};

function banner(kind, topic, words) {
  const element = html(`p.banner.${kind}`, { role: "alert", tabindex: 0 });
  watch(topic, (content) => write(element, words(content) || ""));
  return element;
}

export function alerts() {
  return html(
    "div.alerts",
    {},
    banner("grave", "link", (link) => LINK_TROUBLES[link]),
    banner("grave", "device", (device) => DEVICE_TROUBLES[device.state]),
    banner("caution", "error", (error) => error && `The last good version plays on. ${error}`),
  );
}

/** Pedals do nothing else while one is being learned, so every view must show it. */
export function learningPrompt() {
  const [words, cancel] = [html("span"), html("button", { onclick: () => send({ do: "learn" }) }, "Cancel")];
  const element = html("p.toast.prompt", { hidden: "" }, words, cancel);
  watch("learning", (address) => {
    element.hidden = !address;
    write(words, address ? `Move the MIDI control for ${address}.` : "");
  });
  return element;
}

export function toast() {
  const element = html("p.toast", { role: "status" });
  let timer = null;
  watch("notice", ({ notice, isWarning }) => {
    if (latest("learning") && !isWarning) return; // The prompt says it already.
    if (isWarning && document.querySelector("dialog[open]")) return; // The dialog says it.
    write(element, notice);
    element.classList.toggle("warning", isWarning);
    clearTimeout(timer);
    const shortest = isWarning ? WARNING_MS : TOAST_MS;
    timer = setTimeout(() => write(element, ""), Math.max(shortest, LETTER_MS * notice.length));
  });
  return element;
}
