from typing import Annotated

import typer

from rtfd.cli import options
from rtfd.cli.options import option


def doctor(
    device: options.Device = None,
    input_device: options.InputDevice = None,
    exclusive: options.Exclusive = False,
    rate: options.Rate = None,
    loopback: Annotated[bool, option("Measure the round trip through a cable.", None, "--loopback")] = False,
) -> None:
    """Check this computer for playing live, and say what to change."""
    from rtfd.cli.checkup import Checkup, Wish
    from rtfd.offline.arguments import check_options

    check_options(rate, 128)
    if not Checkup(Wish(device, input_device, exclusive, rate)).run(loopback):
        raise typer.Exit(1)
