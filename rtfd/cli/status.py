"""What the line at the start and the status line say."""

import math

from rtfd.live.masters import turned_down
from rtfd.live.session import LiveSession
from rtfd.midi import decoder
from rtfd.patch.patch import SetList
from rtfd.tuning.pitch import Reading
from rtfd.tuning.tuning import key_name

_NEEDLE_CELLS = 15  # to either side


def opening_line(live: LiveSession) -> str:
    added = f" The patch adds {1000 * live.patch_latency:.2f} ms of latency." if live.patch_latency else ""
    return f"Playing {live.state.show.name} on {live.supervisor.description}.{added}"


def status_line(live: LiveSession, peaks: tuple[float, float]) -> str:
    state, stats = live.state, live.stats
    if state.values["host.tuner"]:
        return needle(live.taps.tuner.reading)
    song = state.patch.name + (f" [{state.snapshot}]" if state.snapshot else "")
    parts = [
        *([f"DEVICE {live.supervisor.state.upper()}"] if live.supervisor.state in ("lost", "stalled") else []),
        *(["INPUT LOST"] if live.supervisor.state == "playing" and not live.supervisor.has_input else []),
        *(["MUTED"] if state.values["host.mute"] else []),
        *(["BYPASSED"] if state.values["host.bypass"] else []),
        *(f"{name.upper()} {level}" for name, level in turned_down(state.values).items()),
        *(["BAD EDIT"] if live.edit_error else []),
        *([f"LEARN {state.learning}"] if state.learning else []),
        (f"{state.index + 1}/{len(state.show.songs)} " if isinstance(state.show, SetList) else "") + song[:24],
        *(f"{name[:12]} {doing}" for name, it in state.instances.items() if (doing := it.node.status())),
        *([f"{state.timing.tempo:.1f} BPM"] if state.values["tempo"] != state.start["tempo"] else []),
        f"in {_level(peaks[0])} out {_level(peaks[1])} dB",
        f"load {100 * stats.load:.1f}%",
        f"xruns {stats.xruns}",
        *([f"latency {1000 * stats.latency:.0f} ms"] if live.supervisor.choice.is_bridged else []),  # It can change.
        _message(state.last_message),
        *([f"ignored {stats.malformed}"] if stats.malformed else []),
    ]
    return " | ".join(parts)


def needle(reading: Reading | None) -> str:
    cells = list("-" * _NEEDLE_CELLS + "|" + "-" * _NEEDLE_CELLS)
    if reading is None:
        return f"  --  [{''.join(cells)}]  no pitch"
    # The square root spreads the last few cents out.
    reach = round(_NEEDLE_CELLS * math.sqrt(min(abs(reading.cents) / 50, 1))) if abs(reading.cents) >= 0.5 else 0
    cells[_NEEDLE_CELLS + int(math.copysign(reach, reading.cents))] = "#"
    return f"{reading.note:>4}  [{''.join(cells)}]  {reading.cents:+6.1f} cents  {reading.hz:.2f} Hz"


def _level(peak: float) -> str:
    return f"{20 * math.log10(peak):3.0f}" if peak > 2e-5 else " --"


def _message(message: bytes) -> str:
    if not message:
        return "no MIDI yet"
    status, channel = message[0] & 0xF0, f"ch{(message[0] & 0x0F) + 1}"
    if status == decoder.CONTROL:
        return f"{channel} CC {message[1]}={message[2]}"
    if status in (decoder.NOTE_ON, decoder.NOTE_OFF):
        return f"{channel} {key_name(message[1])} {message[2] if status == decoder.NOTE_ON and message[2] else 'off'}"
    if status == decoder.BEND:
        return f"{channel} bend {message[1] + 128 * message[2] - 8192:+}"
    return f"{channel} {'program' if status == decoder.PROGRAM else 'pressure'} {message[-1]}"
