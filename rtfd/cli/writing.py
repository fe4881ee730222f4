"""Writing a command's result to a file, and never over one of its inputs."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rtfd.common.errors import InputError

if TYPE_CHECKING:
    from rtfd.offline.arguments import Audio
    from rtfd.offline.file_input import FileInput
    from rtfd.offline.render import Renderer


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
