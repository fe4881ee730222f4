from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from rtfd.cli import options
from rtfd.cli.batch import is_folder, outputs_in, render_each
from rtfd.cli.options import option
from rtfd.cli.writing import protect, write
from rtfd.common.errors import InputError


def render(
    patch: options.PatchName,
    output: Annotated[
        str, option("The file to write (WAV, AIFF, FLAC, Ogg or MP3), or a FOLDER/.", "OUTPUT", "-o", "--output")
    ],
    inputs: Annotated[list[Path] | None, typer.Argument(metavar="INPUT", help="Audio files to process.")] = None,
    midi_file: options.MidiFile = None,
    rate: options.Rate = None,
    block: options.Block = 128,
    settings: options.Settings = None,
    tail: Annotated[float | None, option("Seconds after the input. Default: until the sound dies away.", "S")] = None,
    bits: Annotated[int | None, option("Write dithered integers. Default for WAV: 32-bit float.", "16|24")] = None,
    format: Annotated[str | None, option("Of the files in a FOLDER/. Default: each input's.", "wav|flac|...")] = None,
) -> None:
    """Play a patch into a file, faster than real time.

    With -o FOLDER/, each INPUT is rendered from a fresh state into a file of its own name.
    """
    from rtfd.common.notices import notify
    from rtfd.offline.arguments import check_options, frames_in
    from rtfd.offline.file_input import FileInput
    from rtfd.offline.render import Renderer
    from rtfd.patch.change import with_settings
    from rtfd.patch.load import load
    from rtfd.patch.patch import has_instrument
    from rtfd.session.score import read_score

    show, inputs = with_settings(load(patch), settings or []), inputs or []
    if not inputs and midi_file is None and tail is None:
        raise InputError("there is nothing to render. Give an INPUT file, --midi-file or --tail.")
    outputs = outputs_in(Path(output), inputs, format) if is_folder(output) else {}
    if not outputs:
        _check_one_file(output, inputs, format)
    protect([*inputs, midi_file, show.path], outputs.values() or [Path(output)], "render")
    check_options(rate, block)
    frames_in(tail or 0, 1, "--tail")
    if bits not in (None, 16, 24):
        raise InputError(f"--bits {bits}: is not a depth that rtfd writes. Choose 16 or 24.")
    score = read_score(midi_file)
    if not inputs and not has_instrument(show):
        notify(f"{show.name} has no instrument, and there is no INPUT file for it to process.")

    def render_one(source: Path | None, target: Path) -> None:
        with ExitStack() as resources:
            if file := FileInput(source) if source else None:
                resources.callback(file.close)
            chosen_rate = rate if rate is not None else file.rate if file else 48000
            name = str(source) if outputs else ""
            renderer = Renderer(show, chosen_rate, file.channels if file else 0, block, score, name)
            write(renderer, file, tail, target, bits)

    if outputs:
        render_each(Path(output), outputs, render_one)
    else:
        render_one(inputs[0] if inputs else None, Path(output))


def _check_one_file(output: str, inputs: list[Path], format: str | None) -> None:
    if is_folder(output):
        raise InputError(f"{output}: is a folder, and there is no INPUT to name a file after. Name a file in it.")
    if len(inputs) > 1:
        raise InputError(f"{output}: is one file, and there are {len(inputs)} inputs. Name a folder, as in -o out/.")
    if format is not None:
        raise InputError(f"{output}: takes its format from its ending. Leave out --format, or name a FOLDER/.")
