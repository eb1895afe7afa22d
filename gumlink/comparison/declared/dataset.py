"""The figures of one measurand, which every calculation starts from.

A `Number` is a float or, in a simulation, an array with one entry for each replicate.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gumlink.comparison.declared.description import Description, Method, Result
from gumlink.comparison.declared.sharing import Profile, Sharing, working_size
from gumlink.core.errors import Finding, located, place
from gumlink.units.figures import amount

Number = Any


@dataclass(frozen=True)
class Bilateral:
    """A link's ratio to (or difference from) the reference."""

    value: Number
    u_link: float | None
    occasion: str


@dataclass(frozen=True)
class Route:
    """How a laboratory is linked: the weight of each link, and within it of each instrument."""

    lab: str
    links: Mapping[str, float]
    instruments: Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Dataset:
    name: str
    method: Method
    reference: str
    values: Mapping[str, Mapping[str, Number]]  # by laboratory, then instrument
    rows: Mapping[tuple[str, str], int]  # how many rows each value is the mean of
    links: Mapping[str, Bilateral]
    profiles: Mapping[str, Profile]
    stability: Mapping[str, float]
    outside_reference: frozenset[str]

    @property
    def additive(self) -> bool:
        return self.method.equivalence == "difference"

    @property
    def unity(self) -> float:
        """The value of R for a laboratory that equals the reference."""
        return 0.0 if self.additive else 1.0

    def u_link(self, link: str) -> float:
        """u_LINK,k: the stated figure, else the link's varying components on two occasions."""
        stated, variance = self.links[link].u_link, self.profiles[link].variance
        return (
            math.sqrt(2 * (variance["occasion"] + variance["reading"]))
            if stated is None
            else stated
        )

    def instrument_weights(self, instruments: Iterable[str]) -> dict[str, float]:
        weighted = self.method.instruments == "weighted"
        return _normalised({j: self.stability[j] ** -2 if weighted else 1.0 for j in instruments})

    def route(self, lab: str, links: Iterable[str]) -> Route | None:
        """The route through those of `links` that measured an instrument that `lab` did."""
        common = {k: [j for j in self.values[lab] if j in self.values[k]] for k in links}
        instruments = {k: self.instrument_weights(js) for k, js in common.items() if js}
        weighted = self.method.links == "weighted"
        weights = _normalised({k: self.u_link(k) ** -2 if weighted else 1.0 for k in instruments})
        return Route(lab, weights, instruments) if instruments else None

    @cached_property
    def routes(self) -> dict[str, Route | None]:
        """Each laboratory through every link but itself."""
        return {lab: self.route(lab, (k for k in self.links if k != lab)) for lab in self.values}

    @cached_property
    def pair_routes(self) -> dict[str, Route | None]:
        """In a pair a link stands at its value through all links, itself included."""
        return self.routes | {k: self.route(k, self.links) for k in self.links}

    def ratios(self, route: Route) -> dict[str, dict[str, Number]]:
        """The estimates R_ijk, by link and instrument."""
        own = self.values[route.lab]
        return {
            k: {
                j: own[j] - self.values[k][j] + self.links[k].value
                if self.additive
                else own[j] / self.values[k][j] * self.links[k].value
                for j in instruments
            }
            for k, instruments in route.instruments.items()
        }

    def with_values(
        self, values: Mapping[str, Mapping[str, Number]], links: Mapping[str, Number]
    ) -> Dataset:
        bilateral = {k: replace(link, value=links[k]) for k, link in self.links.items()}
        return replace(self, values=values, links=bilateral)


def _normalised(weights: Mapping[str, float]) -> dict[str, float]:
    total = math.fsum(weights.values())
    return {name: weight / total for name, weight in weights.items()}


def weighted(weights: Mapping[str, float], values: Mapping[str, Number]) -> Number:
    return sum(weight * values[name] for name, weight in weights.items())


def datasets(description: Description) -> tuple[list[Dataset], list[Finding]]:
    """One for each measurand. Without links, each instrument is a measurand of its own."""
    used = [result for result in description.results if result.use]
    apart = not description.links and len({result.instrument for result in used}) > 1
    by_measurand: dict[str, list[Result]] = {}
    for result in used:
        name = place(result.measurand, result.instrument if apart else "")
        by_measurand.setdefault(name, []).append(result)
    findings: list[Finding] = []
    lone = [n for n, rows in by_measurand.items() if len({r.lab for r in rows}) == 1]
    for name in lone if not description.links and len(lone) < len(by_measurand) else ():
        message = f"only {by_measurand.pop(name)[0].lab} has a result, so there is no consensus"
        findings.append(Finding("measurand-not-compared", "warning", name, message))
    anywhere = _reported(description, used, [])
    built = [_dataset(description, n, rows, anywhere, findings) for n, rows in by_measurand.items()]
    return built, findings


def _reported(
    description: Description, results: Sequence[Result], findings: list[Finding]
) -> dict[str, tuple[float, float]]:
    """Each laboratory's reported u in working units, as the mean over its results, and its dof."""
    stated: dict[str, list[tuple[float, Result]]] = {}
    for result in results:
        if result.u is not None:
            with located(result.where):
                u = amount(result.u, "u").absolute(result.value)
            size = u if description.additive else u / result.value
            stated.setdefault(result.lab, []).append((size, result))
    reported = {}
    for lab, found in stated.items():
        sizes = [size for size, _ in found]
        reported[lab] = statistics.fmean(sizes), min(result.dof for _, result in found)
        if max(sizes) > 1.05 * min(sizes):
            message = f"{lab} reports different uncertainties for one measurand; their mean is used"
            findings.append(Finding("reported-u-varies", "note", found[0][1].where, message))
    return reported


def _dataset(
    description: Description,
    name: str,
    results: Sequence[Result],
    anywhere: Mapping[str, tuple[float, float]],
    findings: list[Finding],
) -> Dataset:
    repeats: dict[tuple[str, str], list[float]] = {}
    for result in results:
        repeats.setdefault((result.lab, result.instrument), []).append(result.value)
    values: dict[str, dict[str, float]] = {}
    for (lab, instrument), found in repeats.items():
        values.setdefault(lab, {})[instrument] = statistics.fmean(found)
    if repeated := [
        lab for (lab, _), found in repeats.items() if found[1:] and lab != description.pilot
    ]:
        message = f"the repeated rows of {', '.join(dict.fromkeys(repeated))} are averaged"
        findings.append(Finding("rows-averaged", "note", place("results", name), message))
    single = len({instrument for _, instrument in repeats}) == 1
    levels = {lab: next(iter(own.values())) for lab, own in values.items() if single}
    reported = {lab: figures for lab, figures in anywhere.items() if lab not in values}
    sharing = Sharing(description, reported | _reported(description, results, findings), levels)
    reference = description.reference or ""
    profiles = {lab: sharing.profile(lab) for lab in [*values, reference] if lab}
    findings += sharing.findings
    for lab, profile in sharing.profiles.items():
        if lab not in values and profile.reported is not None and profile.itemised is None:
            message = f"{lab} has no result here, so the u that it reports elsewhere is inherited"
            findings.append(Finding("u-from-elsewhere", "warning", place(lab, name), message))
    outside = frozenset(result.lab for result in results if not result.in_reference)
    for result in results:
        if result.lab in outside and result.in_reference:
            description.fail("results", f"{result.lab} is both in and out of the reference value")
    dataset = Dataset(
        name,
        description.method,
        reference,
        values,
        {key: len(found) for key, found in repeats.items()},
        _links(description, name, values, findings),
        profiles,
        _stability(description, repeats),
        outside,
    )
    _check_method(description, dataset)
    return dataset


def _links(
    description: Description, name: str, values: Mapping[str, object], findings: list[Finding]
) -> dict[str, Bilateral]:
    links = {}
    for link in description.links:
        stated = link.difference if description.additive else link.ratio
        value = stated.get(name) if isinstance(stated, Mapping) else stated
        if value is None or link.lab not in values:
            lacks = "bilateral value" if value is None else "results"
            message = f'{link.lab} has no {lacks} for "{name}", so it is not a link there'
            where = place(description.where, f"links.{link.lab}")
            findings.append(Finding("link-absent", "warning", where, message))
            continue
        u_link = None
        if link.u_link is not None:
            with located(description.where, f"links.{link.lab}.u_link"):
                figure = amount(link.u_link, "u_link")
                if description.additive:
                    u_link = working_size(figure, True, None)
                else:
                    u_link = figure.absolute(value) / value
        links[link.lab] = Bilateral(float(value), u_link, link.occasion)
    if description.links and not links:
        description.fail("links", f'no link has both a bilateral value and results for "{name}"')
    return links


def _stability(
    description: Description, repeats: Mapping[tuple[str, str], list[float]]
) -> dict[str, float]:
    """As stated, else the standard deviation of the pilot's repeated results (2007, section 1)."""
    stability = {}
    for instrument in dict.fromkeys(j for _, j in repeats):
        own = repeats.get((description.pilot or "", instrument), [])
        if instrument in description.stability:
            level = statistics.fmean(
                x for (_, j), xs in repeats.items() if j == instrument for x in xs
            )
            with located(description.where, f"instruments.{instrument}.stability"):
                stated = amount(description.stability[instrument], "a stability")
                stability[instrument] = stated.absolute(level) / (
                    1 if description.additive else level
                )
        elif len(own) > 1:
            scale = 1 if description.additive else statistics.fmean(own)
            stability[instrument] = statistics.stdev(own) / scale
    return stability


def _check_method(description: Description, dataset: Dataset) -> None:
    method = dataset.method
    where = f' for "{dataset.name}"' if dataset.name else ""
    for instrument in dict.fromkeys(j for own in dataset.values.values() for j in own):
        stability = dataset.stability.get(instrument)
        if (stability is None and method.u_transfer == "stability") or (
            not stability and method.instruments == "weighted"
        ):
            description.fail(
                "method.instruments" if method.instruments == "weighted" else "method.u_transfer",
                f'this needs a stability above zero for "{instrument}"{where}; state it under '
                "[instruments], or name a pilot that has repeated results",
            )
    for link in dataset.links:
        if method.links == "weighted" and dataset.u_link(link) == 0:
            description.fail(
                f"links.{link}",
                "links are weighted by u_link, but this one has neither varying components nor "
                "a u_link above zero",
            )
