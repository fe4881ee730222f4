// Keys for fingers, the mouse and the computer's keyboard. A key is louder nearer its front.

import { clamp, html, write } from "../dom.js";
import { send } from "../link.js";
import { latest, watch } from "../store.js";

const NAMES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
const TYPED = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`);
const WHITE_PIXELS = 45;
const WHITES = [0, 2, 4, 5, 7, 9, 11];
const TYPED_VELOCITY = 96;
const HIGHEST_KEY = 120;

const nameOf = (key) => NAMES[key % 12] + (Math.floor(key / 12) - 1);

export function keyboard() {
  const [keys, range] = [html("div.keys"), html("span")];
  const held = new Map(); // the key that each finger or letter is on
  let [lowest, highest] = [48, 60];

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
    light();
  }

  /** Keys that sound out of sight light the button that leads to them. */
  function light() {
    const { down = [], latched = [] } = latest("keys") ?? {};
    const lit = [...held.values(), ...down, ...latched];
    for (const it of keys.children) it.classList.toggle("down", lit.includes(Number(it.dataset.key)));
    up.classList.toggle("down", Math.max(...lit) > highest);
    lower.classList.toggle("down", Math.min(...lit) < lowest);
  }

  const liftAll = () => [...held.keys()].forEach((holder) => hold(holder));

  function build(shift = 0) {
    liftAll();
    const steps = clamp(Math.floor(keys.clientWidth / WHITE_PIXELS) - 1, 7, 28);
    const span = 12 * Math.floor(steps / 7) + WHITES[steps % 7];
    lowest = clamp(lowest + shift, 12, HIGHEST_KEY - 12 * Math.ceil(span / 12));
    highest = lowest + span;
    write(range, nameOf(lowest));
    const numbers = Array.from({ length: span + 1 }, (_, index) => lowest + index);
    keys.style.setProperty("--whites", steps + 1);
    keys.replaceChildren(...numbers.map(keyElement));
    light();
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
  const [up, lower] = [shifter("Octave up", "+", 12), shifter("Octave down", "−", -12)];
  const shifters = html("div.octave", {}, up, range, lower);
  const element = html("section.keyboard", { "aria-label": "Keyboard", hidden: "" }, shifters, keys);

  function show() {
    const isWanted = latest("hasKeyboard") && latest("song")?.nodes.some((node) => node.isInstrument);
    if (element.hidden === !isWanted) return;
    element.hidden = !isWanted;
    build();
  }

  addEventListener("keydown", (event) => {
    const { code, target } = event;
    const isText = target.matches("input") && !target.isDone && !target.takesNoLetters;
    const isForOthers = event.ctrlKey || event.metaKey || event.altKey || isText || target.closest("dialog");
    const shift = { KeyZ: -12, KeyX: 12 }[code];
    if (element.hidden || isForOthers || !(shift || TYPED.includes(code))) return;
    event.preventDefault(); // A menu that has the focus would choose by the letter.
    if (event.repeat) return;
    if (shift) build(shift);
    else hold(code, lowest + TYPED.indexOf(code), TYPED_VELOCITY);
  });
  addEventListener("keyup", (event) => hold(event.code));
  addEventListener("blur", liftAll);
  // Only a new width changes the keys. A phone's own keyboard changes the height, and must lift none.
  let width = innerWidth;
  addEventListener("resize", () => width !== (width = innerWidth) && build());
  watch("link", liftAll);
  watch("keys", light);
  watch("hasKeyboard", show);
  watch("song", show);
  return element;
}
