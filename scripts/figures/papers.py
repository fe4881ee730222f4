"""Redraws the papers' comparison plots from `rtfd.design` into docs/images, and prints the measured values."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy.signal import argrelmax, freqz, group_delay

from rtfd import design
from rtfd.design.checks import Array, Filter

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
FREQUENCY = np.linspace(0, 0.5, 20001)[1:-1]
ERROR_LABEL = "Frequency response error (dB)"


def error_db(filter_: Filter, delay: float) -> Array:
    ideal = np.exp(-2j * np.pi * FREQUENCY * delay)
    return 20 * np.log10(np.abs(freqz(*filter_, FREQUENCY, fs=1)[1] - ideal) + 1e-17)


def delay_error(filter_: Filter, delay: float) -> Array:
    return group_delay(filter_, FREQUENCY, fs=1)[1] - delay


def bandwidth_and_peak(order: int, prototype: int) -> tuple[float, float]:
    """The highest lobe of a truncated Thiran filter's error, and the frequency where the error passes it for good."""
    error = error_db(design.thiran(order, order - 0.5, prototype), order - 0.5)
    lobes = error[argrelmax(error)]
    if not len(lobes) or lobes.max() < -250:
        return np.nan, np.nan
    return FREQUENCY[error <= lobes.max()].max(), lobes.max()


def draw(axes: Axes, title: str, curves: dict[str, Array], limits: tuple[float, float], y: str = ERROR_LABEL) -> None:
    for label, curve in curves.items():
        axes.plot(FREQUENCY, curve, label=label, linewidth=1.1)
    axes.set(title=title, xlabel="Frequency / sample rate", ylabel=y, xlim=(0, 0.5), ylim=limits)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8, ncols=1 + len(curves) // 7, framealpha=0.95)


def compare(axes: Axes, title: str, filters: dict[str, Filter]) -> None:
    curves = {}
    for name, filter_ in filters.items():
        error = error_db(filter_, 4.5)
        label = f"{name}: {error[FREQUENCY <= 0.4 + 1e-9].max():.2f} dB"
        curves[label] = error
        print(label)
    draw(axes, title, curves, (-100, 0))
    axes.axvline(0.4, color="black", linestyle=":", linewidth=1)
    axes.legend(fontsize=8, loc="lower right", framealpha=0.95)


def principles(figure: Figure) -> None:
    fir, allpass, small = figure.subplots(3, 1)
    functions = design.lagrange, design.windowed_sinc, design.spline, design.least_squares, design.oetken
    compare(fir, "Fig. 2: FIR, order 9, delay 4.5", {function.__name__: function(9, 4.5) for function in functions})
    print(f"minimax: {error_db(design.minimax(9, 4.5), 4.5)[FREQUENCY <= 0.4 + 1e-9].max():.2f} dB")
    criteria = "ls_phase", "ls_phase_delay", "equiripple_phase", "equiripple_phase_delay"
    optimal = {criterion: design.allpass(5, 4.5, criterion=criterion) for criterion in criteria}
    compare(allpass, "Fig. 3: allpass, order 5, delay 4.5", {"thiran": design.thiran(5, 4.5), **optimal})
    allpole = design.thiran_allpole
    cases = (design.lagrange, 1), (design.lagrange, 9), (design.thiran, 1), (allpole, 1), (allpole, 10)
    curves = {f"{function.__name__}, order {order}": error_db(function(order, 0.5), 0.5) for function, order in cases}
    draw(small, "Fig. 4: delay 0.5", curves, (-80, 20))


def truncated(figure: Figure) -> None:
    panels = figure.subplots(3, 2).ravel()
    plain = {order: design.thiran(order, order - 0.5) for order in range(1, 10)}
    curves = {f"N = {order}": delay_error(filter_, order - 0.5) for order, filter_ in plain.items()}
    draw(panels[0], "Fig. 1: Thiran", curves, (-0.1, 1), "Group delay error (samples)")
    curves = {f"N = {order}": error_db(filter_, order - 0.5) for order, filter_ in plain.items()}
    draw(panels[1], "Fig. 2: Thiran", curves, (-100, 0))
    curves = {f"M = {m}": error_db(design.thiran(10, 9.5, m), 9.5) for m in (100, 20, 14, 11, 10)}
    draw(panels[2], "Fig. 3: N = 10, truncated from M", curves, (-180, 0))
    curves = {f"N = {n}": error_db(design.thiran(n, n - 0.5, 50), n - 0.5) for n in (1, 5, 10, 15, 20, 25, 30, 50)}
    draw(panels[3], "Fig. 4: truncated from M = 50", curves, (-280, 0))
    trade_off(panels[4])
    filters = {
        "truncated, M = 19": design.thiran(5, 4.5, 19),
        "ls_phase": design.allpass(5, 4.5),
        "equiripple_phase": design.allpass(5, 4.5, criterion="equiripple_phase"),
    }
    curves = {name: delay_error(filter_, 4.5) for name, filter_ in filters.items()}
    curves["prototype, N = 19"] = delay_error(design.thiran(19, 18.5), 18.5)
    draw(panels[5], "Fig. 7: N = 5", curves, (-0.1, 0.2), "Group delay error (samples)")
    for case in (5, 19), (10, 100):
        print("truncated Thiran {}: bandwidth {:.4f}, peak {:.2f} dB".format(case, *bandwidth_and_peak(*case)))


def trade_off(axes: Axes) -> None:
    """The paper's two surfaces over N and M, as one plane of bandwidth against error."""
    orders = 2, 3, 5, 7, 10, 15
    for order, colour in zip(orders, colormaps["viridis"](np.linspace(0, 0.9, len(orders))), strict=True):
        points = np.array([bandwidth_and_peak(order, prototype) for prototype in range(order + 1, 51)])
        axes.plot(*points.T, ".-", color=colour, markersize=3, linewidth=0.8, label=f"N = {order}")
    axes.set(title="Figs. 5 and 6: M from N + 1 to 50", xlabel="Bandwidth / sample rate", ylabel="Peak error (dB)")
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)


def expansions(figure: Figure) -> None:
    filters = {
        "series, order 9 (Lagrange)": design.series(9, 4.5),
        "G, order 5 (Thiran)": design.continued_fraction(5, 4.5),
        "K, order 5": design.continued_fraction(5, 4.5, "K"),
    }
    compare(figure.subplots(), "Series and continued fractions, delay 4.5", filters)


def save(name: str, paint: Callable[[Figure], None], size: tuple[float, float]) -> None:
    figure = Figure(figsize=size, dpi=80, layout="constrained")
    paint(figure)
    pixels, shape = FigureCanvasAgg(figure).print_to_buffer()
    image = Image.frombytes("RGBA", shape, pixels).convert("RGB")
    image.quantize(256, Image.Quantize.FASTOCTREE).save(IMAGES / f"papers-{name}.png", optimize=True)


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    save("principles", principles, (8, 10))
    save("truncated", truncated, (10, 10))
    save("expansions", expansions, (8, 3.5))
