"""Rendering many files into a folder."""

import os
from collections.abc import Callable
from pathlib import Path

from rtfd.common.errors import InputError, nearest
from rtfd.common.notices import notify


def is_folder(written: str) -> bool:
    return written.endswith(("/", os.sep)) or os.path.isdir(written)  # noqa: PTH112 (Path's raises for a long name.)


def outputs_in(folder: Path, inputs: list[Path], format: str | None) -> dict[Path, Path]:
    """By input. Each keeps its name, and its format if none is chosen and rtfd writes that one."""
    from rtfd.files.audio_writer import ENDINGS

    chosen = format and "." + format.lower().lstrip(".")
    if format is not None and chosen not in ENDINGS:
        raise InputError(f"--format {format}: is not an audio format. {nearest(format, (it[1:] for it in ENDINGS))}")
    outputs: dict[Path, Path] = {}
    owners: dict[str, Path] = {}
    for source in inputs:
        output = folder / (source.stem + (chosen or (source.suffix if source.suffix.lower() in ENDINGS else ".wav")))
        # Many disks take no notice of letter case.
        owner = owners.setdefault(os.path.realpath(output).casefold(), source)
        if os.path.realpath(owner) != os.path.realpath(source):
            raise InputError(f"{output}: would be made from both {owner} and {source}. Rename one, or render it apart.")
        outputs.setdefault(owner, output)
    return outputs


def render_each(folder: Path, outputs: dict[Path, Path], render_one: Callable[[Path, Path], None]) -> None:
    """A file that fails does not stop the others."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}. Choose another place.") from None
    failed = []
    for source, output in outputs.items():
        try:
            render_one(source, output)
        except InputError as error:
            notify(str(error) if str(error).startswith((f"{source}:", f"{output}:")) else f"{source}: {error}")
            failed.append(str(source))
    if failed:
        names = ", ".join(failed[:10]) + ", ..." * (len(failed) > 10)
        raise InputError(f"{len(failed)} of {len(outputs)} files could not be rendered: {names}. See above for why.")
