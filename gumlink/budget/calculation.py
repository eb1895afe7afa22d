"""Working out a model's equations in their order, with units, and under each reading."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter

from gumlink.budget.conformity.stated import Stated
from gumlink.budget.equations import CONSTANTS, Expression, parse
from gumlink.budget.fitting.in_model import ModelCurve, Scope
from gumlink.core.complex_numbers.quantities import ComplexQuantity, whole
from gumlink.core.errors import Finding, GumlinkError, located, place, suggestion
from gumlink.core.first_order import FirstOrder
from gumlink.core.implicit import solve
from gumlink.core.notation import write_pair
from gumlink.core.quantity import Quantity, labelled, node_of
from gumlink.units import calculus
from gumlink.units.measured import Measured, Number
from gumlink.units.parsing import in_degrees, parse_unit
from gumlink.units.readings import Doubt, Reading, settle
from gumlink.units.scales import thermal_kind
from gumlink.units.unit import THERMAL, Unit

Terms = dict[str, Measured]


@dataclass(frozen=True)
class Worked:
    """Every input and result by name, with the label of its unit and its `thermal_kind`."""

    terms: Terms
    labels: dict[str, str]
    thermal: dict[str, str]
    findings: list[Finding]


@dataclass(frozen=True)
class FromFile:
    """What only a model file gives: what saved inputs remember, fitted curves, and limits."""

    thermal: Mapping[str, str] = field(default_factory=dict)
    curves: Mapping[str, ModelCurve] = field(default_factory=dict)
    specifications: Mapping[str, Stated] = field(default_factory=dict)


class Calculation:
    """The arguments are those of a `Model`, whose names have been checked."""

    def __init__(
        self,
        inputs: Mapping[str, Number],
        equations: Mapping[str, str],
        units: Mapping[str, str],
        guesses: Mapping[str, complex],
        from_file: FromFile,
        where: str,
    ) -> None:
        self._equations, self._units, self._guesses, self._where = equations, units, guesses, where
        self._inputs = given_inputs(inputs, units, from_file.thermal, where)
        self._curves = dict(from_file.curves)
        self._expressions = {name: self._parse(name) for name in equations}
        self._order = self._ordered()

    def unused(self, outputs: Sequence[str]) -> list[str]:
        """The keys of the inputs and fits that no equation uses."""
        used = {name for e in self._expressions.values() for name in (*e.names, *e.curves)}
        used.update(outputs, *(curve.uses for curve in self._curves.values()))
        fitted = {name for curve in self._curves.values() for name in curve.parameters}
        idle = [n for n, curve in self._curves.items() if used.isdisjoint([n, *curve.parameters])]
        return [f"inputs.{name}" for name in self._inputs if name not in used | fitted] + [
            f"fits.{name}" for name in idle
        ]

    def worked_out(self, outputs: Sequence[str]) -> Worked:
        """The terms by the default reading, and a finding for each that changes an output."""
        (terms, findings), others = settle(self._run)
        thermal = {name: thermal_kind(terms[name]) for name in outputs}
        labels = {name: self._label(name, x) for name, x in terms.items()}
        told: set[str] = set()
        for alternative, (other, _) in others:
            changed = [name for name in outputs if differ(terms[name], other[name])]
            for name in changed[-1:]:
                ours, theirs = (f"{name} = {shown(x[name])}" for x in (terms, other))
                if alternative.doubt.thermal or theirs not in told:
                    findings.append(alternative.finding(ours, theirs))
                told.add(theirs)
            for name in outputs:  # t - e is the same number of °C either way
                if name not in changed and thermal_kind(other[name]) != thermal[name]:
                    thermal[name] = "either"
                    on_scale = max(terms[name], other[name], key=lambda x: x.unit.is_scale)
                    labels[name] = self._label(name, on_scale)
        return Worked(terms, labels, thermal, findings)

    def written(self, name: str) -> tuple[str, ...]:
        """An equation as text, then those that it depends on."""
        chain = [name]
        for link in chain:
            used = self._expressions[link].names if link in self._expressions else []
            chain += [n for n in used if n in self._expressions and n not in chain]
        return tuple(map(self._text, chain))

    def _text(self, name: str) -> str:
        text = " ".join(self._equations.get(name, name).split())
        if name in self._guesses:
            return text if "=" in text else f"0 = {text}"
        return f"{name} = {text}"

    def _place(self, name: str) -> str:
        return place(self._where, f"{'implicit' if name in self._guesses else 'equations'}.{name}")

    def _parse(self, name: str) -> Expression:
        text = self._equations[name]
        with located(self._place(name)):
            if not isinstance(text, str):
                raise GumlinkError(f"an equation is text, not {type(text).__name__}")
            if name in self._guesses and text.count("=") == 1:
                text = "({}) - ({})".format(*text.split("="))
            expression = parse(text, self._curves)
            known = [*CONSTANTS, *self._inputs, *self._equations]
            for used in expression.names:
                if used not in known:
                    raise GumlinkError(f'no input or equation "{used}"{suggestion(used, known)}')
        return expression

    def _ordered(self) -> list[list[str]]:
        """The equations in groups, each after those that it uses. A loop makes one group."""
        groups = {name: frozenset([name]) for name in self._expressions}
        while True:
            needs = {
                group: [
                    groups[used]
                    for name in sorted(group)
                    for used in self._expressions[name].names
                    if groups.get(used, group) != group
                ]
                for group in groups.values()
            }
            try:
                return [self._within(group) for group in TopologicalSorter(needs).static_order()]
            except CycleError as error:
                merged = frozenset().union(*error.args[1])
                groups |= dict.fromkeys(merged, merged)

    def _within(self, group: frozenset[str]) -> list[str]:
        """The unknowns of a group, then its other equations in their order."""
        names = [name for name in self._expressions if name in group] if len(group) > 1 else group
        unknowns = [name for name in names if name in self._guesses]
        needs = {
            name: [n for n in self._expressions[name].names if n in group and n not in unknowns]
            for name in names
            if name not in unknowns
        }
        try:
            return [*unknowns, *TopologicalSorter(needs).static_order()]
        except CycleError as error:
            loop = error.args[1]
            raise GumlinkError(
                f"{self._place(loop[0])}: the equations form a loop ({' → '.join(loop)}); to "
                "solve for a name, put its equation under [implicit], with a guess"
            ) from None

    def _run(self, reading: Reading) -> tuple[Terms, list[Finding]]:
        scope, findings = Scope(dict(self._inputs), self._curves), []
        for group in self._order:
            if group[0] in self._guesses:
                self._solve(group, scope, reading)
            findings += self._explicit(group, scope, reading)
            for name in (name for name in group if name in self._guesses):
                findings += scope.evaluate(self._expressions[name], {}, reading)[1]
        return scope.known, findings

    def _explicit(self, group: list[str], scope: Scope, reading: Reading) -> list[Finding]:
        """Adds the results of a group's explicit equations to the scope."""
        findings = []
        for name in (name for name in group if name not in self._guesses):
            reading.where, reading.empirical = self._place(name), False
            with located(reading.where):
                result, found = scope.evaluate(self._as_read(name, reading), {}, reading)
                # What is read from a curve stays in the unit of its axis, such as mg/kg.
                own = str(result.unit) if "." in self._expressions[name].steps[-1][0] else None
                result = calculus.reported(result, self._units.get(name, own), reading)
                if reading.empirical and reading.second(_in_plain_numbers(name)):
                    result = self._numerical(name, scope, result.unit, reading)
                scope.known[name] = _named(result, name)
            findings += found
        return findings

    def _as_read(self, name: str, reading: Reading) -> Expression:
        """log is the natural logarithm, but not in a spreadsheet, nor in 20 * log(ratio)."""
        text = self._equations[name]
        if re.search(r"(?<![\w.])[12]0\s*[*×·]\s*log\s*\(", text):
            readings = ("as the natural logarithm (write ln)", "to the base 10 (write log10)")
            if reading.second(Doubt(f"log in the equation of {name}", readings)):
                return parse(re.sub(r"\blog(?=\s*\()", "log10", text), self._curves)
        return self._expressions[name]

    def _numerical(self, name: str, scope: Scope, unit: Unit, reading: Reading) -> Measured:
        """An equation as one between numbers, each in the unit that it is given in."""
        expression = self._expressions[name]
        converts = any(op in ("celsius", "absolute") for op, _ in expression.steps)
        numbers = {
            n: x if converts and x.unit.dimension == THERMAL else Measured(x.number)
            for n, x in scope.known.items()
        }
        result = Scope(numbers, self._curves).evaluate(expression, {}, reading)[0]
        return calculus.given(result.number, self._units.get(name, str(unit)))

    def _solve(self, group: list[str], scope: Scope, reading: Reading) -> None:
        """Adds a group's unknowns to the scope."""
        unknowns = [name for name in group if name in self._guesses]

        def given(values: Sequence[Number]) -> Terms:
            labels = (self._units.get(name, "") for name in unknowns)
            return {
                name: calculus.given(x, label, name, thermal="temperature" * in_degrees(label))
                for name, label, x in zip(unknowns, labels, values, strict=True)
            }

        def residuals(*values: Number) -> list[Number]:
            trial = Scope(scope.known | given(values), self._curves)
            self._explicit(group, trial, reading)
            reading.where = self._place(unknowns[0])
            return [trial.evaluate(self._expressions[n], {}, reading)[0].number for n in unknowns]

        with located(self._place(unknowns[0]), *unknowns[1:]):
            roots = solve(residuals, [self._guesses[name] for name in unknowns])
        scope.known |= {name: _named(x, name) for name, x in given(roots).items()}

    def _label(self, name: str, x: Measured) -> str:
        """The user's own spelling, unless a difference was asked for in °C."""
        label = self._units.get(name)
        return label if label and parse_unit(label) == x.unit else str(x.unit)


def given_inputs(
    inputs: Mapping[str, Number],
    units: Mapping[str, str],
    thermal: Mapping[str, str],
    where: str,
) -> Terms:
    """A model's inputs with their units, each classified beside the others."""
    plain = {}
    for name, value in inputs.items():
        with located(where, f"inputs.{name}"):
            plain[name] = Measured(_input(value, name), parse_unit(units.get(name, "")))
    degrees = [x for x in plain.values() if x.unit.is_scale and x.unit.dimension == THERMAL]
    warmest = max((abs(x.value * float(x.unit.size)) for x in degrees), default=0.0)
    return {
        name: calculus.given(
            x.number, units.get(name, ""), name, warmest=warmest, thermal=thermal.get(name, "")
        )
        for name, x in plain.items()
    }


def _in_plain_numbers(name: str) -> Doubt:
    readings = (
        "as one between quantities (make its numbers inputs)",
        "as a formula in plain numbers (give its inputs and its result no units)",
    )
    return Doubt(f"the equation of {name}", readings)


def _input(value: object, name: str) -> Number:
    if isinstance(value, ComplexQuantity | complex):
        z = whole(value)
        return ComplexQuantity(labelled(z.real, f"{name}.real"), labelled(z.imag, f"{name}.imag"))
    return labelled(value, name) if isinstance(value, Quantity) else node_of(value).value


def _named(x: Measured, name: str) -> Measured:
    number = x.number
    if isinstance(number, Quantity | ComplexQuantity):
        return replace(x, number=number.named(name))
    return replace(x, number=node_of(number).value)


def _figures(x: Measured) -> list[tuple[float, float]]:
    """The value and u of each part, with no check of first order."""
    return [(part.value, FirstOrder([node_of(part)]).u()) for part in x.parts.values()]


def differ(a: Measured, b: Measured) -> bool:
    """Whether two readings of a result would be printed as different numbers."""
    return not all(
        (math.isnan(u) or math.isclose(u, v, rel_tol=1e-3))
        and math.isclose(x, y, rel_tol=1e-12, abs_tol=1e-3 * u if u > 0 else 0)
        for (x, u), (y, v) in zip(_figures(a), _figures(b), strict=True)
    )


def shown(x: Measured) -> str:
    parts = [write_pair(v, u, concise=True) if u > 0 else f"{v:.6g}" for v, u in _figures(x)]
    return f"{' + j '.join(parts)} {x.unit}".strip()
