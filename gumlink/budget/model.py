"""A measurement model: named inputs and the equations that use them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from types import MappingProxyType

from gumlink.budget.calculation import Calculation, FromFile
from gumlink.budget.conformity.stated import concluded
from gumlink.budget.equations import NAME
from gumlink.budget.evaluable import Evaluable
from gumlink.budget.evaluation import Settings, evaluate_outputs
from gumlink.budget.result import BudgetResult, Measurand
from gumlink.core.complex_numbers.quantities import ComplexQuantity
from gumlink.core.containers import by_name, items_of
from gumlink.core.errors import Finding, GumlinkError, GumlinkWarning, located, place, suggestion
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity


@dataclass(frozen=True, eq=False)
class Model(Evaluable[BudgetResult]):
    """Equations with units, written as text over named inputs.

    `inputs` maps names to quantities or plain numbers, and `equations` maps names to text; the
    equations may use one another in any order. `units` holds the units of inputs, and those to
    report results in. `outputs` names the results to report (default: every equation). An equation
    named in `guesses` is implicit: its text is zero, or holds one "=", at the solution.
    Implicit equations that use one another are solved together. A complex result Z is reported as
    the two outputs "Z.real" and "Z.imag".

    `evaluate()` gives a `BudgetResult`, and `quantities` the outputs for further calculation.

    >>> inputs = {"V": gl.normal(5, 0.01), "R": gl.normal(100, 0.2)}
    >>> model = gl.Model(inputs, {"I": "V / R"}, units={"V": "V", "R": "ohm", "I": "mA"})
    >>> model.quantities["I"]
    50.00 ± 0.14
    """

    inputs: Mapping[str, Quantity | ComplexQuantity | float]
    equations: Mapping[str, str]
    _: KW_ONLY
    outputs: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    guesses: Mapping[str, complex] = field(default_factory=dict)
    title: str = "Measurement model"
    # The rest is for the reader of model files.
    where: str = field(default="", repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    files: tuple[InputFile, ...] = field(default=(), repr=False)
    from_file: FromFile = field(default=FromFile(), repr=False)
    _measurands: tuple[Measurand, ...] = field(init=False, repr=False)
    _kinds: tuple[tuple[str, str], ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("inputs", "equations", "units", "guesses"):
            self._set(name, by_name(getattr(self, name), name))
        outputs = self.outputs
        self._set(
            "outputs", [outputs] if isinstance(outputs, str) else items_of(outputs, "outputs")
        )
        self._check_names()
        calculation = Calculation(
            self.inputs, self.equations, self.units, self.guesses, self.from_file, self.where
        )
        worked = calculation.worked_out(self.outputs or list(self.equations))
        labels = {
            name + ending: label
            for name, label in worked.labels.items()
            for ending in worked.terms[name].parts
        }
        measurands = tuple(
            Measurand(
                name + ending,
                part,
                worked.labels[name],
                calculation.written(name),
                input_units=labels,
            )
            for name in self.outputs or self.equations
            for ending, part in worked.terms[name].parts.items()
        )
        unused = [
            Finding("unused-input", "warning", place(self.where, key), "no equation uses it")
            for key in calculation.unused(self.outputs)
        ]
        self._check_limits({m.name: m.unit for m in measurands})
        self._set("_measurands", measurands)
        self._set("_kinds", tuple(worked.thermal.items()))
        self._set("findings", tuple(dict.fromkeys([*self.findings, *worked.findings, *unused])))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    @property
    def quantities(self) -> Mapping[str, Quantity]:
        """The outputs, as magnitudes in their units.

        A figure with two readings warns here, since no findings come with the quantities.
        """
        for finding in self.findings:
            if finding.code == "two-readings":
                warnings.warn(f"{finding.where}: {finding.message}", GumlinkWarning, stacklevel=2)
        return MappingProxyType({m.name: m.quantity for m in self._measurands})

    def _evaluate(self, settings: Settings) -> BudgetResult:
        result = evaluate_outputs(self.title, self._measurands, settings, self.findings, self.files)
        kinds = dict(self._kinds)
        outputs = tuple(replace(o, thermal=kinds.get(o.name, "")) for o in result.outputs)
        extra = self.from_file
        return concluded(replace(result, outputs=outputs), extra.curves, extra.specifications)

    def _check_limits(self, units: Mapping[str, str]) -> None:
        for name, stated in self.from_file.specifications.items():
            with located(stated.where):
                if name not in units:
                    raise GumlinkError(f'no output "{name}"{suggestion(name, units)}')
                stated.in_unit(units[name])

    def _check_names(self) -> None:
        with located(self.where):
            if not self.equations:
                raise GumlinkError("a model needs at least one equation")
        names = [*self.inputs, *self.equations]
        for name in names:
            table = "implicit" if name in self.guesses else "equations"
            with located(self.where, f"{table if name in self.equations else 'inputs'}.{name}"):
                if not re.fullmatch(NAME, name):
                    raise GumlinkError("a name is letters, digits and _, and starts with a letter")
                if name in self.inputs and name in self.equations:
                    raise GumlinkError(f'"{name}" is both an input and an equation')
        for key, listed in (("outputs", self.outputs), ("units", self.units)):
            for name in listed:
                if name not in names:
                    where = place(self.where, key)
                    raise GumlinkError(f'{where}: no equation "{name}"{suggestion(name, names)}')
