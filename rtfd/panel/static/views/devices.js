// The audio devices and their channels, and the MIDI ports. Nothing changes until Apply.

import { buttonRow, confirm } from "../controls/dialog.js";
import { labelled, selectField } from "../controls/fields.js";
import { card, html, write } from "../dom.js";
import { ask, tell } from "../link.js";
import { latest, publish, redrawn, watch } from "../store.js";
import { heading } from "./rows.js";

const BLOCKS = [32, 64, 128, 256, 512, 1024, 2048];
const NONE = "";
const FEW_CHANNELS = 6; // A sound server offers 64.

let hasLooked = false; // A change of song builds the view again, and must not disturb the devices.
watch("view", (view) => (hasLooked &&= view === "devices"));

/** The topic `listing` is the host's answer; `wish` has what has been chosen and not yet applied. */
async function look() {
  const { ok, devices, midi, chosen, error } = await ask({ do: "devices" }, { isQuiet: true });
  publish(ok ? { listing: { devices, midi, chosen } } : { deviceTrouble: error });
}

function wish(changes) {
  const wanted = Object.entries({ ...latest("wish"), ...changes });
  const differs = ([key, it]) => JSON.stringify(it) !== JSON.stringify(latest("listing").chosen[key] ?? NONE);
  publish({ wish: Object.fromEntries(wanted.filter(differs)), deviceTrouble: "" });
}

/** Another page may have chosen. */
async function follow() {
  const { ok, chosen } = await ask({ do: "devices", only_chosen: true }, { isQuiet: true });
  if (ok && latest("listing")) publish({ listing: { ...latest("listing"), chosen } });
}

/** The host's cure is for the command line, and its list is in the menus. */
const plain = (error) => error.replace(/\s+Choose with --[^]*/, " Look again, and choose another.");

async function apply() {
  const words = "The sound stops for a moment. With other channels or another rate, echoes and loops are emptied.";
  if (!(await confirm("Change the audio?", words, "Change"))) return;
  const { input, ...others } = latest("wish");
  publish({ isSwitching: true, deviceTrouble: "" });
  const reply = await ask({ do: "choose_device", ...others, input: input || null }, { isQuiet: true });
  if (reply.ok) tell(reply.words);
  const outcome = reply.ok
    ? { listing: { ...latest("listing"), chosen: reply.chosen } }
    : { deviceTrouble: plain(reply.error) };
  publish({ isSwitching: false, wish: {}, ...outcome });
}

function channels(name, key, picked, count) {
  const button = (_, index) => {
    const [number, isPicked] = [index + 1, picked.includes(index + 1)];
    const next = isPicked
      ? picked.filter((it) => it !== number)
      : [...picked, number].sort((one, other) => one - other);
    const onclick = () => (next.length ? wish({ [key]: next }) : tell("Choose another channel first.", true));
    return html(
      "button",
      { "aria-label": `${name} channel ${number}`, "aria-pressed": isPicked, onclick },
      String(number),
    );
  };
  const shown = Math.max(Math.min(count, latest("mostChannels")), ...picked);
  const buttons = Array.from({ length: shown }, button);
  const more = () => publish({ mostChannels: shown + FEW_CHANNELS });
  if (shown < count)
    buttons.push(html("button", { "aria-label": `More ${name.toLowerCase()} channels`, onclick: more }, "…"));
  return shown > 0 && html("div.labelled", {}, html("span", {}, "Channels"), html("div.channels", {}, buttons));
}

function side(name, devices, now) {
  const isInput = name === "Input";
  const [key, list, width] = isInput ? ["input", "in_channels", "inputs"] : ["output", "out_channels", "outputs"];
  const countOf = (id) => devices.find((it) => it.device === id)?.[width] ?? 0;
  const offered = devices
    .filter((it) => it[width] > 0)
    .map((it) => [it.device, isInput && it.isMonitor ? `${it.device} (what the computer plays)` : it.device]);
  function commit(id) {
    const kept = now[list].filter((it) => it <= countOf(id));
    wish({ [key]: id, [list]: kept.length ? kept : [1, 2].slice(0, Math.min(countOf(id), isInput ? 1 : 2)) });
  }
  const choices = isInput || !now[key] ? [...offered, [NONE, "None"]] : offered;
  const menu = labelled(name, selectField(name, { choices, value: now[key] ?? NONE, commit }));
  return html("div.stack", {}, menu, channels(name, list, now[list], countOf(now[key])));
}

function blockSize({ block, rate, output }, devices) {
  if (devices.find((it) => it.device === output)?.api.startsWith("JACK")) {
    return html("p.hint", {}, "The JACK server sets the block size and the rate.");
  }
  const choices = BLOCKS.map((it) => [it, `${it} frames, ${((1000 * it) / rate).toFixed(1)} ms`]);
  const menu = selectField("Block size", { choices, value: block, commit: (it) => wish({ block: Number(it) }) });
  return html(
    "div.stack",
    {},
    labelled("Block size", menu),
    html("p.hint", {}, "Smaller answers sooner. Go larger if there are xruns."),
  );
}

function audio({ devices, chosen }, wished, isSwitching) {
  const now = { ...chosen, ...wished };
  const cancel = html("button", { onclick: () => publish({ wish: {} }) }, "Cancel");
  const go = html("button.primary", { onclick: apply }, isSwitching ? "Changing…" : "Apply");
  cancel.disabled = go.disabled = isSwitching || !Object.keys(wished).length;
  return [side("Input", devices, now), side("Output", devices, now), blockSize(now, devices), buttonRow(cancel, go)];
}

function ports({ midi }) {
  const port = ({ name, isConnected }) =>
    html(
      "li",
      {},
      html("span", {}, name),
      html(isConnected ? "b" : "small", {}, isConnected ? "connected" : "not connected"),
    );
  return midi.length
    ? html("ol.ports", {}, midi.map(port))
    : html("p.hint", {}, "There are none. Plug one in, and look again.");
}

export function devicesView() {
  if (!hasLooked) publish({ wish: {}, isSwitching: false, deviceTrouble: "", mostChannels: FEW_CHANNELS });
  const [state, trouble] = [html("p"), html("p.refusal", { role: "alert" })];
  if (!hasLooked) look();
  hasLooked = true;
  watch("device", (device) => {
    write(
      state,
      `${device.state === "playing" ? "Playing on" : `Not playing (${device.state}):`} ${device.description}`,
    );
    follow();
  });
  watch("deviceTrouble", (words) => {
    write(trouble, words);
    if (words) trouble.scrollIntoView({ block: "nearest" });
  });
  const form = html("div.audio-choices", {}, html("p.hint", {}, "Looking for devices…"));
  const cards = [
    card("Audio", state, trouble, redrawn(form, ["listing", "wish", "isSwitching", "mostChannels"], audio)),
    card("MIDI ports", redrawn(html("div"), ["listing"], ports)),
  ];
  cards.forEach((it) => it.classList.add("stack"));
  return [heading("Devices", html("button", { onclick: look }, "Look again")), ...cards];
}
