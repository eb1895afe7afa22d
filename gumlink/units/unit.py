"""A unit as a product of named units, and the arithmetic of units themselves."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from gumlink.core.errors import GumlinkError

Size = Fraction | float  # exact where it can be, so that 1 mm is 1000 µm to the last bit
Dimension = frozenset[tuple[str, Fraction]]
PREFIXES = {
    **dict(zip("afpnµm", range(-18, 0, 3), strict=True)),
    **{"c": -2, "d": -1, "da": 1, "h": 2},
    **dict(zip("kMGTPE", range(3, 19, 3), strict=True)),
}
_SPELT_OUT = "atto femto pico nano micro milli centi deci deca hecto kilo mega giga tera peta exa"
PREFIX_NAMES = dict(zip(PREFIXES, _SPELT_OUT.split(), strict=True))
THERMAL: Dimension = frozenset({("temperature", Fraction(1))})
LEVEL: Dimension = frozenset({("level", Fraction(1))})
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_UNLIKE = ({"Gy", "Sv"}, {"Hz", "Bq"})  # units of one dimension that measure different things


@dataclass(frozen=True)
class Named:
    """One unit with its prefix. `stem` is its symbol without that.

    `angle` and `turns` count the radians and the revolutions in it, which have no dimension but
    differ by 2π. A scale such as °C has the unit `interval` for its differences, and its `zero`.
    """

    symbol: str
    stem: str
    size: Size
    dimension: Dimension = frozenset()
    angle: Fraction = Fraction(0)
    turns: Fraction = Fraction(0)
    interval: Named | None = None
    zero: Size = 0
    spelt_out: str = field(default="", compare=False)  # by which a product is ordered

    @property
    def is_number(self) -> bool:
        return self.symbol[0].isdigit()

    def power_of(self, other: Named) -> Fraction | None:
        """The power of `other` that it can be converted to, if there is one."""
        ours, theirs = dict(self.dimension), dict(other.dimension)
        if ours.keys() != theirs.keys() or self.turns != other.turns:
            return None
        powers = {ours[base] / theirs[base] for base in ours} or {Fraction(1)}
        return powers.pop() if len(powers) == 1 else None

    def prefixed(self, prefix: str) -> Named:
        size = self.size * Fraction(10) ** PREFIXES[prefix]
        spelt_out = PREFIX_NAMES[prefix] + self.spelt_out
        return replace(self, symbol=prefix + self.symbol, size=size, spelt_out=spelt_out)


@dataclass(frozen=True)
class Unit:
    """Named units with their exponents, in the order written. Without any, it is a plain number."""

    terms: tuple[tuple[Named, Fraction], ...] = ()

    @staticmethod
    def of(named: Named) -> Unit:
        return Unit(((named, Fraction(1)),))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __mul__(self, other: Unit) -> Unit:
        if not (self and other):
            return self or other
        return Unit(_summed([*self.interval.terms, *other.interval.terms]))

    def __truediv__(self, other: Unit) -> Unit:
        return self * other**-1

    def __pow__(self, exponent: Size) -> Unit:
        power = Fraction(exponent).limit_denominator(1000)
        if power == 1:
            return self
        return Unit(_summed((named, n * power) for named, n in self.interval.terms))

    def __str__(self) -> str:
        """As in kg·m/s². Whatever this writes, `parse_unit` reads."""
        terms = sorted(self.terms, key=lambda term: term[0].spelt_out)
        above = "·".join(_written(named, n) for named, n in terms if n > 0)
        below = "".join(f"/{_written(named, -n)}" for named, n in terms if n < 0)
        return (above or "1" * bool(below)) + below

    @cached_property
    def size(self) -> Size:
        """Its size in the base units."""
        return math.prod((named.size**n for named, n in self.terms), start=Fraction(1))

    @cached_property
    def dimension(self) -> Dimension:
        totals: dict[str, Fraction] = {}
        for named, n in self.terms:
            for base, power in named.dimension:
                totals[base] = totals.get(base, 0) + n * power
        return frozenset((base, power) for base, power in totals.items() if power)

    @property
    def angle(self) -> Fraction:
        return sum((named.angle * n for named, n in self.terms), Fraction(0))

    @property
    def turns(self) -> Fraction:
        return sum((named.turns * n for named, n in self.terms), Fraction(0))

    @property
    def single(self) -> Named | None:
        """The one named unit that it is, if it is."""
        return self.terms[0][0] if len(self.terms) == 1 and self.terms[0][1] == 1 else None

    @property
    def is_scale(self) -> bool:
        """Whether its zero is not the quantity's zero, as with °C and dBm."""
        return self.single is not None and self.single.interval is not None

    @property
    def zero(self) -> Size:
        return self.single.zero if self.single else 0

    @property
    def interval(self) -> Unit:
        """The unit of a difference: Δ°C for °C, and otherwise the unit itself."""
        return Unit.of(self.single.interval) if self.single and self.single.interval else self

    @property
    def is_difference(self) -> bool:
        """Whether it can only be that of a difference of temperature."""
        marked = any(named.symbol.startswith(("Δ", "m°")) and n > 0 for named, n in self.terms)
        return marked and self.dimension == THERMAL

    @property
    def is_ratio(self) -> bool:
        """Whether it is a unit such as %, ppm, 1e-3 or mg/kg. An angle is not, nor is Sv/Gy."""
        counted = self.single is not None and self.size == 1
        other = self.dimension or self.angle or self.turns or counted or self._has_unlike
        return bool(self) and not other

    @property
    def numeric_part(self) -> Unit:
        """The terms that have no dimension, such as % and degrees."""
        return Unit(tuple(term for term in self.terms if not term[0].dimension))

    @property
    def stems(self) -> set[str]:
        return {named.stem for named, _ in self.terms}

    @property
    def _has_unlike(self) -> bool:
        return any(pair <= self.stems for pair in _UNLIKE)

    @property
    def name(self) -> str:
        """For a message."""
        return str(self) or "a plain number"

    def factor(self, target: Unit) -> float:
        """What turns an interval in this unit into one in `target`."""
        if self == target:
            return 1.0
        turns = self._turns_to_radians(target)
        if self.dimension != target.dimension:
            raise GumlinkError(f"cannot convert {self.name} to {target.name}")
        with suppress(OverflowError, ZeroDivisionError):
            if 1e-100 < (ratio := float(self.size / target.size)) < 1e100:
                return ratio * float((2 * math.pi) ** turns)
        raise GumlinkError(f"{self.name} is too far from {target.name} to convert")

    def _turns_to_radians(self, target: Unit) -> Fraction:
        """A revolution is 2π where it becomes an angle, and 1 where it becomes a frequency."""
        lost = self.turns - target.turns
        if not lost or lost == target.angle - self.angle:
            return lost
        if {base for base, _ in target.dimension} == {"time"} and self.angle == target.angle:
            return Fraction(0)
        raise GumlinkError(
            f"from {self.name} to {target.name}, a revolution or cycle may count as 1 or as 2π. "
            'For 1, give a count no unit and a speed the unit "1/min" or "Hz"; for 2π, put 2 * pi '
            "into the equation"
        )

    def counting_turns(self) -> Unit:
        """With a revolution or cycle as the number 1."""
        return Unit(tuple((replace(named, turns=Fraction(0)), n) for named, n in self.terms))

    def _may_merge(self, a: Named, b: Named) -> bool:
        apart = any(pair <= self.stems and pair & {a.stem, b.stem} for pair in _UNLIKE)
        return a != b and not (apart and a.stem != b.stem)

    def simplest(self) -> Unit:
        """mm/m becomes a plain number, mm·µm becomes µm², and Sv/Gy times mGy becomes mSv."""
        if len(self.terms) < 2:
            return self
        if not (self.dimension or self.turns or self._has_unlike):
            return Unit()
        exponents = {named: n for named, n in self.terms if not named.is_number}
        for first in list(exponents):
            merged = ((o, first.power_of(o)) for o in exponents if self._may_merge(first, o))
            other, power = next(((o, p) for o, p in merged if p), (None, None))
            if first in exponents and other and power:
                exponents[other] += exponents.pop(first) * power
                exponents = {named: n for named, n in exponents.items() if n}
        reduced = Unit(tuple(exponents.items()))
        return _with_prefix(reduced, self.size) if self._has_unlike else reduced


PLAIN = Unit()


def _summed(terms: Iterable[tuple[Named, Fraction]]) -> tuple[tuple[Named, Fraction], ...]:
    totals: dict[Named, Fraction] = {}
    for named, n in terms:
        totals[named] = totals.get(named, 0) + n
    if any(abs(n) > 100 for n in totals.values()):
        raise GumlinkError("a unit is raised to a power beyond 100")
    return tuple((named, n) for named, n in totals.items() if n)


def _written(named: Named, exponent: Fraction) -> str:
    if exponent.denominator != 1:
        return f"{named.symbol}^({exponent})"
    symbol = f"({named.symbol})" if named.is_number and exponent != 1 else named.symbol
    return symbol + ("" if exponent == 1 else str(exponent).translate(_RAISED))


def _with_prefix(unit: Unit, size: Size) -> Unit:
    """Sv as mSv, if that is the `size` that is left once other units have cancelled."""
    named = unit.single
    if named is not None and named.symbol == named.stem:
        for prefix in PREFIXES:
            if named.prefixed(prefix).size == size:
                return Unit.of(named.prefixed(prefix))
    return unit
