"""Random comparisons of every design, and variants of each that must give the same answers."""

from dataclasses import replace

import numpy as np

import gumlink as gl
from gumlink.comparison.declared.entries import METHODS

DESIGNS = [*METHODS["reference_value"], "joined", "direct", "bilateral", "parent"]


class _Builder:
    def __init__(self, design, seed, scale, common):
        self.rng, self.scale, self.common = (
            np.random.default_rng([seed, DESIGNS.index(design)]),
            scale,
            common,
        )
        self.additive = seed % 2 == 0
        self.kind = {"equivalence": "difference" if self.additive else "ratio"}

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def figure(self, percent):
        return percent / 100 * self.scale if self.additive else f"{percent} %"

    def size(self, low, high):
        return self.figure(float(self.rng.uniform(low, high)))

    def laboratory(self, name):
        lines = [
            gl.Component("main", self.size(0.1, 0.2), dof=self.pick(np.inf, 30)),
            gl.Component("noise", self.size(0.05, 0.1), type="A"),
            gl.Component("reading", self.size(0.02, 0.1), varies="reading"),
        ]
        lines += [gl.Component("table", self.size(0.05, 0.1), shared="W")] * (name in "BC")
        if self.common:
            lines.append(gl.Component("standard", self.figure(self.common), shared="all"))
        return gl.Laboratory(name, gl.Budget(lines))

    def rows(self, names, instruments, drift, each):
        """The first laboratory is the pilot. The last two lack the last instrument."""
        rows = []
        for index, name in enumerate(names):
            bias, usual = self.rng.normal(0, 0.005), self.rng.uniform(0.35, 0.45)
            for j in range(instruments - (instruments > 1 and index >= len(names) - 2)):
                for _ in range(self.pick(1, 1, 2) if index else 4):
                    date, own = (
                        self.rng.uniform(2020, 2022),
                        usual + each * self.rng.uniform(0, 0.1),
                    )
                    value = (j + 2) * (
                        1 + self.rng.normal(0, 0.001) + 0.004 * drift * (date - 2021)
                    )
                    value += bias * (1 if self.additive else value)
                    u = self.figure(float(np.hypot(own, self.common))) if index % 2 else None
                    options = {"instrument": "abc"[j], "date": date}
                    rows.append(gl.Result(name, value * self.scale, u, **options))
        return rows

    def comparison(self, design, names="ABCDEF", instruments=None):
        drift, reported = self.pick("none", "linear"), self.pick("mean", "each")
        method = {"drift": drift, "reported_u": reported, **self.kind}
        rows = self.rows(
            names, instruments or self.pick(1, 2, 3), drift == "linear", reported == "each"
        )
        labs, links, options = [self.laboratory(name) for name in names], [], {}
        if design in METHODS["reference_value"]:
            excess = design.endswith(("laird", "paule", "moderated")) and self.pick(True, False)
            method |= {"reference_value": design, "add_excess": excess}
            rows = [replace(row, in_reference=row.lab != names[3]) for row in rows]
        elif design == "joined":
            method["loops"] = "joined"
        else:
            method |= {key: self.pick(*METHODS[key]) for key in ("u_transfer", "instruments")}
            method["links"] = self.pick(
                "mean", "least-squares", "mean" if design == "direct" else "weighted"
            )
            links, options = self.linking(design, labs)
        return gl.Comparison(
            rows, labs, links, pilot=names[0], method=gl.Method(**method), **options
        )

    def linking(self, design, labs):
        if design == "direct":
            return [], {"reference": "B"}
        u_link = self.pick(None, self.size(0.1, 0.3))
        if design == "parent":
            above = self.pick(*METHODS["reference_value"], "joined", "direct", "bilateral")
            parent = self.comparison(above, "ABPQRS", 2 if above == "joined" else 1)
            return [gl.Link("A", u_link=u_link), gl.Link("B")], {"parent": parent}
        labs.append(self.laboratory("REF"))
        key = "difference" if self.additive else "ratio"
        offsets = self.rng.normal(0, 0.003, 2)
        a, b = offsets * self.scale if self.additive else 1 + offsets
        links = [gl.Link("A", u_link=u_link, **{key: a}), gl.Link("B", **{key: b})]
        return links, {"reference": "REF"}


def random_design(design, seed, scale=1.0, common=0.0):
    """Even seeds give differences, and odd ones ratios.

    `scale` changes the unit of the results, and `common` gives everyone one more source, in %.
    """
    builder = _Builder(design, seed, scale, common)
    return builder.comparison(design, instruments=2 if design == "joined" else None)


def consensus(x, u, labs=(), dof=None, **method):
    rows = zip("ABCDEFGHIJ", x, u, dof or [np.inf] * len(x), strict=False)
    results = [gl.Result(name, value, size, dof=nu) for name, value, size, nu in rows]
    return gl.Comparison(results, labs, method=gl.Method(**method))
