"""The figures of the manual's page on performance."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

FOLDER = Path(__file__).parents[2] / "docs" / "figures"


def against_size(
    edges: Sequence[int], results: Mapping[str, Sequence[tuple[float, float]]]
) -> None:
    figure = Figure((8, 3), layout="constrained")
    millions = [count / 1e6 for count in edges]
    for column, title in enumerate(["Seconds of a fresh run", "Peak memory, GB"]):
        axes = figure.add_subplot(1, 2, column + 1)
        for method, rows in results.items():
            axes.plot(millions, [row[column] for row in rows], "o-", label=method)
        axes.set_xlim(0)
        _finish(axes, "Million edges", title)
    _save(figure, "size")


def sketch_error(sizes: Sequence[int], rows: Sequence[tuple[float, float]]) -> None:
    figure = Figure((5, 3), layout="constrained")
    axes = figure.add_subplot(xscale="log")
    axes.plot(sizes, rows, "o-", label=["mean", "95th percentile"])
    axes.set_xticks(sizes, map(str, sizes))
    axes.xaxis.set_minor_locator(NullLocator())
    _finish(axes, "Ranks in a sketch", "Error of the Jaccard distance")
    _save(figure, "sketch-error")


def _finish(axes: Axes, across: str, title: str) -> None:
    axes.set(xlabel=across, title=title, ylim=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)
    axes.legend(frameon=False)


def _save(figure: Figure, name: str) -> None:
    FOLDER.mkdir(exist_ok=True)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(FOLDER / f"{name}.svg", metadata={"Date": None})
