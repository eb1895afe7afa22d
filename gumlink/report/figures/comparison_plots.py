"""Figures of a comparison: equivalence, pairs, roles and coverage."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gumlink.comparison.checks.simulation import Coverage
from gumlink.comparison.declared.entries import DisplayUnit
from gumlink.comparison.results import MeasurandResult
from gumlink.report.document import Figure, rounder, text_of
from gumlink.report.figures.drawing import (
    BLUE,
    GRID,
    ORANGE,
    SERIES,
    WIDTH,
    axis_label,
    bars,
    finish,
    literal,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def upright_for(names: Sequence[str]) -> bool:
    """Whether the names fit along the bottom; otherwise they run down the side."""
    return len(names) <= 20 and max(map(len, names)) <= 20


def size_for(names: Sequence[str]) -> tuple[float, float]:
    row = 0.32 if max(map(len, names)) > 34 else 0.22
    return (WIDTH, 3.8) if upright_for(names) else (WIDTH, 1.3 + row * len(names))


def _points(
    ax: Axes, upright: bool, at: ArrayLike, values: ArrayLike, errors: ArrayLike, **style: Any
) -> None:
    if upright:
        ax.errorbar(at, values, yerr=errors, linestyle="none", **style)
    else:
        ax.errorbar(values, at, xerr=errors, linestyle="none", **style)


def by_laboratory(ax: Axes, names: Sequence[str], quantity: str, level: float) -> None:
    if upright_for(names):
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
    ax.grid(axis="y" if upright_for(names) else "x", **GRID)


def equivalence(result: MeasurandResult, unit: DisplayUnit, coverage: str) -> Figure:
    """`coverage` says what U is for, as in "k = 2"."""
    coverage = coverage.replace("k =", "$k$ =")
    names = [f"({r.lab})" if r.link else r.lab if r.eligible else f"[{r.lab}]" for r in result]

    def draw(ax: Axes) -> None:
        points = partial(_points, ax, upright_for(names))
        formulas = [(i, r.burns) for i, r in enumerate(result) if r.burns]
        shift = 0.15 if formulas else 0.0
        for link, label, face in ((False, f"Model, {coverage}", BLUE), (True, "Link", "white")):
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
                label=f"Burns, {coverage}",
            )
        by_laboratory(ax, names, axis_label("$D$", unit.label), 0.0)
        finish(ax, result.name)

    caption = "Degrees of equivalence with their expanded uncertainties."
    caption += " Links are in round brackets." * any(r.link for r in result)
    caption += " Laboratories that are not eligible are in square brackets." * any(
        not r.eligible for r in result
    )
    return Figure(caption, draw, size_for(names))


def pair_map(result: MeasurandResult, unit: DisplayUnit) -> Figure:
    names = list(result.model.paired)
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
                text = f"{text_of(shown(D))}\n{text_of(shown(pair.U))}".replace("-", "−")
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
    elsewhere = "the parent comparison" if result.reference is None else "another loop"
    across = f" The laboratories after {names[len(result.labs) - 1]} are those of {elsewhere}."
    across *= bool(result.model.others)
    return Figure(
        f"Pairs, by the model. {detail} marks |D| > U.{across}",
        draw,
        (WIDTH, min(6.2, 2.4 + 0.45 * n)),
    )


def role_bars(sizes: dict[tuple[str, str], float], unit: DisplayUnit, title: str) -> Figure:
    labels = [f"{lab}: {role}" for (lab, role), size in sizes.items() if size]
    values = [size * unit.scale for size in sizes.values() if size]
    return bars(
        labels,
        values,
        axis_label("standard uncertainty", unit.label),
        title,
        "Contributions by laboratory and role.",
    )


def coverage(rows: Sequence[Coverage], names_of_methods: dict[str, str], nominal: float) -> Figure:
    labs = {row.lab: f"({row.lab})" if row.link else row.lab for row in rows}
    names = list(labs.values())

    def draw(ax: Axes) -> None:
        for offset, (method, label), (colour, marker) in zip(
            (-0.22, 0, 0.22), names_of_methods.items(), SERIES, strict=True
        ):
            own = [
                (list(labs).index(r.lab) + offset, 100 * r.coverage, 200 * r.standard_error)
                for r in rows
                if r.method == method
            ]
            if own:
                _points(
                    ax,
                    upright_for(names),
                    *zip(*own, strict=True),
                    color=colour,
                    marker=marker,
                    markersize=4,
                    linewidth=1,
                    label=label,
                )
        by_laboratory(ax, names, "coverage / %", 100 * nominal)
        finish(ax, rows[0].measurand)

    return Figure(
        f"Attained coverage of D ± U, with two standard errors. The line is {100 * nominal:.4g} %.",
        draw,
        size_for(names),
    )
