"""Numbers in an equation that may be doing a unit's work: 20.9 - x beside %, or a factor of 100.

Each is consistent as quantity calculus, which is the default. But the same text is how people
write an equation of numerical values, and the two then differ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, permutations

from gumlink.core.errors import GumlinkError
from gumlink.units.measured import Measured
from gumlink.units.readings import Doubt, Reading
from gumlink.units.unit import LEVEL, Unit

_MOST_FACTORS = 10  # every product of them is tried
_TIMES = ("s", "min", "h", "d", "rpm", "cpm", "dpm", "cps")
_PREFIX_STEPS = (-12, -9, -6, -3, 3, 6, 9, 12)
_DEGREES = {"deg", "arcmin", "arcsec"}


def has_factor(x: Measured, factor: float) -> bool:
    """Whether some of the numerals that a term was multiplied by make `factor`."""
    # 57.3 stands for 180/π, but 999.97 does not stand for 1000.
    tolerance = 1e-9 if _is_power_of_ten(factor) else 1e-3
    written = x.written[-_MOST_FACTORS:]
    return any(
        math.isclose(math.prod(chosen), factor, rel_tol=tolerance)
        for count in range(1, len(written) + 1)
        for chosen in combinations(written, count)
    )


def _is_power_of_ten(factor: float) -> bool:
    digits = math.log10(factor) % 1
    return min(digits, 1 - digits) < 1e-9


def without_repeat(x: Measured, unit: Unit, reading: Reading) -> Measured:
    """A term that is about to be converted to `unit`, which its numerals may have done already."""
    if x.literal or not (x.written or x.empirical) or x.unit.dimension != unit.dimension:
        return x
    factor = next((f for f in _conversions(x, unit) if has_factor(x, f)), None)
    if factor is not None:
        return _once(x, factor, reading)
    if _within_a_constant(x, x.unit.factor(unit)) or _is_per_unit(x, unit):
        reading.empirical = True
    return x


def _once(
    x: Measured, factor: float, reading: Reading, settles: str = "make it an input"
) -> Measured:
    subject = f"the factor {factor:.6g}, which the units may apply by themselves,"
    readings = (f"as a factor of its own ({settles})", "as a conversion of units (leave it out)")
    twice = reading.second(Doubt(subject, readings))
    return replace(x.times(1 / factor if twice else 1), written=(), throughout=(), empirical=False)


def unnamed_unit(x: Measured, reading: Reading) -> Measured:
    """A result whose unit is not stated, so that a factor meant to change it would not show."""
    if not x.unit.turns:  # a % or a degree that stays in the unit
        x = without_repeat(x, x.unit / x.unit.numeric_part, reading)
    for factor in x.throughout if x.unit.dimension else ():
        if _is_power_of_ten(factor) and round(math.log10(factor)) in _PREFIX_STEPS:
            return _once(x, factor, reading, "state the result's unit")
    return x


def _is_per_unit(x: Measured, unit: Unit) -> bool:
    """Whether a coefficient may be made for the units at hand, as in 1 + 0.02 * w for w in %."""
    if not x.empirical or x.value == 0 or x.unit == unit:
        return False
    if x.unit.is_scale and unit.is_scale:
        return unit.dimension == LEVEL
    if math.isclose(x.unit.factor(unit), 1):
        return False
    if all(own.is_ratio or not own for own in (x.unit, unit)):
        cancelled = not x.seen <= {named for named, _ in x.unit.terms}
        return not cancelled or any(not 0.05 < f < 20 for f in x.written)  # 622, but not 6.25
    # A coefficient near one, or a round one, is a correction or a dilution in any units.
    return any(
        not (0.5 < f < 2 or is_mathematical(f) or _is_round(f) or _is_round(1 / f))
        for f in x.throughout
    )


def _is_round(numeral: float) -> bool:
    """Such as 250, or 293.15, which is a round temperature."""
    celsius = numeral - 273.15
    return math.isclose(numeral, float(f"{numeral:.2g}")) or (
        0 <= round(celsius) <= 30 and abs(celsius - round(celsius)) < 0.06
    )


def is_mathematical(numeral: float) -> bool:
    """Such as 2, 3/4, √3 and π, which no experiment gave."""
    if not 0.01 < numeral < 100:
        return numeral == 0
    return any(
        math.isclose((numeral / math.pi**n) ** power * below, above, rel_tol=1e-6)
        for n, power in ((0, 1), (0, 2), (1, 1), (-1, 1))
        for above in (1, 2, 3, 4)
        for below in (1, 2, 3, 4, 6, 8, 12)
    )


def _conversions(x: Measured, target: Unit) -> Iterator[float]:
    """The factor to `target`, then the parts of it that people write by themselves."""
    whole, sizes = x.unit.factor(target), float(x.unit.size / target.size)
    ratios = float(x.unit.numeric_part.size / target.numeric_part.size)
    parts = [whole, ratios, sizes / ratios, whole / sizes]
    if target.is_ratio and x.unit != target:
        parts.append(float(1 / target.size))
    named = sorted({*x.seen, *(named for named, _ in target.terms)}, key=lambda n: n.symbol)
    for a, b in permutations(named, 2):
        if a.dimension and (power := a.power_of(b)) and abs(power) >= 1:
            parts += [ratio := float(a.size / b.size**power), 1 / ratio]
    if any(n.stem in _TIMES for n in named):
        parts += [60, 1 / 60, 3600, 1 / 3600, 86400, 1 / 86400]
    return (factor for factor in parts if not math.isclose(factor, 1))


def _within_a_constant(x: Measured, whole: float) -> bool:
    """Whether a numeral, such as 9550 or 354, is the conversion and a little mathematics."""
    if 0.1 < whole < 10:
        return False
    decimal = _is_power_of_ten(whole)
    for numeral in (f for f in x.written if not 0.05 < f < 20):
        rest = numeral / whole
        with_pi = (rest / math.pi**n for n in (1, -1))
        if (not decimal and 1 / 13 < rest < 13) or any(
            math.isclose(r, 2.0**n, rel_tol=3e-3) for r in with_pi for n in range(-3, 4)
        ):
            return True
    return False


def with_turns_read(x: Measured, unit: Unit) -> Measured:
    """A revolution that drops out counts as 1 if the equation has a π of its own."""
    dropped = x.unit.turns and not (unit.turns or unit.angle)
    return replace(x, unit=x.unit.counting_turns()) if dropped and has_factor(x, math.pi) else x


def with_two_pi(x: Measured, unit: Unit, reading: Reading) -> Measured:
    """A radian is the number 1, so rad/s converts to Hz without the 2π that is usually meant."""
    radians = unit.angle - x.unit.angle
    frequency = x.unit if radians > 0 else unit
    hertz = "Hz" in frequency.stems or str(frequency) == "1/min"
    by_hand = any(has_factor(x, (n * math.pi) ** float(radians)) for n in (1, 2))
    if not hertz or abs(radians) != 1 or x.unit.turns or unit.turns or by_hand:
        return x
    readings = (
        'with a radian as the number 1 (give the frequency the unit "1/s")',
        "with 2π radians in a cycle (put 2 * pi into the equation)",
    )
    cycles = reading.second(Doubt(f"going from {x.unit} to {unit}", readings))
    return x.times((2 * math.pi) ** float(radians) if cycles else 1)


def beside(x: Measured, other: Measured, reading: Reading, *, first: bool) -> Measured:
    """A number without a unit that is added to, or compared with, a value in %, degrees or dB."""
    unit = other.unit
    if x.unit or not unit or not (x.bare or x.logarithm):
        return x
    if unit.dimension == LEVEL:
        return replace(x, unit=unit.interval)
    if not x.bare or unit.dimension or unit.size == 1 or (x.exact and x.value == 0):
        return x
    if unit.angle and x.literal and has_factor(x, math.pi):
        return x
    if (unit.single and unit.stems <= _DEGREES) or (str(unit), x.number) == ("%", 100):
        raise GumlinkError(
            f"a plain number is added to a value in {unit}, but is not in that unit: {x.value:g} "
            f"would count as {x.value / float(unit.size):.6g} {unit}. Make it an input with the "
            f'unit "{unit}", or with the unit "1"'
        )
    # 1 + x, and a factor near one with relative corrections after it, are the plain reading.
    near_one = abs(x.value) == 1 or (first and not x.literal and 0.5 <= abs(x.value) <= 2)
    if unit.is_ratio and near_one:
        return x
    reading.empirical = reading.empirical or x.literal
    subject = f"{x.described if x.name else f'the number {x.value:g}'} beside a value in {unit}"
    readings = (
        'as a plain number (make it an input with the unit "1")',
        f'in {unit} (make it an input with the unit "{unit}")',
    )
    return replace(x, unit=unit, bare=False) if reading.second(Doubt(subject, readings)) else x
