import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtfd.cli.analyze import check_picture_name
from rtfd.cli.options import option
from rtfd.cli.terminal import SCREEN, print_table
from rtfd.common.errors import InputError
from rtfd.common.files import explained, replacing, takes_files
from rtfd.common.notices import notify
from rtfd.common.text import printable

if TYPE_CHECKING:
    from rtfd.fitting.fit import Match
    from rtfd.fitting.take import Take

_MOST_NOTES = 256
_POOR_DB = 5.0


def fit(
    notes: Annotated[list[Path], typer.Argument(metavar="NOTE...", help="Recordings, each of one plucked note.")],
    output: Annotated[Path, option("The patch to write.", "PATCH.yaml", "-o", "--output")],
    plot: Annotated[Path | None, option("Draw how close it came.", "PLOT.png")] = None,
    numbers_only: Annotated[
        bool, option("Write no excitation file, and so keep no sound of the recordings.", None, "--numbers-only")
    ] = False,
    force: Annotated[bool, option("Replace files that exist.", None, "--force")] = False,
) -> None:
    """Fit a string to recordings of single notes.

    The patch plays like that instrument, on every key and in any tuning.
    """
    from rtfd.fitting.fit import Fit
    from rtfd.patch.library import SUFFIXES

    if output.suffix.lower() not in SUFFIXES:
        raise InputError(f"{output}: is not the name of a patch. End it with .yaml.")
    if len(notes) > _MOST_NOTES:
        raise InputError(f"{len(notes)} recordings are more than a fit can use. Name at most {_MOST_NOTES}.")
    if plot:
        check_picture_name(plot)
    sound = output.with_name(f"{output.stem}-excitation.flac")
    written = [output, *([] if numbers_only else [sound]), *([plot] if plot else [])]
    for path in written:
        _check_place(path, notes, force)
    try:
        fitted = Fit(_read(notes), not numbers_only, _show)
    finally:
        SCREEN.show("")
    # No file takes its place until all are whole, and the patch is the last to do so.
    with ExitStack() as drafts:
        text = fitted.text(printable(output.stem), f"./{sound.name}" if sound.name[0] == "~" else sound.name)
        drafts.enter_context(_writing(output)).write_text(text, encoding="utf-8")
        if not numbers_only:
            fitted.write_sound(drafts.enter_context(_writing(sound)))
        if plot:
            from rtfd.fitting.plot import draw

            draw(fitted.matches, drafts.enter_context(_writing(plot)))
    _report(fitted.matches)
    print(printable(f"Wrote {', '.join(map(str, written))}. Play it with: rtfd run {output}"))


def _show(status: str) -> None:
    SCREEN.show(status, every=1.0)


def _check_place(path: Path, notes: list[Path], may_replace: bool) -> None:
    """Before the work, rather than after it."""
    if not takes_files(path.parent):
        raise InputError(f"{path}: cannot be written. Check that the folder exists, and that you may write to it.")
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long.)
        raise InputError(f"{path}: is a folder. Choose another name.")
    if os.path.realpath(path) in map(os.path.realpath, notes):
        raise InputError(f"{path}: is one of the recordings, and would be replaced. Choose another name.")
    if os.path.lexists(path) and not may_replace:
        raise InputError(f"{path}: exists. Choose another name, or add --force to replace it.")


def _read(notes: list[Path]) -> list["Take"]:
    """Every faulty take is named, so that all can be recorded again in one go."""
    from rtfd.fitting.take import read_take

    takes, faults = [], []
    for index, path in enumerate(notes):
        _show(f"Reading {path.name}, {index + 1} of {len(notes)}")
        try:
            takes.append(read_take(path))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return takes


@contextmanager
def _writing(path: Path) -> Iterator[Path]:
    try:
        with replacing(path) as draft:
            yield draft
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {explained(error, path, 'Choose another place.')}") from None


def _report(matches: list["Match"]) -> None:
    from rtfd.tuning.tuning import key_name

    rows = [["Recording", "Note", "Decay", "Stiffness B", "Beat", "Distance", ""]]
    for match in matches:
        take, decay = match.take, match.row.decay
        cents = 1200 * math.log2(take.hz / 440) - 100 * (take.key - 69)
        beat = f"{decay.beat:.2f} Hz" if decay.beat >= 0.005 else "none"
        found = [f"{decay.decay:.1f} s", f"{take.stiffness:.6f}", beat]
        is_used = match.row.take is take
        rows.append(
            [
                take.path.name,
                f"{key_name(take.key)} {round(cents):+d} cents",
                *(found if is_used else [""] * 3),
                f"{match.distance_db:.1f} dB",
                "" if is_used else "another take of this key was used",
            ]
        )
    print_table(rows)
    used = [match for match in matches if match.row.take is match.take]
    distances = [match.distance_db for match in used]
    print(f"The partials are {sum(distances) / len(used):.1f} dB apart on average, and {max(distances):.1f} at worst.")
    for match in used:
        if match.distance_db > _POOR_DB:
            notify(f"{match.take.path}: fits poorly. Record it again with the other strings damped, or leave it out.")
