"""A picture of how close a fit came."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from rtfd.fitting.envelopes import COMPARED, COMPARED_SECONDS
from rtfd.fitting.fit import Match
from rtfd.tuning.tuning import key_name

_COLUMNS = 4


def draw(matches: Sequence[Match], path: Path) -> None:
    columns, rows = min(len(matches), _COLUMNS), -(-len(matches) // _COLUMNS)
    figure = Figure(figsize=(max(3.2 * columns, 7), 0.8 + 2.8 * rows), layout="constrained")
    for index, match in enumerate(matches):
        axes, wanted = figure.add_subplot(rows, columns, index + 1), match.take.envelopes
        top = wanted.levels.max()
        for partial, (real, made) in enumerate(zip(wanted.levels[:COMPARED], match.levels, strict=False)):
            axes.plot(wanted.times, real - top, color=f"C{partial}", lw=2, alpha=0.35)
            axes.plot(wanted.times, made - top, color=f"C{partial}", lw=1, label=str(partial + 1))
        axes.set(xlim=(0, min(wanted.times[-1], COMPARED_SECONDS)), ylim=(-60, 3))
        axes.set_title(f"{key_name(match.take.key)}: {match.distance_db:.1f} dB apart", fontsize="medium")
        axes.grid(alpha=0.3)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), title="Partial", loc="outside right upper")
    figure.supxlabel("Seconds. Pale: the recording. Thin: the patch.", fontsize="medium")
    figure.supylabel("dB", fontsize="medium")
    figure.savefig(path, dpi=80)
