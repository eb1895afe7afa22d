"""Builds the model of every measurand of a comparison, on those of its parent if it has one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gumlink.budget.audit import lone_shared_names
from gumlink.comparison.declared.dataset import Dataset
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.gathering import datasets
from gumlink.comparison.model.allowances import allowances
from gumlink.comparison.model.equation import Equation
from gumlink.comparison.model.linking import by_links
from gumlink.comparison.model.modelled import Modelled
from gumlink.comparison.model.parent import Parent, with_link_covariance
from gumlink.comparison.model.pooling import by_consensus, by_joined_loops
from gumlink.comparison.model.sources import Sources
from gumlink.core.errors import Finding, located, place
from gumlink.core.names import name_key


def build(description: Description) -> tuple[list[Modelled], list[Finding]]:
    """The models, and what was found in reading the comparison and gathering its figures."""
    models, findings = _build(description, Sources(description), 0)
    lone = [f for model in models for f in _lone_names(description, model.dataset.names)]
    return models, [*description.findings, *lone, *findings]


def _build(
    description: Description, sources: Sources, generation: int
) -> tuple[list[Modelled], list[Finding]]:
    parent, inherited = None, []
    if description.parent is not None:
        with located("" if description.parent.where else "parent"):
            above, found = _build(description.parent, sources, generation + 1)
        parent = Parent(description, above)
        inherited = [
            replace(f, where=place("parent", f.where))
            for f in (*description.parent.findings, *found)
            if f.severity == "warning"
        ]
    sets, findings = datasets(description, parent.figures if parent else None)
    built: dict[str, Modelled] = {}
    for group in together([replace(dataset, generation=generation) for dataset in sets]):
        with located(description.where, " and ".join(dataset.name for dataset in group)):
            built |= {model.dataset.name: model for model in _models(group, sources, parent)}
    findings += [*(parent.findings if parent else ()), *inherited]
    return [built[dataset.name] for dataset in sets], findings


def together(sets: Sequence[Dataset]) -> list[list[Dataset]]:
    """The measurands that are estimated together: each alone, but for joined loops."""
    groups: dict[str, list[Dataset]] = {}
    for dataset in sets:
        key = dataset.general if dataset.method.loops == "joined" else dataset.name
        groups.setdefault(key, []).append(dataset)
    return list(groups.values())


def _models(group: Sequence[Dataset], sources: Sources, parent: Parent | None) -> list[Modelled]:
    dataset = group[0]
    if not dataset.links:
        equations = [Equation(loop, allowances(loop), sources) for loop in group]
        return by_joined_loops(equations) if group[1:] else [by_consensus(equations[0])]
    sizes = allowances(dataset, scatter=dataset.method.links == "least-squares")
    if parent is None:
        return [by_links(Equation(dataset, sizes, sources))]
    ratios = parent.ratios(dataset)
    equation = Equation(with_link_covariance(dataset, ratios, sources), sizes, sources, ratios)
    return [replace(by_links(equation), others=parent.others(dataset))]


def _lone_names(description: Description, measurand: Sequence[str]) -> Iterator[Finding]:
    everyone = [lab for comparison in description.lineage for lab in comparison.labs]
    budgets = {
        name_key(lab.name): budget
        for lab in reversed(everyone)
        if (budget := lab.for_measurand(measurand).budget) is not None
    }
    return lone_shared_names(list(budgets.values())[::-1], [lab.name for lab in everyone])
