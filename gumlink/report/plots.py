"""Figures. Shape and lightness carry the meaning, so they read in greyscale and to every eye."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gumlink.budget.convergence import Convergence
from gumlink.budget.result import Output
from gumlink.comparison.description import DisplayUnit
from gumlink.comparison.results import MeasurandResult
from gumlink.comparison.simulation import NOMINAL_COVERAGE, Coverage
from gumlink.report.document import Figure, clean, rounder, text_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY = "#0b4f8a", "#d98200", "#707070"
WIDTH = 7.0
_SERIES = ((ORANGE, "s"), (BLUE, "o"), ("black", "^"))
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Hiragino Sans", "Malgun Gothic")
_BARS = 20


def literal(text: str, width: int = 0) -> str:
    """Text that matplotlib will not take for mathematics, wrapped to at most two lines."""
    text = clean(text)
    if width:
        text = textwrap.fill(text, width, max_lines=2, placeholder="…")
    return text.replace("$", r"\$")


@cache
def _style() -> dict[Any, Any]:
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)],
        "font.size": 9,
        "text.usetex": False,
        "text.parse_math": True,
        "svg.hashsalt": "gumlink",
        "pdf.fonttype": 42,
    }


def render(figures: Sequence[Figure], suffix: str) -> bytes:
    """The figures, one above the other, as "svg", "png" or "pdf"."""
    import matplotlib
    import matplotlib.figure

    heights = [figure.size[1] for figure in figures]
    with matplotlib.rc_context(_style()):
        size = max(figure.size[0] for figure in figures), sum(heights)
        canvas = matplotlib.figure.Figure(figsize=size, layout="constrained")
        panels = canvas.subplots(len(figures), squeeze=False, height_ratios=heights)
        for figure, (ax,) in zip(figures, panels, strict=True):
            figure.draw(ax)
        stream = io.BytesIO()
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(suffix)
        canvas.savefig(stream, format=suffix, dpi=min(300, 30000 // max(size)), metadata=undated)
    return stream.getvalue()


def show(figure: Figure, ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=figure.size, layout="constrained")[1]
    figure.draw(ax)
    return ax


def _label(quantity: str, unit: str) -> str:
    unit = f"({unit})" if "/" in unit else unit
    return f"{quantity} / {literal(unit)}" if unit else quantity


def _finish(ax: Axes, title: str, legend: bool = True) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    if title:
        ax.set_title(literal(title, 60), loc="left", fontweight="bold", pad=22 if legend else 6)
    if legend:
        ax.legend(
            frameon=False,
            ncols=3,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            borderaxespad=0.2,
            columnspacing=1.2,
            handletextpad=0.4,
        )


def _upright(names: Sequence[str]) -> bool:
    """Whether the names fit along the bottom; otherwise they run down the side."""
    return len(names) <= 20 and max(map(len, names)) <= 20


def _size(names: Sequence[str]) -> tuple[float, float]:
    row = 0.32 if max(map(len, names)) > 34 else 0.22
    return (WIDTH, 3.8) if _upright(names) else (WIDTH, 1.3 + row * len(names))


def _points(ax: Axes, upright: bool, at: Any, values: Any, errors: Any, **style: Any) -> None:
    if upright:
        ax.errorbar(at, values, yerr=errors, linestyle="none", **style)
    else:
        ax.errorbar(values, at, xerr=errors, linestyle="none", **style)


def _by_laboratory(ax: Axes, names: Sequence[str], quantity: str, level: float) -> None:
    if _upright(names):
        ax.set_xticks(
            range(len(names)),
            [literal(n) for n in names],
            rotation=45,
            ha="right",
            rotation_mode="anchor",
        )
        ax.set(xlim=(-0.7, len(names) - 0.3), ylabel=quantity)
        ax.axhline(level, color="black", linewidth=0.8, zorder=1)
    else:
        ax.set_yticks(range(len(names)), [literal(n, 34) for n in names], fontsize=8, linespacing=1)
        ax.set(ylim=(len(names) - 0.3, -0.7), xlabel=quantity)
        ax.axvline(level, color="black", linewidth=0.8, zorder=1)
    ax.grid(axis="y" if _upright(names) else "x", color="#e2e2e2", linewidth=0.6)


def equivalence(result: MeasurandResult, unit: DisplayUnit) -> Figure:
    names = [f"({r.lab})" if r.link else r.lab if r.eligible else f"[{r.lab}]" for r in result]

    def draw(ax: Axes) -> None:
        points = partial(_points, ax, _upright(names))
        formulas = [(i, r.burns) for i, r in enumerate(result) if r.burns]
        shift = 0.15 if formulas else 0.0
        for link, label, face in ((False, "Model, $k$ = 2", BLUE), (True, "Link", "white")):
            if own := [
                (i - shift, r.D * unit.scale, r.U * unit.scale)
                for i, r in enumerate(result)
                if r.link == link
            ]:
                points(
                    *zip(*own, strict=True),
                    color=BLUE,
                    marker="o",
                    markerfacecolor=face,
                    markersize=5,
                    capsize=2.5,
                    linewidth=1.3,
                    label=label,
                )
        if formulas:
            own = [(i + shift, b.D * unit.scale, b.U * unit.scale) for i, b in formulas]
            points(
                *zip(*own, strict=True),
                color=ORANGE,
                marker="s",
                markersize=3.5,
                linewidth=1,
                label="Burns, $k$ = 2",
            )
        _by_laboratory(ax, names, _label("$D$", unit.label), 0.0)
        _finish(ax, result.name)

    caption = "Degrees of equivalence with their expanded uncertainties."
    caption += " Links are in round brackets." * any(r.link for r in result)
    caption += " Laboratories that are not eligible are in square brackets." * any(
        not r.eligible for r in result
    )
    return Figure(caption, draw, _size(names))


def pair_map(result: MeasurandResult, unit: DisplayUnit) -> Figure:
    names = [r.lab for r in result]
    n, position = len(names), {lab: i for i, lab in enumerate(names)}
    written = n <= 16

    def draw(ax: Axes) -> None:
        ratio = np.full((n, n), np.nan)
        shown = rounder(min((p.U for p in result.pairs if p.u), default=0.0), 2, unit.scale)
        for pair in result.pairs:
            i, j = (position[lab] for lab in pair.labs)
            ratio[i, j] = ratio[j, i] = size = (
                abs(pair.D) / pair.U if pair.u else 9.0 * bool(pair.D)
            )
            for row, column, D in ((i, j, pair.D), (j, i, -pair.D)) if written else ():
                text = f"{text_of(shown(D))}\n{text_of(shown(pair.U))}"
                points = min(8.0, 520 / n / max(5, *map(len, text.split())))
                colour, weight = (
                    "white" if size > 1 else "black",
                    "bold" if size > 1 else "normal",
                )
                ax.text(
                    column,
                    row,
                    text,
                    ha="center",
                    va="center",
                    fontsize=points,
                    color=colour,
                    fontweight=weight,
                )
        image = ax.imshow(ratio, cmap="Blues", vmin=0, vmax=1.5, interpolation="none")
        if not written:
            rows, columns = np.nonzero(ratio > 1)
            ax.plot(
                columns, rows, "x", color="white", markersize=min(4, 150 / n), markeredgewidth=0.7
            )
        labels = [
            literal(name if len(name) <= 28 else f"{name[:14]}…{name[-13:]}") for name in names
        ]
        points = min(8.0, 290 / n)
        ax.set_xticks(range(n), labels, rotation=90, fontsize=points)
        ax.set_yticks(range(n), labels, fontsize=points)
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        ax.figure.colorbar(image, ax=ax, shrink=0.6, aspect=30, extend="max", label="|$D$| / $U$")

    in_unit = f", in {unit.label}" if unit.label else ""
    detail = f"Each cell gives D (row less column) above U{in_unit}; bold" if written else "A cross"
    return Figure(
        f"Pairs, by the model. {detail} marks |D| > U.", draw, (WIDTH, min(6.2, 2.4 + 0.45 * n))
    )


def bars(
    labels: Sequence[str], values: Sequence[float], axis: str, title: str, caption: str
) -> Figure:
    """The largest contributions. The rest are shown together, so that none is left out."""
    ranked = sorted(zip(labels, values, strict=True), key=lambda item: -item[1])
    if len(ranked) > _BARS:
        rest = [value for _, value in ranked[_BARS - 1 :]]
        ranked = [*ranked[: _BARS - 1], (f"{len(rest)} others, in quadrature", math.hypot(*rest))]

    def draw(ax: Axes) -> None:
        ax.barh(range(len(ranked)), [value for _, value in ranked], color=BLUE, height=0.65)
        ax.set_yticks(range(len(ranked)), [literal(label, 42) for label, _ in ranked])
        ax.set(ylim=(len(ranked) - 0.4, -0.6), xlabel=axis)
        ax.locator_params(axis="x", nbins=6)
        ax.grid(axis="x", color="#e2e2e2", linewidth=0.6)
        _finish(ax, title, legend=False)

    row = 0.33 if any(len(label) > 42 for label, _ in ranked) else 0.22
    return Figure(caption, draw, (WIDTH, 1.1 + row * max(len(ranked), 1)))


def _scale_of(output: Output) -> tuple[float, str]:
    return (100 / abs(output.value), "%") if output.relative else (1.0, output.unit)


def contributions(output: Output) -> Figure:
    scale, unit = _scale_of(output)
    rows = [
        (c.name, abs(c.contribution) * scale)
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
        _label(r"|$c_i\,u_i$|", unit),
        output.name,
        caption,
    )


def role_bars(sizes: dict[tuple[str, str], float], unit: DisplayUnit, title: str) -> Figure:
    labels = [f"{lab}: {role}" for (lab, role), size in sizes.items() if size]
    values = [size * unit.scale for size in sizes.values() if size]
    return bars(
        labels,
        values,
        _label("standard uncertainty", unit.label),
        title,
        "Contributions by laboratory and role.",
    )


def histogram(output: Output) -> Figure:
    sampled = output.monte_carlo
    assert sampled is not None
    scale, unit = _scale_of(output)

    def draw(ax: Axes) -> None:
        edges, density = sampled.histogram
        ax.stairs(density / scale, (edges - output.value) * scale, fill=True, color="#c3d3e4")
        level = f"{100 * sampled.probability:g} %"
        for ends, colour, dashes, label in (
            ((sampled.low, sampled.high), BLUE, "-", f"Monte Carlo, {level}"),
            (sampled.first_order_interval, ORANGE, "--", f"First order (GUM), {level}"),
        ):
            for end, text in zip(ends, (label, None), strict=True):
                ax.axvline(
                    (end - output.value) * scale,
                    color=colour,
                    linestyle=dashes,
                    linewidth=1.5,
                    label=text,
                )
        per_unit = f"1/({unit})" if "/" in unit else unit and f"1/{unit}"
        ax.set_xlabel(_label("deviation from the estimate", unit))
        ax.set_ylabel(_label("probability density", per_unit))
        ax.locator_params(axis="x", nbins=7)
        _finish(ax, output.name)

    return Figure("The Monte Carlo distribution against the GUM interval.", draw, (WIDTH, 3.2))


def coverage(rows: Sequence[Coverage], names_of_methods: dict[str, str]) -> Figure:
    labs = {row.lab: f"({row.lab})" if row.link else row.lab for row in rows}
    names = list(labs.values())

    def draw(ax: Axes) -> None:
        for offset, (method, label), (colour, marker) in zip(
            (-0.22, 0, 0.22), names_of_methods.items(), _SERIES, strict=True
        ):
            own = [
                (list(labs).index(r.lab) + offset, 100 * r.coverage, 200 * r.standard_error)
                for r in rows
                if r.method == method
            ]
            if own:
                _points(
                    ax,
                    _upright(names),
                    *zip(*own, strict=True),
                    color=colour,
                    marker=marker,
                    markersize=4,
                    linewidth=1,
                    label=label,
                )
        _by_laboratory(ax, names, "coverage / %", 100 * NOMINAL_COVERAGE)
        _finish(ax, rows[0].measurand)

    return Figure(
        "Attained coverage of D ± U, with two standard errors. The line is 95.45 %.",
        draw,
        _size(names),
    )


def convergence(result: Convergence, against: str) -> Figure:
    def draw(ax: Axes) -> None:
        from matplotlib.ticker import LogLocator

        for method, label, (colour, marker) in zip(
            ("random", "sobol"), ("Random", "Sobol"), _SERIES, strict=False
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
        ax.grid(color="#e2e2e2", linewidth=0.6)
        _finish(ax, result.title if against == "trials" else "", legend=False)
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))

    return Figure(
        (
            "The error of u and of the interval's ends against "
            f"{'trials' if against == 'trials' else 'time'}."
        ),
        draw,
        (WIDTH, 2.9),
    )
