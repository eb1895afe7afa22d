"""Temperatures against their differences, and levels in dBm against gains in dB.

People write corrections in °C and temperatures in K, so the unit does not say which a term is.
The equation often does. Where it does not, a term's size or name chooses the default and says
whether the other reading is worth working out.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace

from gumlink.core.errors import GumlinkError
from gumlink.units.measured import Basis, Measured
from gumlink.units.parsing import parse_unit
from gumlink.units.readings import Doubt, Reading
from gumlink.units.unit import LEVEL, THERMAL, Unit

# In kelvin: a correction is at most the first, and an input is taken for a temperature from the
# second, without a word from the third.
_CORRECTION, _TEMPERATURE, _PLAINLY_TEMPERATURE = 3.0, 100.0, 200.0
_NAME_OF_A_DIFFERENCE = re.compile(
    r"(?:d_?[tT]|d_?theta|[eEcC])(?![a-z])|[δΔ]|(?i:.*(?:delta|corr(?!ected)|err|bias|offset|drift"
    r"|rise|diff|grad))"
)
_NAME_OF_A_TEMPERATURE = re.compile(r"(?i)(?!.*(?:_[cek]|t[ck])$)[tθϑ]")
WAYS_OUT = (
    "For the absolute temperature, write absolute(T) or give it in K; for a difference, write "
    '(T - 20) or (T - 0), or give it the unit "delta_degC"; among coefficients that have no units, '
    "write celsius(T)"
)


def has_zero(unit: Unit) -> bool:
    """Whether there is a scale of this dimension with a zero of its own."""
    return unit.dimension in (THERMAL, LEVEL)


def _kelvin(x: Measured) -> float:
    return x.value * float(x.unit.size)


def classified(x: Measured, warmest: float = 0.0, thermal: str = "") -> Measured:
    """An input, with what its unit, size and name say about whether it is a temperature.

    Corrections are larger beside a furnace, so `warmest` is the model's highest temperature in °C.
    `thermal` is what a saved result remembers: "temperature", "difference" or "either".
    """
    if not has_zero(x.unit):
        return x
    if thermal == "difference" or x.unit.is_difference:
        return replace(x, unit=x.unit.interval, basis=Basis.KNOWN)
    if thermal == "temperature" or x.unit.dimension == LEVEL:
        return replace(x, zeros=float(x.unit.is_scale or bool(thermal)), basis=Basis.KNOWN)
    named = thermal == "either" or bool(_NAME_OF_A_DIFFERENCE.match(x.name))
    if x.unit.is_scale:
        ice_point = x.exact and x.value == 0
        small = abs(_kelvin(x)) <= _CORRECTION + warmest / 100 and not ice_point
        basis = Basis.LIKELY if named else Basis.KNOWN
        return replace(x, zeros=1.0, basis=basis, correction=small or named)
    if _kelvin(x) < _TEMPERATURE:
        return computed(x)
    plainly = _kelvin(x) >= _PLAINLY_TEMPERATURE and not named
    return replace(x, zeros=1.0, basis=Basis.LIKELY if plainly else Basis.OPEN)


def computed(x: Measured, of_a_difference: bool = False) -> Measured:
    """A term in kelvin that nothing shows to be a temperature, such as a product.

    One in Δ°C from a coefficient per °C, as V / S is, may still be a number of degrees Celsius.
    """
    if x.unit.dimension != THERMAL:
        return replace(x, basis=Basis.KNOWN) if x.unit.dimension == LEVEL else x
    if x.unit.is_difference:
        return replace(x, basis=Basis.KNOWN if of_a_difference else Basis.LIKELY)
    return replace(x, basis=Basis.LIKELY if abs(_kelvin(x)) <= _CORRECTION else Basis.OPEN)


def thermal_kind(x: Measured) -> str:
    """What to remember of a result when it is saved."""
    if x.unit.dimension != THERMAL or x.basis < Basis.LIKELY or x.zeros not in (0, 1):
        return ""
    return "temperature" if x.zeros else "difference" if x.basis == Basis.KNOWN else ""


def _is_difference(x: Measured, reading: Reading, default: bool = False) -> bool:
    own = f"absolute({x.name or '...'})"
    unit = "delta_degF" if x.unit.stems == {"°F"} else "delta_degC"
    readings = (
        f"as a temperature (write {own})",
        f'as a difference or correction (give it the unit "{unit}")',
    )
    return reading.second(Doubt(x.described, readings, thermal=True), default)


def _difference(x: Measured) -> Measured:
    return replace(x, unit=x.unit.interval, zeros=0.0, basis=Basis.KNOWN, correction=False)


def _read(x: Measured, reading: Reading, default: bool = False) -> Measured:
    """A term on a scale, as a difference if it may be one and this reading takes it so."""
    return _difference(x) if x.correction and _is_difference(x, reading, default) else x


def _subtracted(x: Measured, reading: Reading) -> Measured:
    """The T0 of T - T0 is a temperature even at the ice point."""
    plainly = x.basis == Basis.KNOWN and _NAME_OF_A_TEMPERATURE.match(x.name)
    return x if plainly else _read(x, reading)


def _moved(x: Measured, unit: Unit) -> Measured:
    """In another unit, with the zero point of each temperature in it moved too."""
    shift = x.zeros * float((x.unit.zero - unit.zero) / unit.size)
    moved = x.in_unit(unit)
    return replace(moved, number=moved.magnitude + shift) if shift else moved


def zero_by_hand(a: Measured, b: Measured, sign: int) -> Measured | None:
    """t + 273.15 for t in °C, and T - 273.15 for T in K. The user's own figure is used."""
    x, number = (b, a) if a.literal and sign > 0 else (a, b)
    if number.literal and abs(number.value - 273.15) < 0.2:
        if (str(x.unit), sign, x.zeros) == ("°C", 1, 1):
            return Measured(x.magnitude + number.value, parse_unit("K"), "", 1.0, Basis.KNOWN)
        if (str(x.unit), sign) == ("K", -1):
            return Measured(x.magnitude - number.value, parse_unit("°C"), "", 1.0, Basis.KNOWN)
    return None


def with_degrees(a: Measured, b: Measured, sign: int) -> list[Measured]:
    """The 20 of t - 20 is on the scale of t, and a number that is added is a difference."""

    def read(x: Measured, other: Measured) -> Measured:
        if not (x.literal and other.unit.is_scale and other.unit.dimension == THERMAL):
            return x
        number = Measured(x.magnitude, other.unit)
        return classified(number, thermal="difference" if sign > 0 else "")

    return [read(a, b), read(b, a)]


def add(a: Measured, b: Measured, sign: int, reading: Reading) -> Measured:
    """a + sign * b, for two thermal terms or two in decibels."""
    if a.unit.is_scale and b.unit.is_scale:
        b = _read(b, reading, default=True) if sign > 0 else _subtracted(b, reading)
        if sign > 0:
            a = _read(a, reading, default=b.unit.is_scale)
    elif a.unit.is_scale:
        a, b = _mixed(a, b, sign, reading, scale_first=True)
    elif b.unit.is_scale:
        b, a = _mixed(b, a, sign, reading, scale_first=False)
    second_leads = b.unit.is_scale and (sign < 0 or not a.unit.is_scale)
    unit = b.unit if second_leads or (sign > 0 and a.unit.is_difference) else a.unit
    first, second = _moved(a, unit).magnitude, _moved(b, unit).magnitude
    zeros = _tidy(a.zeros + sign * b.zeros)
    # A correction to a doubtful correction is as doubtful.
    kept = next((x for x in (a, b) if x.correction and abs(a.zeros) + abs(b.zeros) == 1), None)
    return Measured(
        first + second if sign > 0 else first - second,
        unit if zeros else unit.interval,
        kept.name if kept else "",
        zeros,
        Basis.KNOWN if unit.is_scale else _basis_of_sum(a, b, sign),
        correction=kept is not None,
        logarithm=a.logarithm or b.logarithm,
    )


def _tidy(zeros: float) -> float:
    return round(zeros, 0) if math.isclose(zeros, round(zeros, 0), abs_tol=1e-9) else zeros


def _basis_of_sum(a: Measured, b: Measured, sign: int) -> Basis:
    if sign > 0 and bool(a.zeros) != bool(b.zeros):
        return a.basis if a.zeros else b.basis
    if not (a.zeros or b.zeros) and {a.basis, b.basis} == {Basis.KNOWN, Basis.LIKELY}:
        return Basis.KNOWN
    return min(a.basis, b.basis)


def _mixed(
    scale: Measured, other: Measured, sign: int, reading: Reading, *, scale_first: bool
) -> tuple[Measured, Measured]:
    """A term in °C and one in K, each with its `zeros` settled."""
    if other.zeros and other.basis == Basis.KNOWN:
        return _read(scale, reading, default=sign > 0), other
    if not other.zeros and other.basis > Basis.OPEN:  # beside an input, 0.01 °C is a temperature
        return (scale if other.name else _read(scale, reading)), other
    as_temperature, as_difference = replace(other, zeros=other.zeros or 1.0), _difference(other)
    if sign < 0 and not scale_first:
        return _subtracted(scale, reading), as_temperature
    if sign < 0:
        if abs(_kelvin(other)) > (_kelvin(scale) + float(scale.unit.zero)) / 5:
            raise GumlinkError(
                f"{other.described} looks like a temperature, not a correction to one in "
                f"{scale.unit}. {WAYS_OUT}"
            )
        doubted = other.zeros and not _is_difference(other, reading, default=True)
        return scale, as_temperature if doubted else as_difference
    # Of two terms that are added, one is the temperature and the other a difference.
    if other.exact and abs(_kelvin(other) - 273.15) < 0.2 and scale.unit.stems == {"°C"}:
        return _difference(scale), as_temperature  # the zero of the scale, added by hand
    likely = bool(other.zeros) and scale.correction
    if (other.zeros or scale.correction) and _is_difference(scale, reading, likely):
        return _difference(scale), as_temperature
    return scale, as_difference


def scaled(x: Measured, factor: float) -> Measured:
    """Times an exact number, as in the mean of two temperatures."""
    return replace(x.times(factor), zeros=_tidy(x.zeros * factor))


def _whole(x: Measured) -> None:
    if x.zeros == 1:
        return
    if x.unit.dimension == LEVEL:
        raise GumlinkError(
            f"levels in {x.unit} cannot be added or scaled, since the unit is logarithmic; give a "
            "gain or correction in dB, or add powers with from_dBm(...)"
        )
    if x.zeros == 2:
        raise GumlinkError(f"cannot add two temperatures in {x.unit}, or double one. {WAYS_OUT}")
    raise GumlinkError(
        f"the terms in {x.unit} make neither a temperature nor a difference: a temperature is "
        f"multiplied, or is taken from a difference. To change the scale, leave that to the "
        f"result's unit. {WAYS_OUT}"
    )


def in_product(x: Measured, reading: Reading) -> Measured:
    """A factor, or the argument of a function, which a value on a scale cannot be."""
    if not x.unit.is_scale:
        return x
    if x.unit.dimension == LEVEL:
        raise GumlinkError(f"{x.unit} is a logarithmic unit; for the power, write from_dBm(...)")
    _whole(x)
    kelvin = _moved(x, parse_unit("K"))
    if reading.lenient:
        return kelvin
    raise GumlinkError(
        f"a temperature in {x.unit} cannot be multiplied, divided or put into a function: "
        f"{x.described} may stand for {kelvin.value:g} K or for {_kelvin(x):g} K. {WAYS_OUT}"
    )


def absolute(x: Measured, reading: Reading) -> Measured:
    """The user's word that a term is a temperature. It comes back in kelvin."""
    if (
        x.unit.dimension != THERMAL
        or x.unit.is_difference
        or (x.basis, x.zeros) == (Basis.KNOWN, 0)
    ):
        reading.final = x.basis == Basis.KNOWN  # it may well stand for abs
        hint = '; give a correction the unit "delta_degC", and for a magnitude write abs(...)'
        raise GumlinkError(
            f"absolute needs a temperature with its unit, not {x.unit.name}"
            + hint * (x.unit.dimension == THERMAL)
        )
    if x.unit.is_scale:
        _whole(x)
    kelvin = _moved(replace(x, number=x.magnitude, zeros=1.0), parse_unit("K"))
    return replace(kelvin, basis=Basis.KNOWN, correction=False)


def converted(x: Measured, unit: Unit, reading: Reading) -> Measured:
    """In `unit`; but a difference that is asked for on a scale comes in that scale's interval."""
    x.unit.factor(unit)
    if x.unit.is_scale:
        _whole(x)
        if unit.is_difference or (x.unit.dimension == LEVEL and not unit.is_scale):
            if x.correction and _is_difference(x, reading):
                return _difference(x).in_unit(unit)
            raise GumlinkError(f"a value in {x.unit} is not a difference, as one in {unit} is")
        if unit != x.unit and x.basis < Basis.KNOWN:
            x = _read(x, reading)
    elif unit.is_scale and x.logarithm:
        return replace(x, unit=unit, zeros=1.0)
    elif unit.is_scale and x.unit.is_difference and x.basis == Basis.LIKELY:
        return _degrees_or_rise(x, unit, reading)
    elif unit.is_scale and x.zeros == 1 and x.basis == Basis.OPEN:
        x = _difference(x) if _is_difference(x, reading) else x
    if not unit.is_scale or x.zeros == 1:
        return _moved(x, unit)
    if x.zeros or x.basis != Basis.KNOWN:
        raise GumlinkError(
            f"{x.described} may be a temperature or a difference: "
            f"{_moved(replace(x, zeros=1.0), unit).value:g} {unit} if you put it inside "
            f"absolute(...), and {x.in_unit(unit).value:g} {unit} if you give it the unit "
            '"delta_degC" or "K". If it is the excess over 0 °C, add an input of 0 °C to it'
        )
    return x.in_unit(unit.interval)


def _degrees_or_rise(x: Measured, unit: Unit, reading: Reading) -> Measured:
    """What a sensor's equation gives in degrees, where it is asked for in °C."""
    scale = parse_unit("°F" if "Δ°F" in x.unit.stems else "°C")
    degrees = x.in_unit(scale.interval)
    readings = (
        'as a difference (give it the unit "delta_degC")',
        f"as a temperature (add an input of 0 {scale} to it)",
    )
    if not reading.second(Doubt(f"the result {degrees.value:g} {scale}", readings, thermal=True)):
        return x.in_unit(unit.interval)
    return _moved(replace(degrees, unit=scale, zeros=1.0, basis=Basis.KNOWN), unit)
