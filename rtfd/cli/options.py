"""Arguments and options that several commands share."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtfd.common.errors import InputError
from rtfd.common.text import quoted

if TYPE_CHECKING:
    from rtfd.tuning.tuning import Tuning


def complete_patch(incomplete: str) -> list[str]:
    from rtfd.patch.library import SUFFIXES, named_patches

    folder = incomplete.removesuffix(os.path.basename(incomplete))  # noqa: PTH119  (as typed, with either slash)
    nearby = (it for it in Path(folder or ".").glob("[!.]*") if it.suffix.lower() in SUFFIXES or it.is_dir())
    return [it for it in (*named_patches(), *(folder + it.name for it in nearby)) if it.startswith(incomplete)]


def option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


PatchName = Annotated[
    str, typer.Argument(metavar="PATCH", help="A patch or set list: a path, or a name.", autocompletion=complete_patch)
]
Device = Annotated[str | None, option("Part of an audio device's name; see 'rtfd devices'.", "NAME")]
InputDevice = Annotated[str | None, option("The same for the input, which may be any other device.", "NAME")]
Exclusive = Annotated[bool, option("On Windows, take a WASAPI device for rtfd alone.", None, "--exclusive")]
MidiPorts = Annotated[list[str] | None, option("Part of a MIDI port's name; repeat for more. Default: all.", "NAME")]
MidiFile = Annotated[Path | None, option("A MIDI file to play.", "FILE")]
InChannels = Annotated[str | None, option("Input channels, from 1. Default: 1.", "1,2")]
Rate = Annotated[int | None, option("Sample rate. Default: the device's or the input's.", "HZ")]
Block = Annotated[int, option("Frames at a time. Default: 128. JACK uses its own period.", "N")]
Settings = Annotated[list[str] | None, option("Start at another value; repeat for more.", "ADDRESS=VALUE", "--set")]
Seconds = Annotated[float | None, option("Stop after this long.", "S")]
Json = Annotated[bool, option("Print JSON.", None, "--json")]
A4 = Annotated[str | None, option("The reference pitch.", "HZ", "--a4")]
Edo = Annotated[int | None, option("Equal divisions of the octave.", "N")]
Scale = Annotated[Path | None, option("A Scala scale.", "F.scl")]
Keymap = Annotated[Path | None, option("A Scala keymap.", "F.kbm")]
Temperament = Annotated[str | None, option("A built-in temperament, such as meantone.", "NAME")]
Root = Annotated[str | None, option("The temperament's root, such as C or Eb.", "NOTE")]


def channel_list(written: str | None, name: str) -> list[int] | None:
    if written is None:
        return None
    numbers = written.replace(",", " ").split()
    if not numbers or not all(it.isascii() and it.isdigit() and len(it) < 9 for it in numbers):
        raise InputError(f"{name}: {quoted(written)} is not a list of channels. Write them from 1, as in 1,2.")
    return [int(number) for number in numbers]


def chosen_tuning(a4: str | None, **choices: Any) -> "Tuning":
    from rtfd.common.notices import notify
    from rtfd.params.units import RATE, Timing
    from rtfd.tuning.tuning import make_tuning

    try:
        hertz = None if a4 is None else RATE.in_base_unit(RATE.parse(a4), Timing())
    except InputError:
        raise InputError(f"--a4: {quoted(str(a4))} is not a pitch. Write something like 442 or '442 Hz'.") from None
    tuning = make_tuning(a4=hertz, **choices)
    for warning in tuning.warnings:
        notify(warning)
    return tuning
