"""Figures of a distribution against tolerance and acceptance limits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gumlink.budget.conformity.decision import Conformity
from gumlink.budget.conformity.intervals import Limits
from gumlink.budget.conformity.laws import Law, Tabulated
from gumlink.budget.conformity.risk import Risk
from gumlink.budget.conformity.wording import chance
from gumlink.report.document import Figure
from gumlink.report.figures.drawing import WIDTH, axis_label, finish, literal
from gumlink.report.maths import joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RED = "#b3261e"
SIZE = (WIDTH, 3.2)


def draw_limits(ax: Axes, tolerance: Limits, acceptance: Limits | None) -> None:
    """The limits, with what is out of tolerance shaded, and a legend beside the axes."""
    kinds = [(tolerance, "-", "Tolerance limit")]
    if acceptance is not None and acceptance != tolerance:
        kinds.append((acceptance, ":", "Acceptance limit"))
    for limits, dashes, label in kinds:
        for index, limit in enumerate(end for end in limits if end is not None):
            ax.axvline(limit, color=_RED, linestyle=dashes, label=None if index else label)
    ends = ax.get_xlim()
    for start, end in zip(tolerance, ends, strict=True):
        if start is not None:
            ax.axvspan(start, end, color=_RED, alpha=0.08, linewidth=0)
    ax.set_xlim(ends)
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))


def mark_conformity(ax: Axes, found: Conformity, name: str) -> None:
    """Finishes a plot of the distribution of a result, on an axis of its own values."""
    ax.axvline(found.value, color="black", linewidth=1, label="Measured value")
    ax.set_xlabel(axis_label(literal(name, 60), found.unit))
    title = joined([name, f": {found.decision}, {chance(found.probability)} within tolerance"])
    finish(ax, title, legend=False)
    draw_limits(ax, found.tolerance, found.acceptance)


def _density(ax: Axes, law: Law, label: str) -> None:
    low, high = law.quantile([0.0005, 0.9995])
    if high > low:
        edges = np.linspace(low, high, 81 if isinstance(law, Tabulated) else 801)
        density = np.diff(law.below(edges)) / np.diff(edges)
        ax.stairs(density, edges, fill=True, color="#c3d3e4", label=label)
    ax.set_ylabel("probability density")


def conformity(found: Conformity) -> Figure:
    def draw(ax: Axes) -> None:
        _density(ax, found.law, "Monte Carlo" if found.method == "monte-carlo" else "First order")
        mark_conformity(ax, found, found.name)

    return Figure("The distribution of the result against its limits.", draw, SIZE)


def risk(found: Risk) -> Figure:
    def draw(ax: Axes) -> None:
        _density(ax, found.process, "Process")
        ax.set_xlabel("true value of an item")
        title = f"Consumer's risk {chance(found.consumer)}, producer's {chance(found.producer)}"
        finish(ax, title, legend=False)
        draw_limits(ax, found.tolerance, found.acceptance)

    return Figure("The distribution of the items against the limits.", draw, SIZE)
