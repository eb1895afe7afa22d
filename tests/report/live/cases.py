"""Comparisons and a model that between them reach every kind of formula."""

from dataclasses import replace
from functools import cache

import numpy as np

import gumlink as gl
from tests.support import COMPARISONS, random_comparison


@cache
def shipped(name):
    return gl.read_comparison(COMPARISONS / name)


def with_method(comparison, **method):
    return replace(comparison, method=replace(comparison.method, **method))


def dated(comparison, **method):
    """With a pilot that measures every instrument four times."""
    pilot = comparison.results[0].lab
    own = {r.instrument: r for r in comparison.results if r.lab == pilot}
    rows = [replace(r, date=2020.1 + n / 17) for n, r in enumerate(comparison.results)]
    rows = [r for r in rows if r.instrument in own]
    rows += [
        replace(r, value=r.value * (1 + 0.001 * t + 0.0004 * (-1) ** t), date=2020.0 + t)
        for r in own.values()
        for t in (1, 2, 3)
    ]
    stability = dict(list(comparison.stability.items())[1:])
    stability = {j: u for j, u in stability.items() if j in own}
    return with_method(
        replace(comparison, results=rows, pilot=pilot, stability=stability), **method
    )


def consensus(shared=False, level=1.0, **method):
    """Five discrepant results, one of them repeated and one outside the reference value."""
    values = dict(zip("ABCDE", [10.0, 10.9, 9.2, 10.4, 11.6], strict=True))
    results = [gl.Result(n, x * level, in_reference=n != "B") for n, x in values.items()]
    results.append(gl.Result("A", 10.2 * level))

    def size(u):
        return f"{10 * u} %" if method.get("equivalence") == "ratio" else u * level

    labs = [
        gl.Laboratory(
            name,
            gl.Budget(
                [
                    gl.Component("own", size(0.1 + 0.04 * n)),
                    gl.Component("constant", size(0.1), shared="W" * (shared and n < 3)),
                ]
            ),
        )
        for n, name in enumerate(values)
    ]
    return gl.Comparison(results, labs, pilot="A", method=gl.Method(**method))


def direct(**method):
    figures = {"Ref": (4.58, 5.29), "A": (4.60, 5.30), "B": (4.57, None)}
    results = [
        gl.Result(lab, x, "0.3 %", instrument=j)
        for lab, own in figures.items()
        for j, x in zip("pq", own, strict=True)
        if x
    ]
    return gl.Comparison(
        results, reference="Ref", stability={"p": "0.1 %"}, method=gl.Method(**method)
    )


def moved(comparison):
    """Every result, date, reported u, link figure and stated stability is a little different."""
    rng = np.random.default_rng(1)

    def other(figure, by=0.01):
        if isinstance(figure, dict):
            return {name: other(x, by) for name, x in figure.items()}
        if isinstance(figure, str):
            number, _, unit = figure.partition(" ")
            return f"{other(float(number), by)} {unit}"
        return figure and figure * (1 + by * float(rng.random()))

    factor = 1 + 0.01 * rng.random()
    results = [
        replace(
            r,
            value=other(r.value, 0.002),
            date=r.date and other(r.date, 1e-5) if isinstance(r.date, float) else r.date,
            u=r.u * factor if isinstance(r.u, float) else r.u,
        )
        for r in comparison.results
    ]
    links = [
        replace(
            k, ratio=other(k.ratio, 0.002), difference=other(k.difference), u_link=other(k.u_link)
        )
        for k in comparison.links
    ]
    return replace(
        comparison, results=results, links=links, stability=other(dict(comparison.stability), 0.3)
    )


@cache
def comparisons():
    cases = {name: shipped(f"made-up-{name}") for name in ("drift", "loops", "regional")}
    cases |= {f"random {seed}": random_comparison(seed) for seed in range(10)}
    cases["pilot"] = dated(random_comparison(3, equivalence="ratio", u_transfer="stability"))
    cases["drift, ratios"] = dated(random_comparison(3, equivalence="ratio"), drift="linear")
    cases["drift, differences"] = dated(
        random_comparison(6, equivalence="difference"), drift="linear"
    )
    cases |= {"direct": direct(), "direct, none": direct(u_transfer="none")}
    for value in ("weighted-mean", "mean", "dersimonian-laird"):
        cases[value] = consensus(reference_value=value)
        cases[f"{value}, shared"] = consensus(True, reference_value=value, equivalence="ratio")
    cases["excess"] = consensus(reference_value="dersimonian-laird", add_excess=True)
    cases["tiny"] = consensus(True, 1e-12, reference_value="dersimonian-laird", add_excess=True)
    cases["consensus of ratios, drift"] = dated(consensus(equivalence="ratio"), drift="linear")
    return cases


def model(u_a=0.3, dof=4, r=0.5):
    a = gl.normal(3, u_a, dof=dof, name="a")
    b, c = gl.correlate(
        [gl.normal(4, 0.4, name="b"), gl.normal(5, 0.2, name="c")], [[1, r], [r, 1]]
    )
    return gl.Model({"a": a, "b": b, "c": c}, {"y": "a * b - c", "z": "a + c"}, outputs=["y", "z"])


def k4_with(lab, instrument, value):
    k4 = shipped("apmp-k4")
    changed = [
        replace(r, value=value) if (r.lab, r.instrument) == (lab, instrument) else r
        for r in k4.results
    ]
    return replace(k4, results=changed)
