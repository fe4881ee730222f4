import json as json_text
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtfd.cli import options
from rtfd.cli.options import channel_list, chosen_tuning

if TYPE_CHECKING:
    from rtfd.tuning.pitch import Reading
    from rtfd.tuning.tuning import Tuning

_LONGEST_SECONDS = 120  # of a recording: a note is surely among them


def tune(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="A recording of one note.")] = None,
    json: options.Json = False,
    scale: options.Scale = None,
    keymap: options.Keymap = None,
    a4: options.A4 = None,
    edo: options.Edo = None,
    temperament: options.Temperament = None,
    root: options.Root = None,
    device: options.Device = None,
    in_channels: options.InChannels = None,
    midi_port: options.MidiPorts = None,
    seconds: options.Seconds = None,
) -> None:
    """Show the note and cents of the live input, or of a file.

    A key played on a MIDI keyboard becomes the target.
    """
    tuning = chosen_tuning(a4, edo=edo, scale=scale, keymap=keymap, temperament=temperament, root=root)
    if file:
        reading = _reading_of(file, tuning)
        in_words = (
            f"{reading.note} {reading.cents:+.1f} cents ({reading.hz:.2f} Hz)" if reading else "No pitch was found."
        )
        print(_as_json(reading) if json else in_words)
        return
    from rtfd.cli.playing import play
    from rtfd.cli.status import needle
    from rtfd.cli.terminal import SCREEN
    from rtfd.live.session import LiveSession, Options
    from rtfd.patch.load import loads

    silent = replace(loads("{name: the tuner, nodes: {}, out: []}").songs[0], tuning=replace(tuning, warnings=()))
    inputs = channel_list(in_channels, "--in-channels")
    chosen = Options(device, in_channels=inputs, midi_ports=midi_port or (), settings=["host.tuner=on"])
    live = LiveSession(silent, replace(chosen, compiles_rest=False))

    def show() -> None:
        if json:
            print(_as_json(live.taps.tuner.reading), flush=True)
        else:
            SCREEN.show(needle(live.taps.tuner.reading), every=0.5)

    play(live, seconds, until_quiet=False, show=show)


def _reading_of(path: Path, tuning: "Tuning") -> "Reading | None":
    from rtfd.common.notices import notify
    from rtfd.files.audio_reader import AudioReader
    from rtfd.tuning.pitch import name_pitch, recording_pitch

    with AudioReader(path) as reader:
        samples = reader.read(min(reader.frames, _LONGEST_SECONDS * reader.rate))
    for warning in reader.warnings:
        notify(warning)
    hertz = recording_pitch(samples, reader.rate)
    return name_pitch(hertz, tuning) if hertz else None


def _as_json(reading: "Reading | None") -> str:
    if reading is None:
        return json_text.dumps(dict.fromkeys(("hz", "note", "cents")))
    return json_text.dumps({"hz": round(reading.hz, 5), "note": reading.note, "cents": round(reading.cents, 3) + 0.0})
