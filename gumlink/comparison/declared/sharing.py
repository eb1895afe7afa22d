"""What each laboratory's uncertainty is made of, once the three rules of sharing are applied.

Named lines contain a common source; a traceable laboratory inherits its parent's fixed parts;
a `correlated` figure is common to a laboratory and the reference. Whatever a laboratory takes
in is carved out of its own lines, so that its total stays as it was.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from gumlink.budget.components import Budget, Component
from gumlink.comparison.declared.description import Description, Laboratory
from gumlink.core.distributions import NORMAL, Distribution
from gumlink.core.errors import Finding, GumlinkError, located, place
from gumlink.core.names import name_key
from gumlink.core.notation import percent, to_place_of
from gumlink.core.sampling.validation import tolerance
from gumlink.units import arithmetic as units
from gumlink.units.figures import Amount, amount, ratio_size

NOT_ITEMISED = "not itemised"


@dataclass(frozen=True)
class _Layer:
    """The key of what one `correlated` figure adds to the next smaller one."""

    top: float


@dataclass(frozen=True)
class Part:
    """A component in the comparison's working units. An inherited part keeps `key` and `owner`."""

    key: Hashable
    name: str
    owner: str
    u: float  # signed, with its sensitivity
    varies: str = "never"
    shared: str = ""
    f: float = 1.0
    shape: Distribution = NORMAL
    dof: float = math.inf
    section: str = ""
    certificate: bool = False

    @property
    def loadings(self) -> list[tuple[Hashable, float]]:
        """The sources in it, with their sizes: u * (f * z + sqrt(1 - f²) * z_own)."""
        if not self.shared:
            return [(self.key, self.u)]
        common = ("shared", name_key(self.shared))
        return [(common, self.u * self.f), (self.key, self.u * math.sqrt(1 - self.f**2))]


@dataclass(frozen=True)
class Profile:
    """`reported` is the laboratory's own figure; `itemised` is what its budget adds up to."""

    lab: str
    parts: tuple[Part, ...]
    reported: float | None
    itemised: float | None

    @property
    def u(self) -> float:
        return (self.itemised or 0.0) if self.reported is None else self.reported

    def of(self, varies: str) -> list[Part]:
        return [part for part in self.parts if part.varies == varies]

    @cached_property
    def variance(self) -> dict[str, float]:
        """The variance of the parts that vary in each way."""
        return {v: variance_of(self.of(v)) for v in ("never", "occasion", "reading")}

    @cached_property
    def loadings(self) -> dict[Hashable, float]:
        """The size with which each fixed source enters."""
        return loadings(self.of("never"))

    @cached_property
    def fixed(self) -> dict[Hashable, Part]:
        return {part.key: part for part in self.of("never")}

    @cached_property
    def named(self) -> dict[str, list[Part]]:
        lines: dict[str, list[Part]] = {}
        for part in self.parts:
            if part.shared:
                lines.setdefault(name_key(part.shared), []).append(part)
        return lines


def loadings(parts: Iterable[Part]) -> dict[Hashable, float]:
    """The size with which each source enters some parts."""
    sizes: dict[Hashable, float] = {}
    for part in parts:
        for key, size in part.loadings:
            sizes[key] = sizes.get(key, 0.0) + size
    return sizes


def variance_of(parts: Iterable[Part]) -> float:
    """Their sum of squares, except that lines with one shared source add linearly."""
    return math.fsum(size**2 for size in loadings(parts).values())


def working_size(stated: Amount, additive: bool, level: float | None) -> float:
    """A figure as a fraction (ratios) or in the results' unit (differences).

    `level` is the value that converts one to the other, if there is just one.
    """
    if stated.relative != additive or stated.size == 0:
        return stated.size
    if additive and level is not None:
        return stated.absolute(level)
    if additive:
        raise GumlinkError(
            "a relative figure has no single value to refer to here; with differences, give it "
            "as a number in the unit of the results"
        )
    raise GumlinkError(
        'a comparison of ratios needs relative figures, such as "0.21 %" (in a table, put % in '
        "the heading)"
    )


class Sharing:
    """Resolves the laboratories' profiles for one measurand."""

    def __init__(
        self,
        description: Description,
        reported: Mapping[str, tuple[float, float]],
        levels: Mapping[str, float],
    ) -> None:
        """`reported` holds u and dof; `levels` the value of each laboratory that has only one."""
        self._description = description
        self._labs = {lab.name: lab for lab in description.labs}
        self._names = {name_key(name): name for name in self._labs}
        self._reported, self._levels = reported, levels
        self._profiles: dict[str, Profile] = {}
        self._common = {
            lab.name: self._size(lab, "correlated")
            for lab in description.labs
            if lab.correlated is not None
        }
        self.findings: list[Finding] = []

    def profile(self, name: str) -> Profile:
        chain: list[str] = []
        link: str | None = name
        while link is not None and link not in self._profiles:
            if link in chain:
                loop = " → ".join([*chain[chain.index(link) :], link])
                self._description.fail(f"labs.{link}.traceable_to", f"traceability loops: {loop}")
            chain.append(link)
            link = self._labs[link].traceable_to
        for lab in reversed(chain):
            self._profiles[lab] = self._resolve(self._labs[lab])
        return self._profiles[name]

    @property
    def profiles(self) -> Mapping[str, Profile]:
        """Those resolved so far, with the laboratories that they are traceable to."""
        return self._profiles

    def _show(self, u: float) -> str:
        return to_place_of(u, u) if self._description.additive else percent(u)

    def _level(self, lab: Laboratory) -> float | None:
        """A laboratory without results, such as one at the top of a chain, takes the others'."""
        if lab.name in self._levels or not self._levels:
            return self._levels.get(lab.name)
        return math.fsum(self._levels.values()) / len(self._levels)

    def _size(self, lab: Laboratory, key: str) -> float:
        with located(self._description.where, f"labs.{lab.name}.{key}"):
            stated = amount(getattr(lab, key), "an uncertainty")
            return working_size(stated, self._description.additive, self._level(lab))

    def _resolve(self, lab: Laboratory) -> Profile:
        parts = self._own_parts(lab)
        itemised = math.sqrt(variance_of(parts)) if parts else None
        reported, dof = self._reported.get(lab.name, (None, math.inf))
        if reported is None and itemised is None:
            self._description.fail(
                f"labs.{lab.name}",
                "the laboratory has no uncertainty; give it a budget, type_a and type_b, or a u "
                "among the results",
            )
        missing = (reported or 0.0) ** 2 - (itemised or 0.0) ** 2
        if missing > 1e-12 * (reported or 0.0) ** 2:
            name = NOT_ITEMISED if parts else "reported uncertainty"
            parts.append(
                Part((lab.name, NOT_ITEMISED), name, lab.name, math.sqrt(missing), dof=dof)
            )
        if lab.traceable_to is not None:
            parts = self._inherit(lab, parts, self._profiles[lab.traceable_to])
        parts = self._share_with_reference(lab, parts)
        return Profile(lab.name, tuple(parts), reported, itemised)

    def _own_parts(self, lab: Laboratory) -> list[Part]:
        if lab.budget is None:
            stated = {"type_a": ("Type A", "occasion"), "type_b": ("Type B", "never")}
            return [
                Part((lab.name, key), name, lab.name, self._size(lab, key), varies)
                for key, (name, varies) in stated.items()
                if getattr(lab, key) is not None
            ]
        with located(self._description.where, f"labs.{lab.name}.budget"):
            scale = working_size(
                Amount(1.0, lab.budget.relative), self._description.additive, self._level(lab)
            ) * self._to_results_unit(lab.name, lab.budget)
        lines = enumerate(zip(lab.budget.components, lab.budget.labels(), strict=True))
        return [self._part(lab, i, c, label, scale) for i, (c, label) in lines]

    def _to_results_unit(self, lab: str, budget: Budget) -> float:
        """The factor from an absolute budget's unit to that of the results."""
        unit, additive = self._description.unit, self._description.additive
        if not additive:
            return 1.0
        if budget.relative and unit and ratio_size(unit):
            doubt = (
                f"the results are in {unit}, and the budget is taken as a share of their value; if "
                'its figures are in that unit themselves, set its option unit to "absolute"'
            )
        elif budget.relative or not budget.unit or budget.unit == unit:
            return 1.0
        elif unit:
            return units.factor(units.parse_unit(budget.unit), units.parse_unit(unit))
        else:
            doubt = (
                f"the results have no unit, and are taken to be in the budget's, {budget.unit}; "
                "give the comparison its unit"
            )
        where = place(self._description.where, f"labs.{lab}.budget")
        self.findings.append(Finding("unit-assumed", "warning", where, doubt))
        return 1.0

    def _part(self, lab: Laboratory, index: int, c: Component, label: str, scale: float) -> Part:
        issuer = self._names.get(name_key(c.shared)) if c.shared else None
        if issuer is not None and (issuer != lab.traceable_to or c.f != 1):
            raise GumlinkError(
                f'{c.where or lab.name}: shared = "{c.shared}" marks a certificate from that '
                f'laboratory, which needs traceable_to = "{issuer}" for {lab.name}, and no f'
            )
        return Part(
            (lab.name, index),
            label,
            lab.name,
            c.contribution * scale,
            c.varies,
            "" if issuer else c.shared,
            c.f,
            c.shape,
            c.dof,
            c.section,
            certificate=issuer is not None,
        )

    def _inherit(self, lab: Laboratory, parts: list[Part], parent: Profile) -> list[Part]:
        key = f"labs.{lab.name}.traceable_to"
        for part in parts:
            if name_key(part.shared) in parent.named:
                self._description.fail(
                    key,
                    f'"{part.name}" names the source "{part.shared}", which {lab.name} already '
                    f'inherits from {parent.lab}; mark the line shared = "{parent.lab}" instead',
                )
        inherited = parent.of("never")
        needed = variance_of(inherited)
        certified = variance_of([part for part in parts if part.certificate])
        taken = min(certified, needed)
        parts = _shrink(parts, [part.certificate for part in parts], taken)
        if any(part.certificate for part in parts) and _exceeds(needed, certified):
            self.findings.append(
                Finding(
                    "certificate-too-small",
                    "warning",
                    place(self._description.where, key),
                    f"{lab.name}'s certificate line, {self._show(certified**0.5)}, is smaller "
                    f"than the {self._show(needed**0.5)} that it inherits from {parent.lab}; the "
                    "rest is taken from its other fixed lines",
                )
            )
        what = f"the {self._show(needed**0.5)} inherited from {parent.lab}"
        return self._carve(lab, parts, needed, taken, key, what) + inherited

    def _share_with_reference(self, lab: Laboratory, parts: list[Part]) -> list[Part]:
        """The `correlated` figures nest, as layers: each holds what it adds to the one below."""
        reference, key = self._description.reference, f"labs.{lab.name}.correlated"
        level = self._common.get(lab.name, 0.0)
        if lab.name == reference and self._common:
            largest = max(self._common, key=self._common.__getitem__)
            level, key = self._common[largest], f"labs.{largest}.correlated"
        elif lab.name in self._common:
            inherited = variance_of([part for part in parts if part.owner == reference])
            if (
                inherited
                and not _exceeds(inherited, level**2)
                and not _exceeds(level**2, inherited)
            ):
                return parts
            nested = all(isinstance(p.key, _Layer) for p in parts if p.owner == reference)
            if inherited and not (nested and inherited < level**2):
                self._description.fail(
                    key,
                    f"{lab.name} already has {self._show(inherited**0.5)} in common with "
                    f"{reference} through its traceability",
                )
        layers, below, held = [], 0.0, {part.key for part in parts}
        for top in sorted({top for top in self._common.values() if 0 < top <= level}):
            name = (
                f"correlated part{f' from {self._show(below)}' if below else ''} up to "
                f"{self._show(top)}"
            )
            layers.append(Part(_Layer(top), name, reference or "", math.sqrt(top**2 - below**2)))
            below = top
        layers = [layer for layer in layers if layer.key not in held]
        what = f"the {self._show(level)} stated as correlated"
        return self._carve(lab, parts, variance_of(layers), 0.0, key, what) + layers

    def _carve(
        self, lab: Laboratory, parts: list[Part], needed: float, taken: float, key: str, what: str
    ) -> list[Part]:
        """Take what is still needed out of the laboratory's own, unshared, fixed lines."""
        own = [p.owner == lab.name and p.varies == "never" and not p.shared for p in parts]
        available = variance_of([part for part, free in zip(parts, own, strict=True) if free])
        if _exceeds(needed, taken + available):
            self._description.fail(
                key,
                f"{what} is more than all of {lab.name}'s own fixed components, "
                f"{self._show((taken + available) ** 0.5)}",
            )
        return _shrink(parts, own, min(needed - taken, available))


def _exceeds(variance: float, other: float) -> bool:
    """Whether one uncertainty is above another by more than rounding to two digits explains."""
    u, v = math.sqrt(variance), math.sqrt(other)
    return u - v > min(tolerance(u, 2) + tolerance(v, 2), 0.05 * u)


def _shrink(parts: list[Part], chosen: list[bool], variance: float) -> list[Part]:
    """Scale the chosen parts down together, so that their variance falls by `variance`."""
    if variance <= 0:
        return parts
    total = variance_of([part for part, take in zip(parts, chosen, strict=True) if take])
    left = 1 - variance / total
    factor = math.sqrt(left) if left > 1e-14 else 0.0
    return [
        replace(p, u=p.u * factor) if take else p for p, take in zip(parts, chosen, strict=True)
    ]
