// Keys for fingers, the mouse and the computer's keyboard. A key is louder nearer its front.

import { clamp, html, write } from "../dom.js";
import { send } from "../link.js";
import { latest, watch } from "../store.js";

const NAMES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
const TYPED = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`);
const OCTAVE_PIXELS = 330;
const TYPED_VELOCITY = 96;
const HIGHEST_KEY = 120;

const nameOf = (key) => NAMES[key % 12] + (Math.floor(key / 12) - 1);

export function keyboard() {
  const [keys, range] = [html("div.keys"), html("span")];
  const held = new Map(); // the key that each finger or letter is on
  let [lowest, octaves] = [48, 1];

  function hold(holder, key, velocity) {
    const before = held.get(holder);
    if (before === key) return;
    held.delete(holder);
    if (before !== undefined && ![...held.values()].includes(before)) sound(before, 0);
    if (key === undefined) return;
    held.set(holder, key);
    sound(key, velocity);
  }

  function sound(key, velocity) {
    send({ do: "key", key, velocity });
    keys.querySelector(`[data-key="${key}"]`)?.classList.toggle("down", velocity > 0);
  }

  const liftAll = () => [...held.keys()].forEach((holder) => hold(holder));

  function build(shift = 0) {
    liftAll();
    octaves = clamp(Math.floor(innerWidth / OCTAVE_PIXELS), 1, 4);
    lowest = clamp(lowest + shift, 12, HIGHEST_KEY - 12 * octaves);
    write(range, nameOf(lowest));
    const numbers = Array.from({ length: 12 * octaves + 1 }, (_, index) => lowest + index);
    keys.style.setProperty("--whites", 7 * octaves + 1);
    keys.replaceChildren(...numbers.map(keyElement));
  }

  function keyElement(key) {
    const colour = NAMES[key % 12].includes("#") ? "black" : "white";
    const attributes = { role: "button", "aria-label": nameOf(key), "data-key": key };
    return html(`div.${colour}`, attributes, key % 12 === 0 && nameOf(key));
  }

  function touch(event) {
    const under = document.elementFromPoint(event.clientX, event.clientY);
    if (!under?.dataset.key) return hold(event.pointerId);
    const { top, height } = under.getBoundingClientRect();
    hold(event.pointerId, Number(under.dataset.key), Math.round(40 + 87 * clamp((event.clientY - top) / height)));
  }

  keys.onpointerdown = (event) => {
    if (event.button !== 0) return;
    keys.setPointerCapture(event.pointerId);
    touch(event);
  };
  keys.onpointermove = (event) => keys.hasPointerCapture(event.pointerId) && touch(event);
  keys.onlostpointercapture = (event) => hold(event.pointerId);
  keys.oncontextmenu = (event) => event.preventDefault();

  const shifter = (label, text, by) => html("button", { "aria-label": label, onclick: () => build(by) }, text);
  const shifters = html("div.octave", {}, shifter("Octave up", "+", 12), range, shifter("Octave down", "−", -12));
  const element = html("section.keyboard", { "aria-label": "Keyboard", hidden: "" }, shifters, keys);

  function show() {
    const isWanted = latest("hasKeyboard") && latest("song")?.nodes.some((node) => node.isInstrument);
    if (element.hidden === !isWanted) return;
    element.hidden = !isWanted;
    build();
  }

  addEventListener("keydown", (event) => {
    const isForOthers = event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select");
    if (element.hidden || event.repeat || isForOthers) return;
    const key = lowest + TYPED.indexOf(event.code);
    if (key >= lowest) hold(event.code, key, TYPED_VELOCITY);
    if (event.code === "KeyZ" || event.code === "KeyX") build(event.code === "KeyZ" ? -12 : 12);
  });
  addEventListener("keyup", (event) => hold(event.code));
  addEventListener("blur", liftAll);
  addEventListener("resize", () => build());
  watch("link", liftAll);
  watch("hasKeyboard", show);
  watch("song", show);
  return element;
}
