"""Arithmetic on quantities with units. pint supplies the units and is imported on first use."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from gumlink.core.errors import GumlinkError
from gumlink.core.quantity import Quantity, apply, node_of

_UNIT_TEXT = re.compile(
    r"(?:H2O|[^\W\d]|[°%‰ */·()⁻]|(?<!\d)1(?= ?/)|(?:\^|\*\*) ?-?\d(?:\.5)?(?![\d^]|\*\*))+"
)
_PLAIN: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "negative": operator.neg,
}
_TEMPERATURE_FROM = 100  # kelvin; an input below this could as well be a difference
_WAYS_OUT = (
    "For the absolute temperature, write absolute(T) or give it in K; for a difference, subtract "
    'two temperatures or give it the unit "delta_degC"'
)


@dataclass(frozen=True)
class Measured:
    """A magnitude and its pint unit. A plain number has the unit None.

    Kelvin serve for temperatures and for differences alike, but only a temperature is 273.15 less
    in °C. `temperature` marks a value in kelvin that is known to be one.
    """

    magnitude: Quantity | float
    unit: Any = None
    temperature: bool = False


def given(magnitude: Quantity | float, unit: Any) -> Measured:
    """An input, of which only the unit and the size say whether it is a temperature."""
    x = Measured(magnitude, unit)
    if unit is None or _is_difference(unit) or has_offset(unit) or not _is_thermal(unit):
        return x
    return Measured(magnitude, unit, _in_kelvin(x) >= _TEMPERATURE_FROM)


def _is_thermal(unit: Any) -> bool:
    return bool(_full(unit).dimensionality == _registry().kelvin.dimensionality)


def _is_difference(unit: Any) -> bool:
    return "delta_" in str(unit)


def _in_kelvin(x: Measured) -> float:
    return node_of(convert(x, _registry().kelvin)).value


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    if "ppb" not in registry:
        registry.define("ppb = 1e-9")
    return registry


def parse_unit(text: str) -> Any:
    if text.strip() in ("", "1"):
        return None
    spelt = re.sub(r"(?<=[^\W\d])-(?=[1-4]\b)", "^-", text)  # "m s-1", as a PDF's text has it
    spelt = re.sub(r"(?<=[ms])(?=[23]\b)", "^", spelt)  # "kg/m3"
    if len(text) <= 60 and _UNIT_TEXT.fullmatch(spelt) and not re.search(r"[²³⁴⁵⁶⁷⁸⁹¹]{2}", text):
        try:
            unit = _registry().parse_units(spelt.replace("℃", "degC").replace("‰", "permille"))
            zero = _registry().Quantity(0.0, unit).to_base_units().magnitude
        except Exception:  # pint raises many kinds for text that it cannot read
            pass
        else:
            if zero and not _is_thermal(unit):
                raise GumlinkError(f'"{text}" is a logarithmic unit; give it as a plain number')
            if "revolutions_per" in str(unit):  # pint would make 60 rpm 2π Hz
                raise GumlinkError(f'"{text}" may or may not hold 2π; use "1/min" or "rad/s"')
            return unit
    raise GumlinkError(f'unknown unit "{text}"; write units as in "mm", "Gy/nC", "m/s^2" or "degC"')


def unit_text(unit: Any) -> str:
    return "" if unit is None else f"{unit:~P}"


def _full(unit: Any) -> Any:
    return _registry().dimensionless if unit is None else unit


def has_offset(unit: Any) -> bool:
    """Whether the unit's zero is not the quantity's zero, as with °C."""
    return unit is not None and _registry().Quantity(0.0, unit).to_base_units().magnitude != 0


def difference_unit(unit: Any) -> Any:
    """The unit of an interval: delta_degC for degC, and otherwise the unit itself."""
    return _registry().parse_units(f"delta_{unit}") if has_offset(unit) else unit


def factor(source: Any, target: Any) -> float:
    """What turns an interval in `source` units into one in `target` units."""
    if source is target:
        return 1.0
    a, b = _full(difference_unit(source)), _full(difference_unit(target))
    if a.dimensionality != b.dimensionality:
        raise GumlinkError(f"cannot convert {_named(source)} to {_named(target)}")
    return float(_registry().Quantity(1.0, a).to(b).magnitude)


def _named(unit: Any) -> str:
    return unit_text(unit) or "a plain number"


def convert(x: Measured, unit: Any) -> Quantity | float:
    scale, zero = factor(x.unit, unit), 0.0
    if has_offset(x.unit) and _is_difference(unit):
        raise GumlinkError(f"a temperature in {_named(x.unit)} is not a difference")
    if has_offset(unit) and not (has_offset(x.unit) or x.temperature):
        raise GumlinkError(
            f"this value in {_named(x.unit)} may be a temperature or a difference, and the two "
            f"differ in {_named(unit)}. Put a temperature inside absolute(...); give a difference "
            'the unit "delta_degC" or "K"'
        )
    if has_offset(x.unit) or has_offset(unit):
        zero = float(_registry().Quantity(0.0, x.unit).to(unit).magnitude)
    magnitude = x.magnitude if scale == 1 else x.magnitude * scale
    return magnitude + zero if zero else magnitude


def reported(x: Measured, label: str | None) -> Measured:
    """A result in the unit asked for, else in its simplest. A difference stays a difference."""
    unit = simplest_unit(x.unit) if label is None else parse_unit(label)
    if _is_difference(x.unit):
        unit = difference_unit(unit)
    return Measured(convert(x, unit), unit, x.temperature or has_offset(x.unit))


def simplest_unit(unit: Any) -> Any:
    """mm/m becomes a plain number, and mm·µm becomes one length squared."""
    if unit is None or has_offset(unit) or len(_registry().Quantity(1.0, unit).unit_items()) < 2:
        return unit
    return _registry().Quantity(1.0, unit).to_reduced_units().units


def _plain(op: str, operands: list[Quantity | float]) -> Quantity | float:
    uncertain = [isinstance(x, Quantity) for x in operands]
    if op in _PLAIN:
        return _PLAIN[op](*operands)  # type: ignore[no-any-return]
    if op == "multiply" and any(uncertain):
        return operands[0] * operands[1]
    if op == "divide" and any(uncertain):
        return operands[0] / operands[1]
    result = apply(op, *operands)
    return result if any(uncertain) else result.value


def calculate(op: str, operands: list[Measured]) -> Measured:
    """One step of an equation."""
    a, b = operands[0], operands[-1]
    if op == "absolute":
        if _is_difference(a.unit) or not _is_thermal(a.unit):
            raise GumlinkError(f"absolute needs a temperature with its unit, not {_named(a.unit)}")
        return Measured(convert(a, _registry().kelvin), _registry().kelvin, True)
    if all(x.unit is None for x in operands):
        return Measured(_plain(op, [x.magnitude for x in operands]))
    if op in ("add", "subtract"):
        return _add(op, a, b)
    for x in operands:
        if has_offset(x.unit) and op not in ("max", "min"):
            raise GumlinkError(
                f"a temperature in {_named(x.unit)} cannot be multiplied, divided or put into a "
                f"function. {_WAYS_OUT}"
            )
    if op in ("multiply", "divide"):
        combine = operator.mul if op == "multiply" else operator.truediv
        return Measured(
            _plain(op, [a.magnitude, b.magnitude]), combine(_full(a.unit), _full(b.unit))
        )
    if op in ("negative", "abs"):
        return Measured(_plain(op, [a.magnitude]), a.unit)
    if op in ("max", "min", "hypot", "atan2"):
        unit = b.unit if a == Measured(0.0) else a.unit  # zero is zero in any unit
        result = _plain(op, [0.0 if x == Measured(0.0) else convert(x, unit) for x in operands])
        return Measured(result, None if op == "atan2" else unit, a.temperature and b.temperature)
    if op == "sqrt" and not _full(a.unit).dimensionless:
        return Measured(_plain(op, [a.magnitude]), a.unit**0.5)
    if op == "power" and not _full(a.unit).dimensionless:
        exponent = convert(b, None)
        if isinstance(exponent, Quantity) or abs(exponent) > 100:
            raise GumlinkError(
                f"the exponent of a quantity in {_named(a.unit)} must be a small constant"
            )
        return Measured(_plain(op, [a.magnitude, exponent]), a.unit**exponent)
    for x in operands:
        if not _full(x.unit).dimensionless:
            raise GumlinkError(f"{op} needs a plain number or an angle, not {_named(x.unit)}")
    return Measured(_plain(op, [convert(x, None) for x in operands]))


def _add(op: str, a: Measured, b: Measured) -> Measured:
    if _full(a.unit).dimensionality != _full(b.unit).dimensionality:
        raise GumlinkError(f"cannot {op} {_named(a.unit)} and {_named(b.unit)}")
    _check_bare_number(a, b)
    _check_bare_number(b, a)
    if op == "subtract" and has_offset(b.unit):  # two temperatures: their difference
        first = convert(Measured(a.magnitude, a.unit, not _is_difference(a.unit)), b.unit)
        return Measured(first - b.magnitude, difference_unit(b.unit))
    if op == "add" and (has_offset(b.unit) or _is_difference(a.unit)):
        a, b = b, a
    if has_offset(b.unit):
        raise GumlinkError(f"cannot add two temperatures in {_named(b.unit)}. {_WAYS_OUT}")
    correction = op == "subtract" and has_offset(a.unit) and not _is_difference(b.unit)
    if correction and abs(_in_kelvin(b)) > _in_kelvin(a) / 5:
        raise GumlinkError(
            f"the term in {_named(b.unit)} looks like a temperature, not a correction to one "
            f"in {_named(a.unit)}. {_WAYS_OUT}"
        )
    unit = None if b.unit is None else a.unit  # 1 + x, with x in mm/m or %, is a plain number
    terms = [x.magnitude * s if (s := factor(x.unit, unit)) != 1 else x.magnitude for x in (a, b)]
    temperature = a.temperature != b.temperature and (a.temperature or op == "add")
    return Measured(_plain(op, terms), unit, temperature)


def _check_bare_number(bare: Measured, other: Measured) -> None:
    """90 - angle would be in radians, and 100 - percentage a hundred times too large."""
    if bare.unit is not None or bare.magnitude == 0:
        return
    name = str(other.unit)
    if name in ("degree", "arcminute", "arcsecond") or (name, bare.magnitude) == ("percent", 100):
        raise GumlinkError(
            f"a plain number is added to a value in {_named(other.unit)}, but is not in that "
            "unit; make it an input with a unit"
        )
