// Mappings and values in plain words.

import { spoken } from "../controls/buttons.js";

export const SOURCES = {
  cc: "CC",
  cc14: "14-bit CC",
  nrpn: "NRPN",
  note: "Key",
  bend: "Pitch bend",
  pressure: "Pressure",
};

const PRESSES = { long: "A long press", double: "A double press" };

export const isYes = (text) => /^(true|on|yes|1)$/i.test(text);
export const inWords = (text) => ({ true: "on", false: "off" })[text] ?? text;
export const kindOf = (fields) => Object.keys(SOURCES).find((it) => it in fields);
export const hasNumber = (kind) => !["bend", "pressure"].includes(kind);

/** The controls that a mapping can work. */
export const targetsIn = (song) =>
  [...song.nodes.flatMap((it) => it.controls), ...song.globals].filter((it) => it.live);

export const targetName = (address) =>
  ({ "host.next": "next song", "host.previous": "previous song" })[address] ?? spoken(address);

export function sourceName(fields) {
  const kind = kindOf(fields);
  const name = hasNumber(kind) ? `${SOURCES[kind]} ${[fields[kind]].flat().join(" to ")}` : SOURCES[kind];
  const channel = Number(fields.channel) && `channel ${fields.channel}`;
  return [name, channel, fields.port && `from ${fields.port}`].filter(Boolean).join(", ");
}

function deed({ fields, travel }, widget) {
  const what = fields.to.map(targetName).join(" and ");
  const [low, high] = (Array.isArray(fields.range) ? fields.range : (travel ?? ["its lowest", "its highest"])).map(
    inWords,
  );
  const isOnOff = widget === "switch";
  const isPressed = fields.press in PRESSES;
  const way =
    fields.switch ?? (isPressed ? "toggle" : "note" in fields && (isOnOff || widget === "choice") && "momentary");
  if (fields.to[0] === "host.snapshot")
    return `goes to ${fields.snapshot ? "the snapshot " + fields.snapshot : "the next snapshot"}`;
  if (fields.to[0] === "tuning.root" && "note" in fields && !fields.range) return "names the tuning's root";
  const fires = what.endsWith(" song") ? "goes to the" : "fires";
  if (widget === "button") return `${fires} ${what}${way === "trigger" ? ", at every message" : ""}`;
  if (way === "momentary") return `sets ${what} to ${high} while down, and to ${low} when up`;
  if (way === "hold") return `sets ${what} to ${high} while down, and then puts it back`;
  const flips = isOnOff ? `switches ${what} on and off` : `switches ${what} between ${low} and ${high}`;
  if (way) return way === "trigger" ? `${flips}, at every message` : flips;
  if (isOnOff) return `sets ${what} to ${high} above half way, and to ${low} below`;
  return `${fields.encoder ? "steps" : "moves"} ${what} from ${low} to ${high}`;
}

/** `targets` tell what kind of thing it works. A set's mapping may be for a node that only another song has. */
export function sentence(mapping, targets) {
  const fields = { ...mapping.fields };
  for (const key of ["switch", "press", "curve"]) fields[key] = fields[key]?.toLowerCase();
  const widget =
    targets.find((it) => it.address === fields.to[0])?.widget ?? (fields.to[0].endsWith(".bypass") && "switch");
  const words = [
    [PRESSES[fields.press], deed({ ...mapping, fields }, widget)].filter(Boolean).join(" "),
    fields.curve && fields.curve !== "linear" && `on the ${fields.curve} curve`,
    isYes(fields.pickup) && "once it has reached the value",
    isYes(fields.follow) && "and a song starts where it is",
  ];
  return words
    .filter(Boolean)
    .join(", ")
    .replace(/^./, (first) => first.toUpperCase());
}
