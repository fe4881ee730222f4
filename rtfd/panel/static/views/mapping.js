// The form for one mapping. Its fields go together, as one edit, since many of them depend on each other.

import { buttonRow, dialog } from "../controls/dialog.js";
import { withUnit } from "../controls/entry.js";
import { labelled, selectField, textField } from "../controls/fields.js";
import { html } from "../dom.js";
import { ask, tell } from "../link.js";
import { latest, refillable } from "../store.js";
import { tool } from "./rows.js";
import { hasNumber, isYes, kindOf, SOURCES, targetName, targetsIn } from "./wording.js";

const CHOICES = {
  channel: { "": "Any", ...Object.fromEntries(Array.from({ length: 16 }, (_, index) => [index + 1, index + 1])) },
  switch: {
    "": "No: a knob or a pedal",
    toggle: "Toggle: flips at each press",
    momentary: "Momentary: on while down",
    hold: "Hold: on while down, then as before",
    trigger: "Trigger: flips at every message",
  },
  press: { "": "Short", long: "Long", double: "Double" },
  curve: {
    "": "The usual one",
    linear: "Linear: equal steps",
    log: "Log: equal ratios",
    exp: "Exp: slow at first",
    smooth: "Smooth: slow at both ends",
    fader: "Fader: as a volume pedal",
  },
  pickup: { "": "At once", true: "Once it reaches the value" },
  follow: { "": "At its written value", true: "Where the control is" },
  encoder: { "": "No", twos_complement: "Left sends 127", offset: "Left sends 63", signed_bit: "Left sends 65" },
};
const PLAIN = [...Object.keys(CHOICES), "steps", "port", "snapshot"];
const USUAL = /^(any|all|omni|short)$/;

/** A mapping's fields as the form holds them: all texts, and empty for what is usual. */
function toDraft(fields) {
  const kind = kindOf(fields);
  const [low = "", high = ""] = Array.isArray(fields.range) ? fields.range : [];
  const draft = {
    kind,
    number: hasNumber(kind) ? [fields[kind]].flat().join(" to ") : "",
    to: [...fields.to],
    low,
    high,
  };
  for (const key of PLAIN)
    draft[key] = key in CHOICES ? (fields[key] ?? "").toLowerCase().replace(USUAL, "") : (fields[key] ?? "");
  for (const key of ["pickup", "follow"]) draft[key] = isYes(draft[key]) ? "true" : "";
  return draft;
}

/** A bare number takes the unit that its field had, or else that of the parameter's value. */
function toFields(draft, travel, old) {
  const shown = (index) =>
    (draft.to[0] === old.to[0] && [old.low, old.high][index]) || (latest(`=${draft.to[0]}`)?.text ?? "");
  const ends = [draft.low, draft.high].map((it, index) => (it ? withUnit(it, shown(index)) : travel?.[index]));
  const keys = draft.number.split(" to ");
  return {
    [draft.kind]: hasNumber(draft.kind) ? (keys.length > 1 ? keys : draft.number) : true,
    to: draft.to,
    range: draft.low || draft.high ? ends : null,
    ...Object.fromEntries(PLAIN.map((key) => [key, draft[key] || null])),
  };
}

/** Only what the target and the kind of control can use is shown, and whatever has a value. */
function fieldsFor(draft, song, travel, redraw) {
  const targets = targetsIn(song);
  const { widget, choices } = targets.find((it) => it.address === draft.to[0]) ?? { widget: "knob" };
  const change = (changes) => (Object.assign(draft, changes), redraw());
  const menu = (label, key, offered = Object.entries(CHOICES[key]).sort(([one], [other]) => !other - !one)) =>
    labelled(label, selectField(label, { choices: offered, value: draft[key], commit: (it) => change({ [key]: it }) }));
  const text = (label, key, attributes) =>
    labelled(label, textField(label, { value: draft[key], oninput: (it) => (draft[key] = it.trim()), ...attributes }));

  function target(address, index) {
    const label = index ? `Target ${index + 1}` : "Target";
    const commit = (it) =>
      change({ to: draft.to.with(index, it), ...(draft.to.length === 1 && { low: "", high: "", snapshot: "" }) });
    const offered = targets.map((it) => [it.address, targetName(it.address)]);
    const drop = () => change({ to: draft.to.toSpliced(index, 1) });
    const field = labelled(label, selectField(label, { choices: offered, value: address, commit }));
    return html(
      "div.mapping-target",
      {},
      field,
      draft.to.length > 1 && tool("remove", `Remove ${targetName(address)}`, drop),
    );
  }

  function end(label, key, index) {
    const named =
      choices?.map((it) => [it, it]) ??
      (widget === "switch" && [
        ["false", "off"],
        ["true", "on"],
      ]);
    if (named) return menu(label, key, [["", named.at(-index)[1] + " (usual)"], ...named]);
    return text(label, key, { placeholder: travel?.[index] ?? "usual" });
  }

  const isAction = widget === "button";
  const isTurned = !isAction && !draft.switch && !draft.press;
  const another = () =>
    change({
      to: [
        ...draft.to,
        (targets.find((it) => !draft.to.includes(it.address) && it.widget === widget) ?? targets[0]).address,
      ],
    });
  return [
    menu("Control", "kind", Object.entries(SOURCES)),
    hasNumber(draft.kind) &&
      text("Number", "number", {
        required: "",
        ...(draft.kind === "note" ? { placeholder: "C4 or 60" } : { inputmode: "numeric" }),
      }),
    draft.to.map(target),
    draft.to.includes("host.snapshot") && menu("Snapshot", "snapshot", [["", "The next one"], ...song.snapshots]),
    !isAction && [end("From", "low", 0), end("To", "high", 1)],
    ((isTurned && widget === "knob") || draft.curve) && menu("Curve", "curve"),
    menu("Switch", "switch"),
    menu("Press", "press"),
    menu("Channel", "channel"),
    (isTurned || draft.pickup) && menu("Takes over", "pickup"),
    (isTurned || draft.follow) && menu("A song starts", "follow"),
    ((isTurned && draft.kind === "cc") || draft.encoder) && menu("Endless encoder", "encoder"),
    (draft.encoder || draft.steps) &&
      text("Clicks from end to end", "steps", { placeholder: "128", inputmode: "numeric" }),
    text("Only from the port", "port", { placeholder: "Any" }),
    html("button", { type: "button", onclick: another }, "Add a target"),
  ].flat();
}

/** With no `entry`, it makes a new one. */
export function editMapping(song, entry) {
  const targets = targetsIn(song);
  const fields = entry?.fields ?? { cc: "", to: [(targets.find((it) => it.widget === "knob") ?? targets[0]).address] };
  const [draft, old] = [toDraft(fields), toDraft(fields)];

  function travel() {
    const { widget, choices } = targets.find((it) => it.address === draft.to[0]) ?? {};
    if (entry?.travel && draft.to[0] === fields.to[0]) return entry.travel;
    return widget === "switch" ? ["false", "true"] : choices && [choices[0], choices.at(-1)];
  }

  function order() {
    const wanted = toFields(draft, travel(), old);
    if (!entry) return { do: "add_mapping", fields: wanted };
    // What was not touched keeps its spelling in the file.
    const before = toFields(old, entry.travel, old);
    const changed = Object.entries(wanted).filter(([key, it]) => JSON.stringify(it) !== JSON.stringify(before[key]));
    return changed.length > 0 && { do: "change_mapping", mapping: entry.mapping, fields: Object.fromEntries(changed) };
  }

  return dialog(entry ? "Mapping" : "New mapping", (close) => {
    const grid = html("div.mapping-fields");
    const fill = refillable(grid);
    const redraw = () => fill(() => fieldsFor(draft, song, travel(), redraw));
    let isWaiting = false;
    async function onsubmit(event) {
      event.preventDefault();
      if (!travel() && !draft.low !== !draft.high) return tell("Give both From and To, or neither.", true);
      if (isWaiting) return;
      isWaiting = true;
      const wanted = order();
      if (!wanted || (await ask({ ...wanted, song: song.index })).ok) close();
      isWaiting = false;
    }
    redraw();
    const cancel = html("button", { type: "button", onclick: () => close() }, "Cancel");
    return html("form", { onsubmit }, grid, buttonRow(cancel, html("button.primary", {}, entry ? "Apply" : "Add")));
  });
}
