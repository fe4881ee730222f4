"""The `midi_out` of a patch or a set list."""

from dataclasses import replace

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.params.words import parse_key, parse_switch
from rtfd.patch.document import Item, Problems
from rtfd.patch.patch import SYNTH_TUNINGS, MidiOut
from rtfd.patch.reading import list_of, mapping_of, noting, text_of, whole_of, word_of

_SENDS = ("mirror", "clock", "on_load", "tuning")
MPE_SPANS = {"voices": (1, 15), "bend_range": (1, 96)}
_STATUSES = {"program": 0xC0, "cc": 0xB0, "note": 0x90}
_SECOND_BYTES = {"cc": "value", "note": "velocity"}
MIDI_OUT_KEYS = ("port", "channel", *_SENDS, *MPE_SPANS)
MESSAGE_KEYS = (*_STATUSES, *_SECOND_BYTES.values(), "channel")


def read_midi_out(item: Item | None, problems: Problems) -> tuple[MidiOut, ...]:
    """An entry whose `mirror` or `clock` has been turned off, and that has nothing else to send, is left out."""
    entries = list_of(item)
    if item and len(entries) > limits.MIDI_OUTS:
        raise problems.fatal(item.line, f"midi_out has {len(entries)} entries. List at most {limits.MIDI_OUTS}.")
    outs = (_entry(entry, problems) for entry in entries)
    return tuple(it for it in outs if it.mirror or it.clock or it.on_load or it.tuning)


def message_in_words(message: bytes) -> str:
    """One of `on_load`."""
    kind = next(kind for kind, status in _STATUSES.items() if status == message[0] & 0xF0)
    return f"{kind} {' = '.join(map(str, message[1:]))} on channel {(message[0] & 0x0F) + 1}"


def _entry(entry: Item, problems: Problems) -> MidiOut:
    known = len(problems.found)
    parts = mapping_of(entry, "an entry of midi_out", problems, MIDI_OUT_KEYS, "port: pedal, mirror: true")
    messages = list_of(parts.get("on_load"))
    if not ("mirror" in parts or "clock" in parts or "tuning" in parts or messages) and len(problems.found) == known:
        cure = "Add 'mirror: true', 'clock: true', 'on_load' or 'tuning: mts'."
        problems.add(entry.line, f"this entry of midi_out sends nothing. {cure}")
    if len(messages) > limits.MESSAGES_ON_LOAD:
        cause = f"on_load has {len(messages)} messages"
        raise problems.fatal(parts["on_load"].line, f"{cause}. List at most {limits.MESSAGES_ON_LOAD}.")
    out = MidiOut()
    for key, item in parts.items():
        with noting(problems, item, key):
            if key == "port":
                out = replace(out, port=text_of(item) or None)
            elif key == "channel":
                out = replace(out, channel=whole_of(item, 1, 16))
            elif key == "mirror":
                out = replace(out, mirror=parse_switch(text_of(item)))
            elif key == "clock":
                out = replace(out, clock=parse_switch(text_of(item)))
            elif key == "tuning":
                out = replace(out, tuning=word_of(item, SYNTH_TUNINGS, "a way to tune a synth"))
            elif key in MPE_SPANS:
                out = replace(out, **{key: whole_of(item, *MPE_SPANS[key])})  # type: ignore[arg-type]
    for key in MPE_SPANS:
        if key in parts and out.tuning != "mpe" and len(problems.found) == known:
            problems.add(parts[key].line, f"'{key}' goes with 'tuning: mpe'. Add that, or remove it.")
    return replace(out, on_load=tuple(filter(None, (_message(it, out.channel or 1, problems) for it in messages))))


def _message(entry: Item, channel: int, problems: Problems) -> bytes | None:
    known = len(problems.found)
    parts = mapping_of(entry, "a message of on_load", problems, MESSAGE_KEYS, "program: 12")
    numbers = {"channel": channel, "velocity": 127}
    for key, item in parts.items():
        with noting(problems, item, key):
            span = (1, 16) if key == "channel" else (0, 127)
            numbers[key] = parse_key(text_of(item)) if key == "note" else whole_of(item, *span)
    if len(problems.found) == known:
        with noting(problems, entry, "on_load"):
            kind = _kind_of(parts)
            data = [kind, _SECOND_BYTES[kind]] if kind in _SECOND_BYTES else [kind]
            if all(key in numbers for key in data):  # A slip that is made twice on one line is noted once.
                return bytes([_STATUSES[kind] + numbers["channel"] - 1, *(numbers[key] for key in data)])
    return None


def _kind_of(parts: dict[str, Item]) -> str:
    kinds = [kind for kind in _STATUSES if kind in parts]
    if len(kinds) != 1:
        raise InputError(
            f"a message has one of 'program', 'cc' and 'note', and this has {len(kinds)}. "
            "Write each by itself, as in [{program: 12}, {cc: 20, value: 127}]."
        )
    for kind, key in _SECOND_BYTES.items():
        if key in parts and kind not in parts:
            raise InputError(f"'{key}' goes with '{kind}', not with '{kinds[0]}'. Change it, or remove it.")
    if "cc" in parts and "value" not in parts:
        raise InputError("'cc' needs a 'value', as in {cc: 20, value: 127}.")
    return kinds[0]
