"""The figure of a model's result over a table of points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gumlink.budget.points import Points
from gumlink.budget.result import Output
from gumlink.report.document import Figure
from gumlink.report.figures.drawing import BLUE, GRID, ORANGE, WIDTH, axis_label, finish, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def against_points(points: Points, outputs: Sequence[Output]) -> Figure:
    """The result with ±U, against the first column of numbers that differ."""
    first = outputs[0]
    column = next((c for c in points.columns if c.numbers and len(set(c.numbers)) > 1), None)
    x = (column and column.numbers) or range(1, len(outputs) + 1)

    def draw(ax: Axes) -> None:
        values, bars = [o.value for o in outputs], [o.U for o in outputs]
        ax.errorbar(x, values, bars, fmt="o", color=BLUE, markersize=4, capsize=2.5, linewidth=1)
        for limit in first.conformity.tolerance if first.conformity is not None else ():
            if limit is not None:
                ax.axhline(limit, color=ORANGE, linestyle="--", linewidth=1)
        ax.set_xlabel(axis_label(literal(column.name), column.unit) if column else "Point")
        ax.set_ylabel(axis_label(literal(first.name), first.unit))
        ax.grid(**GRID)
        finish(ax, "", legend=False)

    limits = ", and the tolerance limits" if first.conformity is not None else ""
    return Figure(f"{first.name} at each point, with ±U{limits}.", draw, (WIDTH, 3.6))
