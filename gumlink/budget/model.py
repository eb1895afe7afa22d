"""A measurement model: named inputs and the equations that use them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from types import MappingProxyType
from typing import Any

from gumlink.budget.equations import CONSTANTS, NAME, Expression, parse
from gumlink.budget.evaluable import Evaluable
from gumlink.budget.evaluation import Settings, evaluate_outputs
from gumlink.budget.result import BudgetResult, Measurand
from gumlink.core.errors import Finding, GumlinkError, located, place, suggestion
from gumlink.core.implicit import solve
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity, node_of
from gumlink.units import arithmetic as units
from gumlink.units.arithmetic import Measured


@dataclass(frozen=True, eq=False)
class Model(Evaluable):
    """Equations may use one another in any order. `units` holds those of inputs and outputs.

    An equation named in `guesses` is implicit: its text is zero, or holds one "=", at the solution.
    """

    inputs: Mapping[str, Quantity | float]
    equations: Mapping[str, str]
    _: KW_ONLY
    outputs: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    guesses: Mapping[str, float] = field(default_factory=dict)
    title: str = "Measurement model"
    where: str = field(default="", repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    files: tuple[InputFile, ...] = field(default=(), repr=False)
    _measurands: tuple[Measurand, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self._check_names()
        expressions = {name: self._parse(name) for name in self.equations}
        known: dict[str, Measured] = {}
        for name, value in self.inputs.items():
            with located(self.where, f"inputs.{name}"):
                magnitude = value if isinstance(value, Quantity) else node_of(value).value
                known[name] = units.given(magnitude, units.parse_unit(self.units.get(name, "")))
        for name in self._order(expressions):
            with located(self.where, self._key(name)):
                known[name] = self._result(name, expressions[name], known)
        measurands = tuple(
            Measurand(
                name,
                Quantity(node_of(known[name].magnitude)),
                self._label(name, known[name].unit),
                tuple(map(self._written, _chain(name, expressions))),
                input_units={n: self._label(n, x.unit) for n, x in known.items()},
            )
            for name in self.outputs or self.equations
        )
        used = {name for expression in expressions.values() for name in expression.names}
        unused = tuple(
            Finding(
                "unused-input",
                "warning",
                place(self.where, f"inputs.{name}"),
                "no equation uses it",
            )
            for name in self.inputs
            if name not in used and name not in self.outputs
        )
        object.__setattr__(self, "_measurands", measurands)
        object.__setattr__(self, "findings", tuple(dict.fromkeys(self.findings + unused)))

    @property
    def quantities(self) -> Mapping[str, Quantity]:
        """The outputs, as magnitudes in their units."""
        return MappingProxyType({m.name: m.quantity for m in self._measurands})

    def _evaluate(self, settings: Settings) -> BudgetResult:
        return evaluate_outputs(self.title, self._measurands, settings, self.findings, self.files)

    def _key(self, name: str) -> str:
        return f"{'implicit' if name in self.guesses else 'equations'}.{name}"

    def _written(self, name: str) -> str:
        text = " ".join(self.equations.get(name, name).split())
        if name in self.guesses:
            return text if "=" in text else f"0 = {text}"
        return f"{name} = {text}"

    def _check_names(self) -> None:
        with located(self.where):
            if not self.equations:
                raise GumlinkError("a model needs at least one equation")
        names = [*self.inputs, *self.equations]
        for name in names:
            with located(
                self.where, self._key(name) if name in self.equations else f"inputs.{name}"
            ):
                if not re.fullmatch(NAME, name):
                    raise GumlinkError("a name is letters, digits and _, and starts with a letter")
                if name in self.inputs and name in self.equations:
                    raise GumlinkError(f'"{name}" is both an input and an equation')
        for key, listed in (("outputs", self.outputs), ("units", self.units)):
            for name in listed:
                if name not in names:
                    where = place(self.where, key)
                    raise GumlinkError(f'{where}: no equation "{name}"{suggestion(name, names)}')

    def _parse(self, name: str) -> Expression:
        text = self.equations[name]
        with located(self.where, self._key(name)):
            if name in self.guesses and text.count("=") == 1:
                text = "({}) - ({})".format(*text.split("="))
            expression = parse(text)
            known = {**CONSTANTS, **self.inputs, **self.equations}
            for used in expression.names:
                if used not in known:
                    raise GumlinkError(f'no input or equation "{used}"{suggestion(used, known)}')
        return expression

    def _order(self, expressions: dict[str, Expression]) -> list[str]:
        needs = {
            name: [n for n in e.names if n in expressions and (n != name or n not in self.guesses)]
            for name, e in expressions.items()
        }
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            loop = error.args[1]
            raise GumlinkError(
                f"{place(self.where, self._key(loop[0]))}: the equations form a loop "
                f"({' → '.join(loop)}); to solve for a name, write the whole loop as one equation "
                "under [implicit]"
            ) from None

    def _result(self, name: str, expression: Expression, known: dict[str, Measured]) -> Measured:
        def calculated(unknown: dict[str, Measured]) -> Measured:
            def leaf(item: str | float) -> Measured:
                if not isinstance(item, str):
                    return Measured(item)
                return unknown.get(item) or known.get(item) or Measured(CONSTANTS[item])

            return expression.evaluate(leaf, units.calculate)

        if name in self.guesses:
            unit = units.parse_unit(self.units.get(name, ""))
            root = solve(
                lambda x: Quantity(node_of(calculated({name: units.given(x, unit)}).magnitude)),
                self.guesses[name],
            )
            result = units.given(root, unit)
        else:
            result = units.reported(calculated({}), self.units.get(name))
        if isinstance(result.magnitude, Quantity):
            return replace(result, magnitude=result.magnitude.named(name))
        return replace(result, magnitude=node_of(result.magnitude).value)

    def _label(self, name: str, unit: Any) -> str:
        """The user's own spelling, unless a difference was asked for in °C."""
        label = self.units.get(name)
        return label if label and units.parse_unit(label) == unit else units.unit_text(unit)


def _chain(name: str, expressions: Mapping[str, Expression]) -> list[str]:
    """An equation's name, then those of the equations that it depends on."""
    chain = [name]
    for link in chain:
        used = expressions[link].names if link in expressions else []
        chain += [n for n in used if n in expressions and n not in chain]
    return chain
