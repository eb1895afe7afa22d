"""What a comparison takes from its parent: each laboratory's result there, as a quantity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gumlink.comparison.declared.dataset import Dataset
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.gathering import FromParent
from gumlink.comparison.declared.parts import Profile
from gumlink.comparison.declared.selection import Measurand
from gumlink.comparison.model.allowances import allowances
from gumlink.comparison.model.equation import Equation
from gumlink.comparison.model.modelled import Modelled
from gumlink.comparison.model.sources import Sources, loadings_of, total
from gumlink.core.errors import Finding, place, suggestion
from gumlink.core.names import name_key
from gumlink.core.quantity import Quantity
from gumlink.units.parsing import conversion


class Parent:
    """The parent of `child`, from the `models` of its measurands."""

    def __init__(self, child: Description, models: Sequence[Modelled]) -> None:
        self._child, self._models = child, [model.linear for model in models]
        self._single = len({r.measurand for r in child.results if r.use}) == 1
        self._links = {name_key(link.lab) for link in child.links}
        self._D: dict[str, dict[str, Quantity]] = {}  # by the child's measurand, then laboratory
        self.findings: list[Finding] = []

    def figures(self, measurand: Measurand) -> FromParent:
        """A laboratory that is in several of the parent's joined loops stands at its mean."""
        found: dict[str, list[Quantity]] = {}
        profiles: dict[str, Profile] = {}
        models = self._linked(self._matching(measurand))
        for model in models:
            factor = self._factor(model.dataset, measurand)
            profiles |= {name_key(n): p.scaled(factor) for n, p in model.dataset.profiles.items()}
            for lab, D in _published(model).items():
                found.setdefault(lab, []).append(D * factor)
        D_of = {lab: total((D, 1 / len(own)) for D in own) for lab, own in found.items()}
        self._D[measurand.name] = D_of
        unity = models[0].dataset.unity
        values = {name_key(lab): unity + D.value for lab, D in D_of.items()}
        values = {key: x for key, x in values.items() if key in profiles}
        sources = loadings_of(D for lab, D in D_of.items() if name_key(lab) in self._links)[0]
        bearing = {name_key(s.origin.laboratory) for s in sources if s.origin.role == "fixed"}
        return FromParent(values, profiles, bearing | self._links)

    def _linked(self, models: list[Modelled]) -> list[Modelled]:
        """Separate loops are separate measurands: those with a link count, and none is averaged."""
        if models[0].dataset.method.loops == "joined":
            return models
        linked: dict[str, Modelled] = {}
        for link in self._child.links:
            own = [m for m in models if name_key(link.lab) in map(name_key, m.dataset.values)]
            names = [model.dataset.name for model in own]
            if names[1:]:
                self._child.fail(
                    "parent",
                    f'{link.lab} has results there for "{names[0]}" and for "{names[1]}", which '
                    "are separate measurands; name the one that these results are for in a column "
                    '"measurand", or set loops = "joined" in the parent if they are one quantity',
                )
            linked |= dict(zip(names, own, strict=True))
        return [model for model in models if model.dataset.name in linked] or models

    def _matching(self, measurand: Measurand) -> list[Modelled]:
        """By name. If each comparison has one measurand, either may leave it unnamed."""

        def called(name: str, models: Sequence[Modelled]) -> list[Modelled]:
            return [m for m in models if name and name_key(name) in map(name_key, m.dataset.names)]

        general, theirs = measurand.general, {model.dataset.general for model in self._models}
        unnamed = self._single and len(theirs) == 1 and "" in (general, *theirs)
        found = called(general, self._models) or (self._models if unnamed else [])
        if self._child.apart:
            found = called(measurand.rows[0].instrument, found)
        if not found:
            name = measurand.name
            known = [model.dataset.name for model in self._models if model.dataset.name]
            wanted = f'measurand "{name}"' if name else "single measurand"
            self._child.fail(
                "parent",
                f"it has no {wanted}{suggestion(name, known)}"
                + "; name the measurands alike in both comparisons" * (not name or not known),
            )
        return found

    def _factor(self, theirs: Dataset, ours: Measurand) -> float:
        if not theirs.additive or theirs.unit == ours.unit:
            return 1.0
        if not (theirs.unit and ours.unit):
            message = (
                "only one of the two comparisons has a unit, so both are taken to be in "
                f"{theirs.unit or ours.unit}; give each its unit"
            )
            where = place(self._child.where, "parent")
            self.findings.append(Finding("unit-assumed", "warning", where, message))
            return 1.0
        factor = conversion(theirs.unit, ours.unit)
        if factor is None:
            self._child.fail(
                "parent", f"its results are in {theirs.unit}, and these in {ours.unit}"
            )
        return factor

    def ratios(self, dataset: Dataset) -> dict[str, Quantity]:
        """Each link's ratio to, or difference from, the parent's reference value."""
        D = {name_key(lab): q for lab, q in self._D[dataset.name].items()}
        return {k: D[name_key(k)] + dataset.unity for k in dataset.links}

    def others(self, dataset: Dataset) -> dict[str, Quantity]:
        """The D of the laboratories that took part in the parent only."""
        known = {name_key(lab) for lab in dataset.values}
        known |= {name_key(model.dataset.reference) for model in self._models}
        return {
            lab: D.named(f"D[{lab}, in the parent]")
            for lab, D in self._D[dataset.name].items()
            if name_key(lab) not in known
        }


def _published(model: Modelled) -> dict[str, Quantity]:
    """Each D as the parent's report gives it: a link's own value, and zero for the reference."""
    dataset, D = model.dataset, dict(model.D)
    for k in dataset.links:
        D[k] = model.equation.link_ratio(k, alone=True) - dataset.unity
    if dataset.reference:
        D[dataset.reference] = total([])
    return D | dict(model.others or {} if dataset.linking == "parent" else {})


def with_link_covariance(
    dataset: Dataset, ratios: Mapping[str, Quantity], sources: Sources
) -> Dataset:
    """Least squares fits a link's fixed sources as its bias, and weights it by all the others."""
    equation = Equation(dataset, allowances(dataset), sources)
    errors = [
        R - equation.fixed(k) if dataset.additive else R / R.value / equation.fixed(k)
        for k, R in ratios.items()
    ]
    loadings = loadings_of(errors)[1]
    return replace(dataset, link_covariance=loadings @ loadings.T)
