import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtfd.cli import options
from rtfd.cli.options import option
from rtfd.common.errors import InputError

if TYPE_CHECKING:
    from rtfd.offline.file_input import FileInput
    from rtfd.offline.render import Audio, Renderer


def render(
    patch: options.PatchName,
    output: Annotated[Path, option("The file to write: WAV, AIFF, FLAC, Ogg or MP3.", "OUTPUT", "-o", "--output")],
    input: Annotated[Path | None, typer.Argument(metavar="INPUT", help="An audio file to process.")] = None,
    midi_file: options.MidiFile = None,
    rate: options.Rate = None,
    block: options.Block = 128,
    settings: options.Settings = None,
    tail: Annotated[float | None, option("Seconds after the input. Default: until the sound dies away.", "S")] = None,
    bits: Annotated[int | None, option("Write dithered integers. Default for WAV: 32-bit float.", "16|24")] = None,
) -> None:
    """Play a patch into a file, faster than real time."""
    from rtfd.common.notices import notify
    from rtfd.offline.file_input import FileInput
    from rtfd.offline.render import Renderer, frames_in
    from rtfd.patch.change import with_settings
    from rtfd.patch.load import load
    from rtfd.patch.patch import has_instrument

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    show = with_settings(load(patch), settings or [])
    if input is None and midi_file is None and tail is None:
        raise InputError("there is nothing to render. Give an INPUT file, --midi-file or --tail.")
    for source in (input, midi_file, show.path):
        if source and _is_same_file(source, output):
            raise InputError(f"{output}: is an input of this render, and would be lost. Choose another name.")
    frames_in(tail or 0, 1, "--tail")
    if input is None and not has_instrument(show):
        notify(f"{show.name} has no instrument, and there is no INPUT file for it to process.")
    with ExitStack() as resources:
        if file := FileInput(input) if input else None:
            resources.callback(file.close)
        chosen_rate = rate if rate is not None else file.rate if file else 48000
        write(Renderer(show, chosen_rate, file.channels if file else 0, block, midi_file), file, tail, output, bits)


def write(renderer: "Renderer", file: "FileInput | None", tail: float | None, output: Path, bits: int | None) -> None:
    from rtfd.common.notices import inform
    from rtfd.files.audio_writer import AudioWriter
    from rtfd.offline.render import frames_in

    seconds = max(file.seconds if file else 0.0, renderer.score_seconds)
    expected, frames = frames_in(seconds + (tail or 0), renderer.rate, "a render"), 0
    with AudioWriter(output, int(renderer.rate), renderer.channels, bits) as writer, _progress(expected) as advance:
        for piece in _pieces(renderer, file, tail):
            writer.write(piece)
            frames += len(piece)
            advance(frames)
    renderer.report(is_clamped=writer.clamps)
    channels = {1: "mono", 2: "stereo"}.get(renderer.channels, f"{renderer.channels} channels")
    inform(f"Wrote {output}: {frames / renderer.rate:.2f} s, {channels}, {renderer.rate:g} Hz.")


def _pieces(renderer: "Renderer", file: "FileInput | None", tail: float | None) -> Iterator["Audio"]:
    import numpy as np

    from rtfd.offline.render import PIECE

    for inputs in file.pieces(renderer.rate, PIECE) if file else ():
        outputs = np.empty((len(inputs), renderer.channels), np.float32)
        renderer.process(inputs, outputs)
        yield outputs
    if tail is None:
        yield from renderer.dying_away()
    else:
        yield from renderer.silence(renderer.score_left + round(tail * renderer.rate))


def _is_same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return False


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("Rendering", total=total)
        yield lambda done: progress.update(task, completed=done, total=max(total, done))
