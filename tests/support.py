"""Paths and builders that several test modules use."""

import math
from pathlib import Path

import numpy as np
import pytest

import gumlink as gl

ROOT = Path(__file__).parent.parent
BUDGETS, COMPARISONS = ROOT / "budgets", ROOT / "comparisons"
FIXTURES = Path(__file__).parent / "fixtures"
K4 = COMPARISONS / "apmp-k4"


def printed(text, extra=0.0):
    """Equal to any number that rounds to the printed one, give or take `extra`."""
    digits, _, exponent = text.partition("e")
    half = 0.5 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return pytest.approx(float(text), abs=half * (1 + 1e-6) + extra)


def codes(result, severity=None):
    return [f.code for f in result.findings if severity in (None, f.severity)]


def warnings_of(result):
    return codes(result, "warning")


def line(name, percent, **options):
    return gl.Component(name, f"{percent} %", **options)


def lab(name, *lines, **options):
    return gl.Laboratory(name, gl.Budget(lines), **options)


def linked(labs, values=None, through=("L",), measured=("x",), u=None, stability=None, **method):
    """A comparison against "REF". `values` maps a laboratory to its results; the default is 1."""
    results = [
        gl.Result(entry.name, value, (u or {}).get(entry.name), instrument=instrument)
        for entry in labs
        if entry.name != "REF"
        for instrument, value in zip(
            measured, (values or {}).get(entry.name, [1.0] * len(measured)), strict=True
        )
        if value is not None
    ]
    return gl.Comparison(
        results,
        labs,
        [gl.Link(link, 1.0) if isinstance(link, str) else link for link in through],
        reference="REF",
        stability=stability or {},
        method=gl.Method(**{"u_transfer": "none", "u_link": "budget", **method}),
    )


def evaluated(comparison):
    return comparison.evaluate(trials=0).measurand()


def in_percent(*squares):
    """The root of a sum of variances that are given in %²."""
    return pytest.approx(math.sqrt(sum(squares)) / 100, rel=1e-9)


def random_comparison(seed, **fixed):
    """Every feature at once: all kinds of sharing, gaps, repeats, occasions and methods."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    additive = fixed.get("equivalence", pick("ratio", "ratio", "difference")) == "difference"

    def size(low, high):
        drawn = float(rng.uniform(low, high))
        return drawn / 100 if additive else f"{drawn} %"

    def budget(large, named):
        lines = [gl.Component("main", size(large, 1.2 * large))]
        for n in range(rng.integers(1, 4)):
            varies = pick("never", "occasion", "reading")
            lines.append(
                gl.Component(
                    f"line {n}", size(0.02, 0.2), varies=varies, sensitivity=pick(1, -1, 2)
                )
            )
        lines.append(gl.Component("noise", size(0.02, 0.1), type="A"))
        for n in range(rng.integers(0, 3) if named else 0):
            lines.append(
                gl.Component(
                    f"constant {n}",
                    size(0.05, 0.2),
                    shared=pick("W", "k"),
                    f=pick(1.0, 0.6),
                    sensitivity=pick(1, 1, -1),
                )
            )
        return gl.Budget(lines)

    names = [f"lab {i}" for i in range(rng.integers(4, 8))]
    labs = [gl.Laboratory("REF", budget(0.3, True))]
    for i, name in enumerate(names):
        parent = pick(None, None, "REF", *names[:i][:1])
        depth = 0 if parent is None else 1 if parent == "REF" or labs[1].traceable_to is None else 2
        correlated = size(0.05, 0.25) if parent is None and rng.random() < 0.4 else None
        labs.append(
            gl.Laboratory(
                name,
                budget(0.3 * 4**depth, parent is None),
                traceable_to=parent,
                correlated=correlated,
            )
        )
    instruments = ["a", "b", "c"][: rng.integers(1, 4)]
    results = []
    for name in names:
        reported = size(0.3, 1.0) if rng.random() < 0.4 else None
        for j, instrument in enumerate(instruments):
            for _ in range(pick(1, 1, 2) if j == 0 or rng.random() < 0.8 else 0):
                value = (j + 2) * float(rng.normal(1, 0.003))
                results.append(gl.Result(name, value, reported, instrument=instrument))
    links = []
    for name in names[: rng.integers(1, 4)]:
        offset = float(rng.normal(0, 0.003))
        value = {"difference": offset} if additive else {"ratio": 1 + offset}
        links.append(
            gl.Link(
                name, u_link=pick(None, size(0.05, 0.5)), occasion=pick("", "", "later"), **value
            )
        )
    method = {
        "instruments": pick("mean", "weighted"),
        "links": pick("mean", "weighted", "least-squares"),
        "u_transfer": pick("spread", "spread-combined", "stability", "none"),
        "u_link": pick("larger", "budget", "spread"),
        "link_formula": pick("quadrature", "inverse-variance", "mean"),
        "equivalence": "difference" if additive else "ratio",
    }
    stability = {j: size(0.02, 0.2) for j in instruments}
    return gl.Comparison(
        results,
        labs,
        links,
        reference="REF",
        stability=stability,
        method=gl.Method(**method | fixed),
    )
