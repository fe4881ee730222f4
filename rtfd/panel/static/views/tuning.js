// Choosing the song's tuning, and each key's pitch in it.

import { entry } from "../controls/entry.js";
import { labelled, selectField, textField } from "../controls/fields.js";
import { card, html, write } from "../dom.js";
import { ask, tell } from "../link.js";
import { keyPitches } from "../pictures/keys.js";
import { publish, redrawn, watch } from "../store.js";
import { chooseFile } from "./files.js";

const TEMPERAMENTS = {
  just: "Just intonation",
  meantone: "Meantone, 1/4 comma",
  meantone6: "Meantone, 1/6 comma",
  werckmeister3: "Werckmeister III",
  kirnberger3: "Kirnberger III",
};

const titleOf = (name) => TEMPERAMENTS[name] ?? name[0].toUpperCase() + name.slice(1);
const retune = (tuning) => ask({ do: "set_tuning", ...tuning });

function fileButton(label, kind, current, none, tuningWith) {
  const onclick = () => chooseFile(kind, { current, none, submit: (name) => retune(tuningWith(name)) });
  const attributes = { "aria-label": `${label}: ${current ?? "none"}`, "data-focus": kind, onclick };
  return labelled(label, html("button.field", attributes, current ?? "Choose…"));
}

/** They show what sounds, which a pedal may have changed. A keymap is for one kind of scale, and goes with it. */
function choices(song, { written, temperaments }, temperament, root, edo) {
  const kind = temperament === "scale" ? "scale" : edo === "12" ? "temperament" : "edo";
  const tunings = { scale: { scale: written.scale }, edo: { edo: Number(edo) }, temperament: { temperament, root } };
  const change = (to, changes) => ({ ...(to === kind && { ...tunings[kind], keymap: written.keymap }), ...changes });
  const temper = (name) =>
    retune(change("temperament", name === "equal" ? { temperament: null, root: null } : { temperament: name, root }));

  function divide(typed) {
    if (/^\d{1,9}$/.test(typed)) return retune(change("edo", { edo: Number(typed) }));
    tell("Give a whole number of steps to the octave, such as 19.", true);
    return { ok: false };
  }

  const declared = (address) => song.globals.find((it) => it.address === address);
  const named = temperaments.map((it) => [it, titleOf(it)]);
  const shown = kind === "temperament" ? temperament : "None";
  const roots = selectField("Root", {
    choices: declared("tuning.root").choices,
    value: root,
    commit: (it) => retune(change(kind, { root: it })),
  });
  roots.disabled = kind !== "temperament" || temperament === "equal";
  const steps = {
    value: kind === "edo" ? edo : "",
    placeholder: "Such as 19",
    inputmode: "numeric",
    commit: (it) => it && divide(it),
  };
  const scale = kind === "scale" ? written.scale : null;
  return [
    labelled("Temperament", selectField("Temperament", { choices: named, value: shown, commit: temper })),
    labelled("Root", roots),
    labelled("Or equal steps", textField("Or equal steps", steps)),
    fileButton(
      "Or a Scala scale",
      "scale",
      scale,
      scale && "No scale",
      (name) => name && change("scale", { scale: name }),
    ),
    fileButton("Keyboard mapping", "keymap", written.keymap, "No mapping", (name) => change(kind, { keymap: name })),
  ];
}

function settings(song) {
  const topics = ["scale", "=tuning.temperament", "=tuning.root", "=tuning.edo"];
  const scales = redrawn(html("div.tuning-scales"), topics, (scale, ...values) =>
    choices(song, scale, ...values.map((it) => it.text)),
  );
  const a4 = entry(song.globals.find((it) => it.address === "tuning.a4"));
  a4.className = "field";
  return html("section.card.tuning-settings", { "aria-label": "Scale" }, scales, labelled("A4", a4));
}

function hearing(song) {
  const hasInstrument = song.nodes.some((it) => it.isInstrument);
  const words = hasInstrument ? "Press a key to hear it." : "This song has no instrument, so these keys are silent.";
  const onclick = () =>
    hasInstrument ? publish({ hasKeyboard: true }) : ask({ do: "add_node", type: "string", part: "song" });
  const button = html("button", { onclick, "data-focus": "hearing" }, hasInstrument ? "Play chords" : "Add a string");
  watch("hasKeyboard", (isShown) => (button.hidden = isShown && hasInstrument));
  return html("div.list-top", {}, html("p.hint", {}, words), button);
}

export function tuningView(song) {
  const about = html("p");
  watch("scale", ({ name, written }) => write(about, written.scale ? name : ""));
  const keys = card("Cents from equal temperament", about, keyPitches(), hearing(song));
  keys.classList.add("stack");
  return [settings(song), keys];
}
