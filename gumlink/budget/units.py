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
    r"(?:[^\W\d]|[°%‰ */·()⁻]|(?<!\d)1(?= ?/)|(?:\^|\*\*) ?-?\d(?:\.5)?(?![\d^]|\*\*))+"
)
_PLAIN: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "negative": operator.neg,
    "absolute": operator.pos,
}
_ABSOLUTE_FROM = 100  # kelvin; no correction to a Celsius temperature is as large


@dataclass(frozen=True)
class Measured:
    """A magnitude and its pint unit. A plain number has the unit None."""

    magnitude: Quantity | float
    unit: Any = None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def parse_unit(text: str) -> Any:
    if text.strip() in ("", "1"):
        return None
    if len(text) <= 60 and _UNIT_TEXT.fullmatch(text) and not re.search(r"[²³⁴⁵⁶⁷⁸⁹¹]{2}", text):
        try:
            unit = _registry().parse_units(text.replace("℃", "degC").replace("‰", "permille"))
            zero = _registry().Quantity(0.0, unit).to_base_units().magnitude
        except Exception:  # pint raises many kinds for text that it cannot read
            pass
        else:
            if zero and not unit.dimensionality == _registry().kelvin.dimensionality:
                raise GumlinkError(f'"{text}" is a logarithmic unit; give it as a plain number')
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
    if (has_offset(x.unit) or has_offset(unit)) and "delta_" not in f"{x.unit} {unit}":
        zero = float(_registry().Quantity(0.0, x.unit).to(unit).magnitude)
    elif has_offset(x.unit):
        raise GumlinkError(f"a temperature in {_named(x.unit)} is not a difference")
    magnitude = x.magnitude if scale == 1 else x.magnitude * scale
    return magnitude + zero if zero else magnitude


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
    if all(x.unit is None for x in operands):
        return Measured(_plain(op, [x.magnitude for x in operands]))
    if op == "absolute":
        kelvin = _registry().kelvin
        return Measured(convert(a, kelvin), kelvin)
    if op in ("add", "subtract"):
        return _add(op, a, b)
    for x in operands:
        if has_offset(x.unit) and op not in ("max", "min"):
            raise GumlinkError(
                f"a temperature in {_named(x.unit)} cannot be multiplied, divided or put into a "
                "function. For the absolute temperature, write absolute(T) or give it in K; for "
                'a difference, subtract two temperatures or give it the unit "delta_degC"'
            )
    if op in ("multiply", "divide"):
        combine = operator.mul if op == "multiply" else operator.truediv
        return Measured(
            _plain(op, [a.magnitude, b.magnitude]), combine(_full(a.unit), _full(b.unit))
        )
    if op in ("negative", "abs"):
        return Measured(_plain(op, [a.magnitude]), a.unit)
    if op in ("max", "min", "hypot", "atan2"):
        result = _plain(op, [a.magnitude, convert(b, a.unit)])
        return Measured(result, None if op == "atan2" else a.unit)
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
    if has_offset(b.unit):
        if op == "subtract":  # two temperatures: their difference
            return Measured(a.magnitude - convert(b, a.unit), difference_unit(a.unit))
        if has_offset(a.unit):
            raise GumlinkError(
                f"cannot add two temperatures in {_named(a.unit)}. For absolute temperatures, "
                'write absolute(T); for a difference, give one the unit "delta_degC"'
            )
        a, b = b, a
    kelvin = abs(node_of(convert(b, _registry().kelvin)).value) if has_offset(a.unit) else 0
    if kelvin >= _ABSOLUTE_FROM and "delta_" not in str(b.unit):
        raise GumlinkError(
            f"the term in {_named(b.unit)} looks like a temperature, not a correction to one "
            f"in {_named(a.unit)}. For absolute temperatures, write absolute(T); for a "
            'difference, give it the unit "delta_degC"'
        )
    # 1 + x, with x in mm/m or %, is a plain number.
    unit = None if b.unit is None else a.unit
    terms = [x.magnitude * s if (s := factor(x.unit, unit)) != 1 else x.magnitude for x in (a, b)]
    return Measured(_plain(op, terms), unit)
