from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtfd.cli.options import option
from rtfd.cli.terminal import print_table
from rtfd.common.errors import InputError
from rtfd.common.files import explained, replacing

if TYPE_CHECKING:
    from rtfd.offline.analysis import Response

_LIMITS_HERTZ = (1000, 10000, 20000)
_USABLE_DB = -60
_PICTURES = (".png", ".svg", ".pdf")
_MOST_PLOTTED = 16


def analyze(
    readers: Annotated[list[str], typer.Argument(metavar="READER", help="Such as lagrange5 or sinc32.")],
    output: Annotated[Path | None, option("Plot them into a picture.", "PLOT.png", "-o", "--output")] = None,
    rate: Annotated[int, option("Sample rate. Default: 48000.", "HZ")] = 48000,
) -> None:
    """Measure and plot readers.

    It gives the worst error at any fraction of a sample, the usable band, the shortest delay and the cost.
    """
    from rtfd.offline.analysis import cost_of, response_of
    from rtfd.offline.arguments import check_format
    from rtfd.params.readers import parse_reader

    specs = [parse_reader(name) for name in readers]
    check_format(rate, 1)
    if output:
        check_picture_name(output)
    if output and len(specs) > _MOST_PLOTTED:
        raise InputError(f"{len(specs)} readers do not fit in one picture. Name at most {_MOST_PLOTTED}.")
    responses = {str(spec): response_of(spec, rate) for spec in specs}
    limits = [hertz for hertz in _LIMITS_HERTZ if hertz < rate / 2]
    headings = [f"Error to {hertz // 1000} kHz" for hertz in limits]
    rows = [["Reader", *headings, f"Bandwidth at {_USABLE_DB} dB", "Minimum delay", "Cost per sample"]]
    for spec in specs:
        response = responses[str(spec)]
        errors = [f"{response.worst_error(hertz):.1f} dB" for hertz in limits]
        band = f"{response.bandwidth(_USABLE_DB) / 1000:.1f} kHz"
        rows.append([str(spec), *errors, band, f"{spec.minimum:g} samples", f"{cost_of(spec, rate):.2f} ns"])
    print_table(rows)
    if output:
        _plot(responses, output)


def check_picture_name(path: Path) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"{path}: is not the name of a picture. End it with {', '.join(_PICTURES)}.")


def _plot(responses: dict[str, "Response"], path: Path) -> None:
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 0.5 + 2.1 * len(responses)), layout="constrained")
    grid = figure.subplots(len(responses), 3, sharex=True, squeeze=False)
    for (name, response), (magnitude, delay, error) in zip(responses.items(), grid, strict=True):
        kilohertz = response.hertz / 1000
        for axes, curves in (
            (magnitude, response.magnitudes),
            (delay, response.phase_delays),
            (error, response.errors),
        ):
            for fraction, curve in zip(response.fractions, curves, strict=True):
                if fraction and (8 * fraction).is_integer():
                    axes.plot(kilohertz, curve, color=colormaps["viridis"](fraction), lw=1, label=f"{fraction:g}")
            axes.grid(alpha=0.3)
        error.plot(kilohertz, response.errors.max(axis=0), color="black", lw=1, label="worst")
        magnitude.set(ylim=(-12, 1), xlim=(0, kilohertz[-1]), ylabel=name.replace(", ", ",\n"))
        delay.set(ylim=(-0.05, 1.05))
        error.set(ylim=(-150, 0))
    for column, title in enumerate(("Magnitude, dB", "Phase delay, samples", "Error, dB")):
        grid[0, column].set_title(title)
        grid[-1, column].set_xlabel("kHz")
    figure.legend(*grid[0, 2].get_legend_handles_labels(), title="Fraction", loc="outside right upper")
    try:
        with replacing(path) as draft:
            figure.savefig(draft, dpi=90)
    except OSError as failure:
        raise InputError(f"{path}: cannot be written: {explained(failure, path, 'Choose another place.')}") from None
