"""A magnitude with its unit, and with what its unit alone does not say about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

from gumlink.core.complex_numbers.quantities import ComplexQuantity, whole
from gumlink.core.errors import GumlinkError
from gumlink.core.quantity import Quantity, node_of
from gumlink.units.unit import PLAIN, Named, Unit

Magnitude = Quantity | float
Number = Magnitude | ComplexQuantity


class Basis(IntEnum):
    """How far it is settled whether a value in kelvin is a temperature or a difference."""

    OPEN = 0
    LIKELY = 1  # from its size or its name
    KNOWN = 2  # from its unit, or from the equation


@dataclass(frozen=True)
class Measured:
    """One term of an equation. `name` is that of the input, if it is one.

    `zeros` counts the temperatures in it (or the levels, for dBm): 1 for a temperature or the mean
    of several, and 0 for a difference. On a scale such as °C, the magnitude leaves out that many
    times the scale's zero. `correction` marks an input on such a scale that may be a difference.

    A `bare` number was given no unit, so it may be meant in that of its neighbour, and a `literal`
    one consists of the equation's own numerals. `written` holds the numerals that the term has been
    multiplied by, and `throughout` those that multiply every term of a sum. It is `empirical` if
    it contains a numeral that is not one of mathematics. `seen` holds the units of the inputs in
    it. `cancelled` says that it has no unit because its units cancel, and `logarithm` that it comes
    from log10, so that it may be in decibels.
    """

    number: Number
    unit: Unit = PLAIN
    name: str = ""
    zeros: float = 0.0
    basis: Basis = Basis.OPEN
    correction: bool = False
    bare: bool = False
    literal: bool = False
    written: tuple[float, ...] = ()
    throughout: tuple[float, ...] = ()
    seen: frozenset[Named] = frozenset()
    empirical: bool = False
    cancelled: bool = False
    logarithm: bool = False

    @staticmethod
    def numeral(number: complex) -> Measured:
        own = whole(number) if isinstance(number, complex) else number
        written = (abs(number),) * (1e-30 < abs(number) < 1e30)  # no conversion lies beyond
        return Measured(own, bare=True, literal=True, written=written, throughout=written)

    @property
    def magnitude(self) -> Magnitude:
        """The number, where only a real one will do."""
        if isinstance(self.number, ComplexQuantity):
            raise GumlinkError(
                "a complex value cannot stand here; take real(z), imag(z), abs(z) or angle(z)"
            )
        return self.number

    @property
    def parts(self) -> dict[str, Quantity]:
        """The real quantities in it, by the endings of their names."""
        if isinstance(self.number, ComplexQuantity):
            return {".real": self.number.real, ".imag": self.number.imag}
        return {"": Quantity(node_of(self.number))}

    @property
    def value(self) -> float:
        """The estimate, or its modulus if it is complex."""
        if isinstance(self.number, ComplexQuantity):
            return abs(self.number.value)
        return self.number.value if isinstance(self.number, Quantity) else self.number

    @property
    def exact(self) -> bool:
        return isinstance(self.number, float | int)

    @property
    def described(self) -> str:
        """For a message."""
        figure = f"{self.value:g} {self.unit}".strip()
        return f'"{self.name}" ({figure})' if self.name else f"the term {figure}"

    def times(self, scale: float) -> Measured:
        return self if scale == 1 else replace(self, number=self.number * scale)

    def in_unit(self, unit: Unit) -> Measured:
        """As an interval: no zero point moves."""
        return replace(self.times(self.unit.factor(unit)), unit=unit)
