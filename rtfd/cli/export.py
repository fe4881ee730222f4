import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from rtfd.cli.options import complete_patch, option
from rtfd.cli.terminal import SCREEN
from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted


def export(
    patch: Annotated[str, typer.Argument(metavar="PATCH", help="A path, or a name.", autocompletion=complete_patch)],
    output: Annotated[Path, option("Where to put NAME.vst3 and NAME.lv2.", "FOLDER", "-o", "--output")],
    format: Annotated[list[str] | None, option("Only this one. Default: both.", "vst3|lv2")] = None,
    target: Annotated[
        str | None,
        option("linux-x86_64, linux-arm64, windows-x86_64 or macos-arm64. Default: this computer.", "SYSTEM"),
    ] = None,
) -> None:
    """Make a patch into a VST3 and an LV2 plugin."""
    from rtfd.common.notices import inform
    from rtfd.export import export as exporting
    from rtfd.export.targets import system_named
    from rtfd.patch.load import load

    formats = list(dict.fromkeys(it.strip().casefold() for it in format or exporting.FORMATS))
    for name in (it for it in formats if it not in exporting.FORMATS):
        raise InputError(f"--format: {quoted(name)} is not a format. {nearest(name, exporting.FORMATS)}")
    system = system_named(target)
    tell: Callable[[str], None] = SCREEN.show if sys.stderr.isatty() else SCREEN.say
    try:
        bundles = exporting.export(load(patch), output.expanduser(), formats, system, tell)
    finally:
        SCREEN.show("")
    for bundle in bundles:
        inform(f"Wrote {bundle}")
