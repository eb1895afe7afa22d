"""The figure of a fitted curve: its points and band above, and its residuals below."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gumlink.budget.fitting.curve import Curve, Labels
from gumlink.core.distributions import Array
from gumlink.report import formulas
from gumlink.report.document import Figure
from gumlink.report.figures.drawing import BLUE, WIDTH, axis_label, finish, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND = "#c3d3e4"
_MOST_BARS = 200


def axis_names(labels: Labels) -> tuple[str, str]:
    x, y = (
        formulas.equation(name) if axis in labels.calculated else name
        for axis, name in (("x", labels.x), ("y", labels.y))
    )
    return x, y


def _panel_below(ax: Axes) -> Axes:
    """New axes in the lower part of the room that `ax` had."""
    room = ax.get_subplotspec()
    if room is None:  # axes that the user placed by hand keep their place
        return ax.inset_axes((0, -0.6, 1, 0.55), sharex=ax)
    parts = room.subgridspec(2, 1, height_ratios=(3, 2))
    ax.set_subplotspec(parts[0])
    return ax.figure.add_subplot(parts[1], sharex=ax)


def curve(result: Curve) -> Figure:
    labels, few = result.labels, len(result.x) <= _MOST_BARS
    x_name, y_name = axis_names(labels)

    def points(ax: Axes, y: Array, u_y: Array, u_x: Array) -> None:
        bars = [2 * u if few and u.any() else None for u in (u_y, u_x)]
        ax.errorbar(
            result.x,
            y,
            yerr=bars[0],
            xerr=bars[1],
            fmt="o",
            color="black",
            markersize=3.5 if few else 1,
            elinewidth=0.8,
            label="points" + " ± 2$u$" * any(u is not None for u in bars),
            rasterized=not few,
        )

    def draw(ax: Axes) -> None:
        x = np.linspace(result.x.min(), result.x.max(), 400)
        y, u = result.band(x)
        ax.fill_between(x, y - 2 * u, y + 2 * u, color=_BAND, linewidth=0, label="curve ± 2$u$")
        ax.plot(x, y, color=BLUE, linewidth=1.2)
        points(ax, result.y, result.u_y, result.u_x)
        ax.set_ylabel(axis_label(literal(y_name, 30), labels.y_unit))
        finish(ax, result.name)
        below = _panel_below(ax)
        ax.tick_params(labelbottom=False)
        below.fill_between(x, -2 * u, 2 * u, color=_BAND, linewidth=0)
        below.axhline(0, color=BLUE, linewidth=1.2)
        stated = result.u_residuals * (result.method != "ordinary")
        points(below, result.residuals, stated, 0 * stated)
        below.set_xlabel(axis_label(literal(x_name, 60), labels.x_unit))
        below.set_ylabel(axis_label("residual", labels.y_unit))
        finish(below, "", legend=False)

    caption = "The points and the fitted curve, with their residuals. The band is ±2u of the curve."
    return Figure(caption, draw, (WIDTH, 4.8))
