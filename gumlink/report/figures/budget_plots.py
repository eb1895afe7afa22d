"""Figures of a budget: contributions, the histogram and Monte Carlo's convergence."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gumlink.budget.convergence import Convergence
from gumlink.budget.result import Output
from gumlink.report import formulas
from gumlink.report.document import Figure
from gumlink.report.figures.conformity_plots import mark_conformity
from gumlink.report.figures.drawing import (
    BLUE,
    GRID,
    ORANGE,
    SERIES,
    WIDTH,
    axis_label,
    bars,
    finish,
)
from gumlink.report.maths import joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _scale_of(output: Output) -> tuple[float, str]:
    return (100 / abs(output.value), "%") if output.relative else (1.0, output.unit)


def _label(output: Output, name: str) -> str:
    """A symbol of the model is set as one, also before the name of a line of its table."""
    head, colon, rest = name.partition(": ")
    return joined([formulas.named(head), colon, rest]) if head in output.input_units else name


def contributions(output: Output) -> Figure:
    scale, unit = _scale_of(output)
    rows = [
        (_label(output, c.name), abs(c.contribution) * scale)
        for c in output.contributions
        if c.contribution is not None and math.isfinite(c.contribution)
    ]
    caption = "The size of each contribution."
    caption += " Correlation terms are in the table only." * any(
        c.contribution is None for c in output.contributions
    )
    return bars(
        [name for name, _ in rows],
        [size for _, size in rows],
        axis_label(r"|$c_i\,u_i$|", unit),
        _label(output, output.name),
        caption,
    )


def histogram(output: Output) -> Figure:
    sampled = output.monte_carlo
    assert sampled is not None
    found = output.conformity  # limits are values, so with them the axis is too
    scale, unit = _scale_of(output) if found is None else (1.0, output.unit)
    zero = output.value if found is None else 0.0

    def draw(ax: Axes) -> None:
        edges, density = sampled.histogram
        ax.stairs(density / scale, (edges - zero) * scale, fill=True, color="#c3d3e4")
        level = f"{100 * sampled.probability:g} %"
        for ends, colour, dashes, label in (
            ((sampled.low, sampled.high), BLUE, "-", f"Monte Carlo, {level}"),
            (sampled.first_order_interval, ORANGE, "--", f"First order (GUM), {level}"),
        ):
            for end, text in zip(ends, (label, None), strict=True):
                ax.axvline(
                    (end - zero) * scale,
                    color=colour,
                    linestyle=dashes,
                    linewidth=1.5,
                    label=text,
                )
        per_unit = f"1/({unit})" if "/" in unit else unit and f"1/{unit}"
        ax.set_ylabel(axis_label("probability density", per_unit))
        if found is not None:
            mark_conformity(ax, found, _label(output, output.name))
            return
        ax.set_xlabel(axis_label("deviation from the estimate", unit))
        ax.locator_params(axis="x", nbins=7)
        finish(ax, _label(output, output.name))

    against = "the GUM interval" + " and the limits" * (found is not None)
    return Figure(f"The Monte Carlo distribution against {against}.", draw, (WIDTH, 3.2))


def convergence(result: Convergence, against: str) -> Figure:
    def draw(ax: Axes) -> None:
        from matplotlib.ticker import LogLocator

        for method, label, (colour, marker) in zip(
            ("random", "sobol"), ("Random", "Sobol"), SERIES, strict=False
        ):
            steps = [step for step in result.steps if step.sampling == method]
            x = [getattr(step, against) for step in steps]
            if steps:
                ax.loglog(
                    x,
                    [100 * s.error_u for s in steps],
                    color=colour,
                    marker=marker,
                    markersize=4,
                    label=f"{label}: $u$",
                )
                ax.loglog(
                    x,
                    [100 * s.error_ends for s in steps],
                    "--",
                    color=colour,
                    marker=marker,
                    markersize=4,
                    markerfacecolor="white",
                    label=f"{label}: ends",
                )
        ax.set(
            xlabel="trials" if against == "trials" else "time / s",
            ylabel="distance from first order / % of $u$",
        )
        ax.tick_params(which="minor", labelbottom=False, labelleft=False)
        if against == "seconds":
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            ax.xaxis.set_major_formatter("{x:g}")
        ax.grid(**GRID)
        finish(ax, result.title if against == "trials" else "", legend=False)
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))

    return Figure(
        (
            "The error of u and of the interval's ends against "
            f"{'trials' if against == 'trials' else 'time'}."
        ),
        draw,
        (WIDTH, 2.9),
    )
