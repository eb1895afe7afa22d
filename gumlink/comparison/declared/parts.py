"""The components of a laboratory's uncertainty, in a comparison's working units."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from gumlink.core.distributions import NORMAL, Distribution
from gumlink.core.names import name_key


@dataclass(frozen=True)
class Part:
    """One component. An inherited part keeps `key` and `owner`.

    Parts with one `key` are one source. `pooled_dof` are those of its owner's whole u, if reported.
    """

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
    pooled_dof: float | None = None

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

    def scaled(self, factor: float) -> Profile:
        """In a unit that is `factor` times smaller."""
        parts = tuple(replace(part, u=part.u * factor) for part in self.parts)
        reported, itemised = (u and u * factor for u in (self.reported, self.itemised))
        return Profile(self.lab, parts, reported, itemised)

    @property
    def stated(self) -> bool:
        """Whether the laboratory gives any uncertainty, as it need not for Algorithm A."""
        return (self.reported, self.itemised) != (None, None)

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


def shrink(parts: list[Part], chosen: list[bool], variance: float) -> list[Part]:
    """Scale the chosen parts down together, so that their variance falls by `variance`."""
    if variance <= 0:
        return parts
    total = variance_of([part for part, take in zip(parts, chosen, strict=True) if take])
    left = 1 - variance / total
    factor = math.sqrt(left) if left > 1e-14 else 0.0
    return [
        replace(p, u=p.u * factor) if take else p for p, take in zip(parts, chosen, strict=True)
    ]
