"""Reading the [[correlations]] of a model file."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from gumlink.budget.inputs import correlate
from gumlink.core.correlation import blocks
from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.quantity import Quantity, node_of
from gumlink.files.toml_file import NUMBER, Section
from gumlink.units.measured import Number


def correlated(
    top: Section, inputs: Mapping[str, Number], findings: list[Finding]
) -> dict[str, Quantity]:
    """The inputs that the file correlates, to be used in place of those given."""
    coefficients, samples = _stated(top, inputs)
    names = [name for name in inputs if any(name in pair for pair in coefficients)]
    pairs = [[frozenset((a, b)) for b in names] for a in names]
    matrix = np.array([[coefficients.get(pair, 2 - len(pair)) for pair in row] for row in pairs])
    tied = np.array([[samples.get(pair, False) for pair in row] for row in pairs])
    joined: dict[str, Quantity] = {}
    for block in blocks(np.abs(matrix) + tied):
        members = [names[i] for i in block]
        declared = {samples.get(frozenset(pair)) for pair in combinations(members, 2)} - {None}
        with top.at("correlations"):
            if len(declared) > 1:
                raise GumlinkError(f"one_sample is both true and false among {', '.join(members)}")
            one_sample = next(iter(declared), None)
            quantities = correlate(
                [Quantity(node_of(inputs[name])) for name in members],
                matrix[np.ix_(block, block)],
                one_sample=one_sample,
            )
        joined |= dict(zip(members, quantities, strict=True))
        if one_sample is None and (group := node_of(quantities[0]).data.group) and group.one_sample:
            message = (
                f"{', '.join(members)} are correlated and have equal dof, so they are taken to "
                "come from one sample or fit; one_sample = true or false settles it"
            )
            findings.append(
                Finding("one-sample-assumed", "note", top.where("correlations"), message)
            )
    return joined


def _stated(
    top: Section, inputs: Mapping[str, Number]
) -> tuple[dict[frozenset[str], float], dict[frozenset[str], bool]]:
    """The correlation of each pair that is named, and whether it is from one sample."""
    coefficients: dict[frozenset[str], float] = {}
    samples: dict[frozenset[str], bool] = {}
    given: set[frozenset[str]] = set()
    for _, section in top.sections("correlations", ("between", "r", "one_sample")):
        one_sample = section.get("one_sample", bool)
        r = section.get("r", NUMBER) if one_sample else section.need("r", NUMBER)
        for a, b in combinations(_names(section, inputs), 2):
            pair = frozenset((a, b))
            coefficients.setdefault(pair, 0.0)
            if r is not None:
                if pair in given and coefficients[pair] != r:
                    section.fail("r", f"the correlation of {a} and {b} is given twice")
                coefficients[pair] = r
                given.add(pair)
            if one_sample is not None:
                samples[pair] = one_sample
    return coefficients, samples


def _names(section: Section, inputs: Mapping[str, Number]) -> list[str]:
    names = section.listed("between", str)
    if len(set(names)) < max(len(names), 2):
        section.fail("between", "name two or more different inputs")
    for name in names:
        if name not in inputs:
            section.fail("between", f'no input "{name}"{suggestion(name, inputs)}')
        if not isinstance(inputs[name], Quantity) or node_of(inputs[name]).op != "source":
            section.fail(
                "between",
                f'"{name}" is a constant, is complex, or has sources of its own in a table or a '
                "saved file",
            )
    return names
