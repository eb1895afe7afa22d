"""The figure of a comparison's variants: each laboratory's range of D, and of ±U."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gumlink.comparison.declared.entries import DisplayUnit
from gumlink.comparison.what_if import Degree, Shift
from gumlink.report.document import Figure
from gumlink.report.figures.comparison_plots import by_laboratory, size_for, upright_for
from gumlink.report.figures.drawing import BLUE, ORANGE, axis_label, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def ranges(shifts: Sequence[Shift], unit: DisplayUnit, title: str) -> Figure:
    """From the shifts of one measurand, in all variants."""
    by_lab: dict[Degree, list[Shift]] = {}
    for shift in shifts:
        by_lab.setdefault(shift.before, []).append(shift)
    names = [x.lab + " *" * any(s.flips for s in own) for x, own in by_lab.items()]
    upright, at = upright_for(names), np.arange(len(names))
    D, U = np.array([(x.D, x.U) for x in by_lab]).T * unit.scale
    found = [
        np.array([(s.after.D, s.after.U) for s in own]) * unit.scale for own in by_lab.values()
    ]
    (D_low, U_low), (D_high, U_high) = (
        np.array([end(x, 0) for x in found]).T for end in (np.min, np.max)
    )

    def draw(ax: Axes) -> None:
        bar, rules = (ax.bar, ax.hlines) if upright else (ax.barh, ax.vlines)
        for sign, label in ((1, "±$U$, and its range"), (-1, None)):
            bar(
                at,
                sign * (U_high - U_low),
                0.7,
                sign * U_low,
                color=ORANGE,
                alpha=0.35,
                label=label,
            )
            rules(sign * U, at - 0.35, at + 0.35, color=ORANGE, linewidth=1.5)
        spread = np.maximum([D - D_low, D_high - D], 0.0)
        ax.errorbar(
            at if upright else D,
            D if upright else at,
            yerr=spread if upright else None,
            xerr=None if upright else spread,
            linestyle="none",
            color=BLUE,
            marker="o",
            markersize=5,
            linewidth=2.2,
            label="$D$, and its range",
        )
        ax.use_sticky_edges = False
        by_laboratory(ax, names, axis_label("$D$ and ±$U$", unit.label), 0.0)
        finish(ax, title)

    caption = (
        "D and ±U as declared, each with its range over all the alternatives. A laboratory is "
        "equivalent while its D lies between its two U."
        + " An asterisk marks a verdict that flips."
        * any(shift.flips for shift in shifts)
    )
    return Figure(caption, draw, size_for(names))
