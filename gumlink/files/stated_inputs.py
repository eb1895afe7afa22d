"""An input of a model file that is given by a value with its uncertainty, or by a distribution."""

from __future__ import annotations

import math
from typing import Any

from gumlink.budget import inputs
from gumlink.core.complex_numbers.quantities import ComplexQuantity, pair
from gumlink.core.distributions import Distribution, shape_name
from gumlink.core.errors import Finding, GumlinkError, degrees_of_freedom, finite
from gumlink.core.quantity import Quantity
from gumlink.files import archive
from gumlink.files.toml_file import NUMBER, STATED, Section
from gumlink.units.meaning import Amount, amount, read_pair, value_in
from gumlink.units.parsing import in_degrees

_FIGURES = ("u", "U", "half_width", "d")


def settled(
    meant: Amount, value: float, section: Section, key: str, findings: list[Finding]
) -> Amount:
    """A figure, with a warning if it has two readings.

    Beside a value in °C, or in the figure's very own unit, neither is the likelier: it is refused.
    """
    if doubt := meant.doubt(value):
        if key == "budget":
            doubt += (
                '; for a table, the option columns = { HEADING = "u rel" } selects the first, and '
                'unit = "absolute" the second'
            )
        if in_degrees(meant.unit) or meant.text.endswith(meant.unit.strip()):
            raise GumlinkError(doubt)
        findings.append(
            Finding("two-readings", "warning", section.where(key), f"{doubt}; the first is used")
        )
    return meant


class StatedInput:
    def __init__(self, name: str, section: Section, findings: list[Finding]) -> None:
        self._name, self._section, self._findings = name, section, findings
        self._unit: str = section.get("unit", str, "")

    def figure(self, key: str, value: float) -> float:
        """The uncertainty under `key`, as a number in the value's unit."""
        stated = self._section.get(key, STATED)
        with self._section.at(key if isinstance(stated, str) else ""):
            return self._absolute(amount(stated, key, self._unit), value, key)

    def _absolute(self, meant: Amount, value: float, key: str) -> float:
        return settled(meant, value, self._section, key, self._findings).absolute(value)

    def quantity(self) -> Quantity | float:
        """A plain number, if nothing is said about an uncertainty."""
        section = self._section
        family, dof = section.get("distribution", str, ""), section.get("dof", NUMBER, math.inf)
        common: dict[str, Any] = {
            "name": self._name,
            "section": section.get("section", str, ""),
            "dof": dof,
        }
        if (parameters := section.get("parameters", dict)) is not None:
            with section.at():
                family = family.removeprefix("scipy.").removeprefix("stats.")
                frozen = archive.scipy_distribution(family, [], parameters)
                return inputs.from_distribution(frozen, **common)
        if "limits" in section.data:
            low, high = (self._value(x, "limits") for x in section.pair("limits", STATED))
            with section.at():
                within = Distribution(shape_name(family or "rectangular"))
                value = section.get("value", NUMBER)
                return inputs.type_b(value, within, limits=(low, high), **common)
        if "r" in section.data:
            section.fail("r", "this is for the two parts of a complex value; see [[correlations]]")
        value, given = self._value_and_figures()
        k, beta = section.get("k", NUMBER), section.get("beta", NUMBER)
        if not given and not section.data.keys() & {"k", "distribution", "dof", "beta"}:
            return value
        with section.at():
            shape = shape_name(family or ("rectangular" if "half_width" in given else "normal"))
            _check_parameters(shape, beta, given)
            common.update(given)
            if "d" in given:
                return inputs.curvilinear_trapezoid(value, **common)
            parameter = degrees_of_freedom(dof) if shape == "t" else finite(beta or 0.0, "beta")
            return inputs.type_b(value, Distribution(shape, parameter), k=k, **common)

    def _value(self, stated: float | str, key: str) -> float:
        with self._section.at(key):
            return value_in(stated, self._unit, "a limit")

    def complex_quantity(self) -> ComplexQuantity:
        """`value` is [real, imag]. A figure is one for both parts, or such a pair too."""
        section, parts = self._section, []
        values, r = section.pair("value", NUMBER), section.get("r", NUMBER)
        for index, ending in enumerate(("real", "imag")):
            data = {key: x for key, x in section.data.items() if key != "r"}
            for key in [key for key in _FIGURES if key in data]:
                own = section.pair(key, STATED)[index] if isinstance(data[key], list) else data[key]
                alone = StatedInput(
                    self._name, section.with_data(data | {key: own}), self._findings
                )
                data[key] = alone.figure(key, math.hypot(*values))
            part = section.with_data(data | {"value": values[index]})
            parts.append(StatedInput(f"{self._name}.{ending}", part, self._findings).quantity())
        with section.at("r"):
            whole: ComplexQuantity = pair(*(parts if r is None else inputs.correlate(parts, r)))  # type: ignore[arg-type]
        return whole

    def _value_and_figures(self) -> tuple[float, dict[str, float]]:
        section, given = self._section, {}
        stated = section.get("value", STATED)
        with section.at():
            if not isinstance(stated, str):
                value = finite(stated, "the value")
            elif section.data.keys() & {"u", "U", "half_width"}:
                raise GumlinkError("the value must be a number, without quotation marks")
            else:
                value, u = read_pair(stated, self._unit)
                given["u"] = self._absolute(u, value, "value")
        return value, given | {
            key: self.figure(key, value) for key in _FIGURES if key in section.data
        }


def _check_parameters(shape: str, beta: float | None, given: dict[str, float]) -> None:
    if (beta is not None) != (shape == "trapezoidal"):
        raise GumlinkError(
            "a trapezoidal distribution, and no other, needs beta (its top over its base)"
        )
    if ("d" in given) != (shape == "curvilinear-trapezoid"):
        raise GumlinkError(
            "a curvilinear trapezoid, and no other, needs d (the inexactness of its limits)"
        )
    if "d" in given and "U" in given:
        raise GumlinkError("give a curvilinear trapezoid by half_width or u")
