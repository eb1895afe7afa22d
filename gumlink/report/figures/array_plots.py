"""An array of quantities as a curve in the band of its coverage intervals."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gumlink.core.arrays.array import Band
from gumlink.core.containers import check_container
from gumlink.core.errors import GumlinkError
from gumlink.report.document import Figure
from gumlink.report.figures.drawing import BLUE, GRID, ORANGE, WIDTH, finish, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = ((BLUE, "-"), (ORANGE, "--"), ("black", ":"), ("#2e7d32", "-."))
_MARKED = 40  # points, beyond which their markers would hide the band
_DRAWN = 5000  # points, beyond which the band is kept as pixels in a PDF or SVG


def band(asked: Band) -> Figure:
    """Each row of a matrix is one curve. Where `x` is text, there are error bars and no curve."""
    array, x, probability = asked.array, asked.x, asked.probability
    if array.ndim > 2 or not array.size:
        raise GumlinkError(
            f"a plot takes a row of quantities or a few, not the shape {array.shape}"
        )
    values, low, high = np.atleast_2d(array.value, *array.interval(probability))
    count = values.shape[1]
    check_container(x, "x")
    at = np.arange(count) if x is None else np.asarray(getattr(x, "value", x))
    if at.shape != (count,):
        raise GumlinkError(f"x must have the {count} points of the array, not the shape {at.shape}")
    named = at.dtype.kind in "OUS"
    order = np.arange(count) if named else np.argsort(at, kind="stable")
    interval = f"{100 * probability:.6g} % interval of each point"

    def draw(ax: Axes) -> None:
        drawn = len(ax.collections)  # so that a second array on the same axes looks different
        for row, (y, a, b) in enumerate(zip(values, low, high, strict=True)):
            colour, dashes = _CURVES[(drawn + row) % len(_CURVES)]
            label = f"row {row}" if len(values) > 1 else "estimate"
            once = "" if row or drawn else interval
            if named or count == 1:
                ax.plot(order, y, "o", color=colour, markersize=4, label=label)
                ax.vlines(order, a, b, color=colour, label=once)
                ax.set_xticks(order, [literal(str(name), 20) for name in at])
                ax.set_xlim(-0.5, count - 0.5)
                continue
            marker = "o" if count <= _MARKED else ""
            ax.plot(at[order], y[order], dashes, color=colour, marker=marker, ms=3, label=label)
            shade = ax.fill_between(at[order], a[order], b[order], label=once, linewidth=0)
            shade.set(color=colour, alpha=0.25, rasterized=count > _DRAWN)
        title = "position" if x is None else getattr(x, "name", None)
        if title:
            ax.set_xlabel(literal(str(title)))
        if x is None:
            ax.locator_params(axis="x", integer=True)
        if at.dtype.kind == "M":
            from matplotlib.dates import ConciseDateFormatter

            ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
        ax.grid(**GRID)
        finish(ax, "", legend=len(values) <= 8)

    return Figure(f"The estimates, and the {interval}.", draw, (WIDTH, 3.6))
