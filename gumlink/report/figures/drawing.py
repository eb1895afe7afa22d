"""What all figures share. Shape and lightness carry the meaning, so that they read in greyscale."""

from __future__ import annotations

import io
import math
import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from gumlink.core.errors import GumlinkError
from gumlink.report.document import Figure, clean
from gumlink.report.maths import Math, pieces_of, runs
from gumlink.report.maths import unit as typeset_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE = "#0b4f8a", "#d98200"
WIDTH = 7.0
GRID: dict[str, Any] = {"color": "#e2e2e2", "linewidth": 0.6}
SERIES = ((ORANGE, "s"), (BLUE, "o"), ("black", "^"))
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Hiragino Sans", "Malgun Gothic")
_BARS = 20


def literal(text: str, width: int = 0) -> str:
    """A label, wrapped to at most two lines. Only what a `Rich` marks is set as mathematics."""
    pieces = pieces_of(text)
    formulas = [_mathtext(piece) for piece in pieces if isinstance(piece, Math)]
    if None in formulas:
        pieces, formulas = (str(text),), []
    label = "".join("\0" if isinstance(piece, Math) else clean(piece) for piece in pieces)
    if width:
        label = textwrap.fill(label, width, max_lines=2, placeholder="…")
    first, *rest = label.replace("$", r"\$").split("\0")
    return first + "".join(f"${x}${after}" for x, after in zip(formulas, rest, strict=False))


def _mathtext(math: Math) -> str | None:
    """None for whatever matplotlib might not set, or might take for a command."""
    found = runs(math)
    if found is None or not all(
        re.fullmatch(r"[A-Za-z0-9α-ωΑ-Ω,.−·+() ]*", run.text) for run in found
    ):
        return None
    scripts = {"": "", "sub": "_", "sup": "^"}
    return "".join(
        rf"{scripts[run.script]}{{\math{'it' if run.italic else 'rm'}{{{run.text}}}}}"
        for run in found
        if run.text
    )


@cache
def _style() -> dict[Any, Any]:
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)],
        "font.size": 9,
        "text.usetex": False,
        "text.parse_math": True,
        "axes.formatter.use_mathtext": True,
        "svg.hashsalt": "gumlink",
        "pdf.fonttype": 42,
    }


@contextmanager
def _back_end() -> Iterator[None]:
    """Importing matplotlib checks the name of its back end, and a first window loads it."""
    try:
        yield
    except Exception as error:  # each window system fails with an exception of its own
        chosen = os.environ.get("MPLBACKEND")
        cause = f'its back end "{chosen}"' if chosen else str(error).partition("\n")[0]
        raise GumlinkError(
            f"cannot draw, because matplotlib cannot start ({cause}); set the environment "
            'variable MPLBACKEND to "agg", which needs no display'
        ) from error


def render(figures: Sequence[Figure], suffix: str) -> bytes:
    """The figures, one above the other, as "svg", "png" or "pdf"."""
    with _back_end():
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
        with _back_end():
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=figure.size, layout="constrained")[1]
    figure.draw(ax)
    return ax


def axis_label(quantity: str, unit: str) -> str:
    unit = f"({unit})" if "/" in unit else unit
    return f"{quantity} / {literal(typeset_unit(unit))}" if unit else quantity


def finish(ax: Axes, title: str, legend: bool = True) -> None:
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
        ax.grid(axis="x", **GRID)
        finish(ax, title, legend=False)

    row = 0.33 if any(len(label) > 42 for label, _ in ranked) else 0.22
    return Figure(caption, draw, (WIDTH, 1.1 + row * max(len(ranked), 1)))
