"""The figure of a drifting instrument: its results against date, the fitted line and its band."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from gumlink.comparison.declared.dataset import Dataset
from gumlink.comparison.declared.dates import iso_date
from gumlink.comparison.declared.drift import Drift, Point
from gumlink.report.document import Figure
from gumlink.report.figures.drawing import BLUE, GRID, ORANGE, WIDTH, axis_label, finish, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELLED = 24  # with more participants than this, their names would only hide the points


def drift_figure(line: Drift, dataset: Dataset, title: str, coded: bool) -> Figure:
    """A `coded` draft shows the pilot's results alone, since a date gives a laboratory away.

    Their mean and their u would tell which code is the pilot's, so it leaves those out too.
    """
    zero = line.value if coded else 0.0
    pilot = [point for point in line.points if point.lab == line.pilot]
    others = [] if coded else [point for point in line.points if point.lab != line.pilot]

    def U(point: Point) -> float:
        u = math.hypot(dataset.profiles[point.lab].u, dataset.excess(point.lab, line.instrument))
        return 2 * u * (1 if dataset.additive else point.value)

    quantity = "result less their mean" if coded else "result"

    def draw(ax: Axes) -> None:
        first, last = (end(point.date for point in line.points) for end in (min, max))
        dates = np.linspace(first, last, 60) + np.linspace(-0.04, 0.04, 60) * (last - first)
        fitted = line.value - zero + line.slope * (dates - line.t0)
        band = 2 * np.array([line.u_line(date) for date in dates])
        ax.fill_between(dates, fitted - band, fitted + band, color=ORANGE, alpha=0.25, linewidth=0)
        ax.plot(dates, fitted, color=ORANGE, linewidth=1.3, label="Fitted line, with $k$ = 2")
        for points, label, face in ((pilot, "Pilot", BLUE), (others, "Participants", "white")):
            if points:
                ax.errorbar(
                    [point.date for point in points],
                    [point.value - zero for point in points],
                    yerr=None if coded else [U(point) for point in points],
                    linestyle="none",
                    color=BLUE,
                    marker="o",
                    markerfacecolor=face,
                    markersize=5,
                    capsize=2.5,
                    linewidth=1,
                    label=label,
                )
        for point in others if len(others) <= _LABELLED else ():
            top = point.date, point.value + U(point)
            ax.annotate(
                literal(point.lab, 14),
                top,
                (0, 3),
                textcoords="offset points",
                ha="center",
                size=7.5,
            )
        ticks = _ticks(dates[0], dates[-1])
        ax.set_xticks(list(ticks), list(ticks.values()))
        ax.set(xlim=(dates[0], dates[-1]), xlabel="date", ylabel=axis_label(quantity, line.unit))
        ax.margins(y=0.1)
        ax.grid(axis="y", **GRID)
        finish(ax, title)

    shown = (
        "The pilot's results, less their mean, against date"
        if coded
        else "The results, before correction, against date, each with twice its laboratory's u"
    )
    caption = (
        f"{shown}. The band is twice the uncertainty that the scatter of the pilot's results gives "
        "the line."
    )
    return Figure(caption, draw, (WIDTH, 3.6))


def _ticks(first: float, last: float) -> dict[float, str]:
    """At most eight, at the start of years or months; or, within a few weeks, on five days."""
    if last - first < 0.25:
        return {date: iso_date(date) for date in np.linspace(first, last, 7)[1:-1].tolist()}
    step = next(n for n in (1, 2, 3, 6, 12, 24, 60, 120, 600, 1200) if 12 * (last - first) / n < 8)
    months = range(step * math.ceil(12 * first / step), math.floor(12 * last) + 1, step)
    return {n / 12: f"{n // 12}" + f"-{n % 12 + 1:02}" * (step < 12) for n in months}
