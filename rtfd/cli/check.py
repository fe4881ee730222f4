import sys
from typing import Annotated

import typer

from rtfd.cli.options import complete_patch
from rtfd.common.errors import PatchError
from rtfd.common.text import printable


def check(patches: Annotated[list[str], typer.Argument(metavar="PATCH", autocompletion=complete_patch)]) -> None:
    """Report all that is wrong with patches or set lists."""
    from rtfd.patch.load import load
    from rtfd.patch.warnings import warnings_of

    has_failed = False
    for name in patches:
        try:
            show = load(name)
        except PatchError as error:
            has_failed = True
            print(printable(str(error)), file=sys.stderr)
            continue
        for warning in warnings_of(show):
            print(printable(warning), file=sys.stderr)
        print(printable(f"{name}: ok"))
    if has_failed:
        raise typer.Exit(2)
