"""The commands, in the order that help lists them."""

from typing import Annotated

import typer

import rtfd
from rtfd.cli.align import align
from rtfd.cli.analyze import analyze
from rtfd.cli.catalogue import describe, list_all, schema
from rtfd.cli.check import check
from rtfd.cli.compile import compile_all
from rtfd.cli.demo import demo
from rtfd.cli.devices import devices
from rtfd.cli.doctor import doctor
from rtfd.cli.export import export
from rtfd.cli.fit import fit
from rtfd.cli.render import render
from rtfd.cli.run import run
from rtfd.cli.tune import tune
from rtfd.cli.tuning import tuning

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"rtfd {rtfd.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A real-time audio effects host built on fractional delay lines. Start with 'rtfd demo'."""


for _command in (
    demo,
    run,
    render,
    export,
    align,
    check,
    list_all,
    describe,
    devices,
    doctor,
    schema,
    analyze,
    fit,
    tune,
    tuning,
):
    app.command("list" if _command is list_all else None)(_command)
app.command("compile")(compile_all)
