"""Quantity calculus: each step of an equation, on magnitudes with units."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import replace

from gumlink.core.complex_numbers import quantities as complex_quantities
from gumlink.core.complex_numbers.formulas import UFUNCS
from gumlink.core.complex_numbers.quantities import ComplexQuantity
from gumlink.core.errors import GumlinkError
from gumlink.core.functions import FUNCTIONS
from gumlink.core.quantity import Quantity, apply
from gumlink.units import conventions, scales
from gumlink.units.measured import Basis, Magnitude, Measured, Number
from gumlink.units.parsing import parse_unit
from gumlink.units.readings import Reading
from gumlink.units.unit import LEVEL, PLAIN, THERMAL, Unit

Step = Callable[[str, list[Measured], Reading], Measured]

_ARITHMETIC = ("add", "subtract", "negative", "multiply", "divide", "power", "sqrt", "abs")
_CIRCULAR = ("sin", "cos", "tan")
_OF_A_RATIO = "write the ratio as 10**(L/10) for a power, or 10**(L/20) for an amplitude"
_EMPIRICAL = (
    "If a number in the equation has a unit, make it an input with that unit; or, for a formula "
    "in plain numbers, give its inputs and its result no units"
)


def given(
    number: Number, label: str, name: str = "", *, warmest: float = 0.0, thermal: str = ""
) -> Measured:
    """An input in the unit `label`. The keywords are those of `scales.classified`."""
    unit = parse_unit(label)
    seen = frozenset(named for named, _ in unit.terms)
    x = Measured(number, unit, name, bare=not label.strip(), seen=seen)
    return scales.classified(x, warmest, thermal)


def convert(x: Measured, unit: Unit, reading: Reading) -> Measured:
    """In `unit`, except that a difference asked for in °C comes in Δ°C."""
    if unit.dimension == LEVEL and x.logarithm and not x.unit:
        x = replace(x, unit=unit.interval, basis=Basis.KNOWN)
    if (x.unit.dimension == LEVEL) != (unit.dimension == LEVEL):
        raise GumlinkError(
            f"cannot convert {x.unit.name} to {unit.name}, since one is logarithmic. Write "
            f"10 * log10(ratio) or to_dBm(P) for decibels; from them, {_OF_A_RATIO}, or from_dBm(L)"
        )
    x = conventions.with_turns_read(x, unit)
    if x.unit.dimension != unit.dimension and (x.written or not x.unit):
        raise GumlinkError(f"cannot convert {x.unit.name} to {unit.name}. {_EMPIRICAL}")
    x = conventions.with_two_pi(conventions.without_repeat(x, unit, reading), unit, reading)
    return scales.converted(x, unit, reading) if scales.has_zero(unit) else x.in_unit(unit)


def reported(x: Measured, label: str | None, reading: Reading) -> Measured:
    """The result of an equation: in the unit `label`, else in its simplest."""
    if label is not None:
        return replace(
            convert(x, parse_unit(label), reading),
            written=(),
            throughout=(),
            bare=False,
            empirical=False,
        )
    x = conventions.unnamed_unit(x, reading)
    simplest = convert(x, x.unit.simplest(), reading)
    return replace(simplest, cancelled=not simplest.unit and (x.cancelled or bool(x.unit)))


def calculate(op: str, operands: list[Measured], reading: Reading) -> Measured:
    """One step of an equation."""
    result = _STEPS.get(op, _function)(op, operands, reading)
    seen = frozenset().union(*(x.seen for x in operands if result.unit or op in _ARITHMETIC))
    empirical = op in _ARITHMETIC and any(
        not conventions.is_mathematical(abs(x.value)) if x.literal else x.empirical
        for x in (operands[: int(not operands[0].literal)] if op == "power" else operands)
    )
    throughout = _throughout(op, operands, result)
    return replace(result, seen=seen, throughout=throughout, empirical=empirical)


def _throughout(op: str, operands: list[Measured], result: Measured) -> tuple[float, ...]:
    a, b = operands[0].throughout, operands[-1].throughout
    if result.literal:
        return result.written
    if op in ("multiply", "divide"):
        return a + (b if op == "multiply" else tuple(1 / factor for factor in b))
    return tuple(f for f in a if f in b) if op in ("add", "subtract", "negative", "abs") else ()


def _applied(op: str, *operands: Number) -> Number:
    real = [x for x in operands if not isinstance(x, ComplexQuantity)]
    if len(real) == len(operands):
        return _plain(op, *real)
    name = FUNCTIONS[op].numpy.__name__
    if name not in UFUNCS:
        raise GumlinkError(
            f"{op} takes no complex value; take real(z), imag(z), abs(z) or angle(z)"
        )
    result: Number = complex_quantities.calculate(name, *operands)
    return result


def _plain(op: str, *operands: Magnitude) -> Magnitude:
    uncertain = any(isinstance(x, Quantity) for x in operands)
    if uncertain and op in ("multiply", "divide"):
        return (operator.mul if op == "multiply" else operator.truediv)(*operands)  # type: ignore[no-any-return]
    result = apply(op, *operands)
    return result if uncertain else result.value


def _alike(op: str, operands: list[Measured], reading: Reading) -> tuple[Measured, Measured]:
    """Two terms of one dimension, with any bare number and any factor written by hand read."""
    a, b = operands
    a, b = (
        conventions.beside(a, b, reading, first=True),
        conventions.beside(b, a, reading, first=False),
    )
    if a.unit.dimension != b.unit.dimension:
        verb = op if op in ("add", "subtract") else "compare"
        hint = f". {_EMPIRICAL}" * any(x.bare or x.written or x.empirical for x in (a, b))
        if a.unit.is_scale or b.unit.is_scale:
            hint = f". {scales.WAYS_OUT}"
        elif LEVEL in (a.unit.dimension, b.unit.dimension):
            hint = '. Give every term of a sum in decibels the unit "dB", whatever it refers to'
        raise GumlinkError(f"cannot {verb} {a.unit.name} and {b.unit.name}{hint}")
    a, b = (scales.computed(x) if x.unit.dimension == LEVEL else x for x in (a, b))
    return (
        conventions.without_repeat(a, b.unit, reading),
        conventions.without_repeat(b, a.unit, reading),
    )


def _add(op: str, operands: list[Measured], reading: Reading) -> Measured:
    sign = 1 if op == "add" else -1
    if (shifted := scales.zero_by_hand(operands[0], operands[1], sign)) is not None:
        return shifted
    a, b = _alike(op, scales.with_degrees(operands[0], operands[1], sign), reading)
    if scales.has_zero(a.unit):
        return replace(scales.add(a, b, sign, reading), written=_written_in_sum(a, b))
    unit = a.unit if b.unit or b.cancelled else PLAIN  # x + 1, with x in %, is a plain number
    first, second = a.in_unit(unit).number, b.in_unit(unit).number
    total = first + second if sign > 0 else first - second
    if a.literal and b.literal and isinstance(total, float):
        return Measured.numeral(total)
    return Measured(
        total,
        unit,
        bare=a.bare and b.bare,
        written=_written_in_sum(a, b),
        cancelled=a.cancelled and b.cancelled,
        logarithm=a.logarithm or b.logarithm,
    )


def _written_in_sum(a: Measured, b: Measured) -> tuple[float, ...]:
    """In 100 * a / b - 100 the factor is that of the whole, but in 1 + 100 * x it is not."""
    if a.literal or b.literal:
        return tuple(factor for factor in a.written if factor in b.written)
    return a.written + tuple(factor for factor in b.written if factor not in a.written)


def _negative(_: str, operands: list[Measured], __: Reading) -> Measured:
    return scales.scaled(operands[0], -1.0)


def _product(op: str, operands: list[Measured], reading: Reading) -> Measured:
    a, b = operands
    power = 1 if op == "multiply" else -1
    written = a.written + tuple(factor**power for factor in b.written)
    term, number = (b, a) if power > 0 and a.exact and not a.unit else (a, b)
    if number.exact and not number.unit and (term.zeros or term.basis == Basis.KNOWN):
        factor = _plain(op, 1.0, number.value)
        if not isinstance(factor, Quantity):
            return replace(scales.scaled(term, factor), written=written)
    a, b = scales.in_product(a, reading), scales.in_product(b, reading)
    unit = a.unit * b.unit**power
    _check_decibels(op, a, b, unit)
    known = any(x.unit.dimension == THERMAL and x.basis == Basis.KNOWN for x in (a, b))
    return scales.computed(
        Measured(
            _applied(op, a.number, b.number),
            unit,
            bare=a.bare and b.bare and (a.literal or b.literal),
            literal=a.literal and b.literal,
            written=written,
            cancelled=not unit and any(x.unit or x.cancelled for x in (a, b)),
            logarithm=(a.logarithm and not b.unit) or (b.logarithm and not a.unit and power > 0),
        ),
        known,
    )


def _check_decibels(op: str, a: Measured, b: Measured, unit: Unit) -> None:
    """A gain in dB is no factor. dB/m times m, and dB over m, are in order."""
    gains = [x for x in (a, b) if x.unit.dimension == LEVEL]
    if gains and op == "multiply" and dict(unit.dimension).get("level"):
        raise GumlinkError(f"dB is a logarithmic unit, so a gain in it is no factor; {_OF_A_RATIO}")


def _power(op: str, operands: list[Measured], reading: Reading) -> Measured:
    base, exponent = operands if op == "power" else (operands[0], Measured.numeral(0.5))
    if exponent.unit.dimension == LEVEL and base.number == 10:
        exponent = _in_bels(exponent)
    base, power = scales.in_product(base, reading), _number(op, exponent, reading)
    if not base.unit.dimension:
        base = convert(base, PLAIN, reading)
    elif not isinstance(power, float) or abs(power) > 100:
        raise GumlinkError(f"the exponent of a quantity in {base.unit} must be a small constant")
    result = _applied(op, base.number, *[power] * (op == "power"))
    if not isinstance(power, float) or abs(power) > 100:
        return Measured(result)
    if base.literal and exponent.literal and isinstance(result, float):
        return Measured.numeral(result)
    written = tuple(f**power for f in base.written if abs(power * math.log10(f)) < 30)
    return scales.computed(Measured(result, base.unit**power, written=written))


def _in_bels(exponent: Measured) -> Measured:
    """The exponent of 10**(L/10) or 10**(L/20)."""
    if not any(conventions.has_factor(exponent, part) for part in (0.1, 0.05)):
        raise GumlinkError(f"{exponent.unit} is a logarithmic unit; {_OF_A_RATIO}")
    return Measured(exponent.magnitude)


def _abs(op: str, operands: list[Measured], reading: Reading) -> Measured:
    x = scales.in_product(operands[0], reading)
    return replace(x, number=_applied(op, x.number), name="")


def _pair(op: str, operands: list[Measured], reading: Reading) -> Measured:
    """max, min, hypot and atan2, which take two values of one kind."""
    if op not in ("max", "min"):
        operands = [scales.in_product(x, reading) for x in operands]
    a, b = operands  # zero is zero in any unit
    a, b = (
        replace(y, number=0.0) if x.bare and x.magnitude == 0 else x for x, y in ((a, b), (b, a))
    )
    a, b = _alike(op, [a, b], reading)
    b = convert(b, a.unit, reading)
    if b.unit != a.unit:
        raise GumlinkError(f"cannot compare a value in {a.unit} with a difference")
    result = _plain(op, a.magnitude, b.magnitude)
    if op == "atan2":
        return Measured(result)
    zeros = a.zeros if a.zeros == b.zeros and op != "hypot" else 0.0
    return Measured(result, a.unit, zeros=zeros, basis=min(a.basis, b.basis), written=a.written)


def _number(op: str, x: Measured, reading: Reading) -> Number:
    """The argument of a function, which has no dimension."""
    x = scales.in_product(x, reading)
    if x.unit.dimension and x.unit.dimension != LEVEL:
        raise GumlinkError(
            f"{op} needs a plain number or an angle, not {x.described}. {_EMPIRICAL}"
        )
    return convert(x, parse_unit("rad") if op in _CIRCULAR else PLAIN, reading).number


def _function(op: str, operands: list[Measured], reading: Reading) -> Measured:
    result = _applied(op, *(_number(op, x, reading) for x in operands))
    return Measured(result, logarithm=op == "log10")


def _part(op: str, operands: list[Measured], reading: Reading) -> Measured:
    """real, imag, conj and angle."""
    x = scales.in_product(operands[0], reading)
    z = complex_quantities.whole(x.number)
    if op == "angle":
        return Measured(apply("atan2", z.imag, z.real))
    return replace(x, number=z.conjugate() if op == "conj" else getattr(z, op), name="")


def _absolute(_: str, operands: list[Measured], reading: Reading) -> Measured:
    return scales.absolute(operands[0], reading)


def _celsius(_: str, operands: list[Measured], reading: Reading) -> Measured:
    x = operands[0]
    if x.unit.dimension != THERMAL:
        raise GumlinkError(f"celsius needs a temperature with its unit, not {x.unit.name}")
    x = x if x.unit.is_scale else scales.absolute(x, reading)
    return Measured(convert(replace(x, correction=False), parse_unit("°C"), reading).magnitude)


def _from_celsius(op: str, operands: list[Measured], reading: Reading) -> Measured:
    return given(_number(op, operands[0], reading), "°C", thermal="temperature")


def _to_dbm(_: str, operands: list[Measured], reading: Reading) -> Measured:
    milliwatts = convert(operands[0], parse_unit("mW"), reading).magnitude
    return given(10 * _plain("log10", milliwatts), "dBm")


def _from_dbm(_: str, operands: list[Measured], reading: Reading) -> Measured:
    x = operands[0]
    if x.unit and not x.unit.is_scale:
        raise GumlinkError(f"from_dBm needs a level in dBm or dBW, not {x.unit}")
    level = convert(x, parse_unit("dBm"), reading) if x.unit else x
    return Measured(_plain("power", 10.0, level.magnitude / 10), parse_unit("mW"))


# The functions of one argument that equations have beside those of the core's table
OWN_FUNCTIONS: dict[str, Step] = {
    **dict.fromkeys(("real", "imag", "conj", "angle"), _part),
    "absolute": _absolute,
    "celsius": _celsius,
    "from_celsius": _from_celsius,
    "to_dBm": _to_dbm,
    "from_dBm": _from_dbm,
}
_STEPS: dict[str, Step] = {
    **OWN_FUNCTIONS,
    **dict.fromkeys(("add", "subtract"), _add),
    **dict.fromkeys(("multiply", "divide"), _product),
    **dict.fromkeys(("power", "sqrt"), _power),
    **dict.fromkeys(("max", "min", "hypot", "atan2"), _pair),
    "negative": _negative,
    "abs": _abs,
}
