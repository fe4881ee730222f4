import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtfd.cli import options
from rtfd.cli.batch import is_folder, outputs_in, render_each
from rtfd.cli.options import option
from rtfd.common.errors import InputError

if TYPE_CHECKING:
    from rtfd.offline.arguments import Audio
    from rtfd.offline.file_input import FileInput
    from rtfd.offline.render import Renderer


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


def protect(sources: Iterable[Path | None], outputs: Iterable[Path], job: str) -> None:
    read = {_identity(source) for source in sources if source}
    for output in outputs:
        if (identity := _identity(output)) and identity in read:
            raise InputError(f"{output}: is an input of this {job}, and would be lost. Choose another name or folder.")


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for every name of one file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def write(renderer: "Renderer", file: "FileInput | None", tail: float | None, output: Path, bits: int | None) -> None:
    from rtfd.common.notices import inform
    from rtfd.files.audio_writer import AudioWriter
    from rtfd.offline.arguments import frames_in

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
