"""Reading a measurement model."""

from __future__ import annotations

import math
import re
from itertools import combinations
from pathlib import PurePath
from typing import Any

import numpy as np

from gumlink.budget import inputs
from gumlink.budget.components import Budget, errors_of, with_error
from gumlink.budget.line_fit import fit_line
from gumlink.budget.model import Model
from gumlink.core import limits
from gumlink.core.distributions import Distribution, shape_name
from gumlink.core.errors import Finding, GumlinkError, degrees_of_freedom, finite, place, suggestion
from gumlink.core.provenance import distinct
from gumlink.core.quantity import Quantity, node_of
from gumlink.files import archive
from gumlink.files.toml_file import NUMBER, STATED, Section, read_toml
from gumlink.sheets.content import Content, PathLike, read_file
from gumlink.tables.budget_file import one_budget
from gumlink.units import arithmetic as units
from gumlink.units import figures

_KEYS = ("title", "outputs", "equations", "implicit", "units", "inputs", "fits", "correlations")
_COMMON = ("unit", "section", "description")
_FORMS = {  # the key that marks each form of input, and the others that it takes
    "observations": ("value", "pooled_sd", "dof", "group"),
    "budget": ("value",),
    "saved": ("name",),
    "parameters": ("distribution", "dof"),
    "value": ("u", "U", "k", "half_width", "distribution", "dof", "beta", "d"),
}
_INPUT_KEYS = tuple(
    dict.fromkeys([*_COMMON, *_FORMS, *(key for keys in _FORMS.values() for key in keys)])
)
_FIT_KEYS = ("x", "y", "x0", "intercept", "slope", "x_unit", "y_unit")


def read_model(path: PathLike) -> Model:
    """The measurement model in a TOML file."""
    return model_from(read_file(path))


def model_from(content: Content) -> Model:
    top, findings = read_toml(content, _KEYS)
    reader = _Inputs(top, findings)
    equations, guesses = top.texts("equations"), {}
    labels = top.texts("units")
    for name in labels.keys() & reader.quantities.keys():
        top.fail(f"units.{name}", "this is an input; give its unit with its value")
    for name, section in top.sections("implicit", ("equation", "guess", "unit")):
        if name in equations:
            section.fail("", "it is also under [equations]")
        equations[name], guesses[name] = (
            section.need("equation", str),
            section.need("guess", NUMBER),
        )
        if "unit" in section.data:
            labels[name] = section.get("unit", str)
    return Model(
        reader.quantities,
        equations,
        outputs=list(dict.fromkeys(top.listed("outputs", str))),
        units=reader.units | labels,
        guesses=guesses,
        title=top.get("title", str, PurePath(content.name).stem),
        where=content.name,
        findings=tuple(reader.findings),
        files=distinct([content.record(), *reader.files]),
    )


class _Inputs:
    def __init__(self, top: Section, findings: list[Finding]) -> None:
        self._top, self.findings = top, findings
        self.quantities: dict[str, Quantity | float] = {}
        self.units: dict[str, str] = {}
        self.files: list[Any] = []
        self._groups: dict[str, dict[str, list[float]]] = {}
        self._budgets: dict[str, tuple[Section, Budget, float]] = {}
        listed = top.section("inputs")
        for name, stated in listed.data.items():
            data = stated if isinstance(stated, dict) else {"value": stated}
            self._read(name, Section(top.content, f"inputs.{name}", data, _INPUT_KEYS))
        for group, series in self._groups.items():
            with top.at(f'inputs (group "{group}")'):
                if len(series) < 2:
                    raise GumlinkError(
                        "a group of simultaneous observations needs two inputs or more"
                    )
                self.quantities |= inputs.simultaneous(series, section=group)
        errors = errors_of([budget for _, budget, _ in self._budgets.values()], list(self._budgets))
        for (name, (section, budget, scale)), error in zip(
            self._budgets.items(), errors, strict=True
        ):
            with section.at():
                self.quantities[name] = with_error(
                    budget, error * scale, section.need("value", NUMBER)
                ).named(name)
        for name, section in top.sections("fits", _FIT_KEYS):
            self._fit(name, section)
        self._correlate()

    def _read(self, name: str, section: Section) -> None:
        form = next((key for key in _FORMS if key in section.data), None)
        if form is None:
            section.fail("", "an input needs a value, observations, or a saved result")
        for key in section.data.keys() - {form, *_FORMS[form], *_COMMON}:
            section.fail(key, f"this does not go with {form}")
        label = section.get("unit", str, "")
        with section.at("unit"):
            unit = units.parse_unit(label)
        if label:
            self.units[name] = label
        self.quantities[name] = 0.0  # holds the input's place in the order
        if form == "budget":
            self._from_budget(name, section, unit)
        elif form == "saved":
            self.quantities[name] = self._saved(name, section, unit).named(name)
        elif form == "observations":
            self.quantities[name] = self._observed(name, section)
        else:
            self.quantities[name] = self._stated(name, section, unit)

    def _from_budget(self, name: str, section: Section, unit: Any) -> None:
        path, options = section.table_file("budget")
        with section.at("budget"):
            budget = one_budget(read_file(path), options)
            if budget.relative:
                _refuse_relative(unit)
            own = "" if budget.relative else budget.unit
            if own and unit is None:
                raise GumlinkError(f"the table is in {own}, but the input has no unit")
            scale = units.factor(units.parse_unit(own), unit) if own else 1.0
        self._budgets[name] = section, budget, scale
        self.findings += budget.own_findings()
        self.files += budget.files

    def _saved(self, name: str, section: Section, unit: Any) -> Quantity:
        path, wanted = section.content.beside(section.get("saved", str)), section.get("name", str)
        with section.at("saved"):
            content = read_file(path, limits.ARCHIVE_BYTES)
            stored, labels = archive.decode(content)
            wanted = wanted or (next(iter(stored)) if len(stored) == 1 else name)
            if wanted not in stored:
                raise GumlinkError(
                    f'{content.name} holds no "{wanted}"{suggestion(wanted, stored)}; choose with '
                    "name"
                )
            self.files.append(content.record())
            if wanted in labels and unit is not None:
                measured = units.given(stored[wanted], units.parse_unit(labels[wanted]))
                return Quantity(node_of(units.convert(measured, unit)))
        if wanted in labels:
            self.units[name] = labels[wanted]
        elif unit is not None:
            message = (
                f'"{wanted}" was saved without a unit, and is taken to be in {self.units[name]}; '
                "the argument units of gl.save records one"
            )
            where = place(section.content.name, f"inputs.{name}.unit")
            self.findings.append(Finding("unit-assumed", "warning", where, message))
        return stored[wanted]

    def _observed(self, name: str, section: Section) -> Quantity:
        values, group = section.listed("observations", NUMBER), section.get("group", str)
        pooled, dof = section.get("pooled_sd", NUMBER), section.get("dof", NUMBER)
        value, heading = section.get("value", NUMBER), section.get("section", str, "")
        with section.at():
            quantity = inputs.type_a(values, pooled_sd=pooled, dof=dof, name=name, section=heading)
            if value is not None and not abs(
                value - quantity.value
            ) <= 0.1 * quantity.u + 1e-12 * abs(value):
                raise GumlinkError(
                    f"the value differs from the mean of the observations, {quantity.value:.12g}"
                )
            if group is not None and pooled is not None:
                raise GumlinkError("simultaneous observations take no pooled_sd")
        if group is not None:
            self._groups.setdefault(group, {})[name] = values
        return quantity

    def _stated(self, name: str, section: Section, unit: Any) -> Quantity | float:
        given = {
            key: self._amount(section, key, unit)
            for key in ("u", "U", "half_width", "d")
            if key in section.data
        }
        family, dof = section.get("distribution", str, ""), section.get("dof", NUMBER, math.inf)
        value, k, beta = (
            section.get("value", STATED),
            section.get("k", NUMBER),
            section.get("beta", NUMBER),
        )
        common = {"name": name, "section": section.get("section", str, ""), "dof": dof}
        parameters = section.get("parameters", dict)
        with section.at():
            if parameters is not None:
                frozen = archive.scipy_distribution(
                    family.removeprefix("scipy.").removeprefix("stats."), [], parameters
                )
                return inputs.from_distribution(frozen, **common)
            if isinstance(value, str):
                if given.keys() - {"d"}:
                    raise GumlinkError("the value must be a number, without quotation marks")
                value, given["u"] = figures.read_pair(value)
            if not given and not section.data.keys() & {"k", "distribution", "dof", "beta"}:
                return finite(value, "the value")
            shape = shape_name(family or ("rectangular" if "half_width" in given else "normal"))
            if (beta is not None) != (shape == "trapezoidal"):
                raise GumlinkError(
                    "a trapezoidal distribution, and no other, needs beta (its top over its base)"
                )
            if ("d" in given) != (shape == "curvilinear-trapezoid"):
                raise GumlinkError(
                    "a curvilinear trapezoid, and no other, needs d (the inexactness of its limits)"
                )
            if "d" in given and "U" not in given:
                return inputs.curvilinear_trapezoid(value, **given, **common)
            parameter = degrees_of_freedom(dof) if shape == "t" else finite(beta or 0.0, "beta")
            if "d" in given:
                raise GumlinkError("give a curvilinear trapezoid by half_width or u")
            return inputs.type_b(value, Distribution(shape, parameter), k=k, **given, **common)

    @staticmethod
    def _amount(section: Section, key: str, unit: Any) -> Any:
        """A number, a relative figure, or a number with a unit of its own such as "25 nm"."""
        stated = section.get(key, STATED)
        if not isinstance(stated, str):
            return stated
        with section.at(key):
            match = re.fullmatch(rf"\s*({figures.NUMBER})\s*([^\d\s,.].*?)\s*", stated)
            if match and match[2] not in figures.RELATIVE_UNITS:
                if unit is None:
                    raise GumlinkError(f'"{stated}" has a unit, but the input has none')
                return float(match[1]) * units.factor(units.parse_unit(match[2]), unit)
            figures.amount(stated, key)
            _refuse_relative(unit)
        return stated

    def _fit(self, name: str, section: Section) -> None:
        names = section.need("intercept", str), section.need("slope", str)
        for taken in self.quantities.keys() & set(names) or names[:1] * (names[0] == names[1]):
            section.fail("", f'"{taken}" is already an input')
        x, y, x0 = (
            section.listed("x", NUMBER),
            section.listed("y", NUMBER),
            section.get("x0", NUMBER, 0.0),
        )
        across, up = section.get("x_unit", str, ""), section.get("y_unit", str, "")
        with section.at():
            fit = fit_line(x, y, x0=x0, names=names, section=name)
            run, rise = (units.difference_unit(units.parse_unit(label)) for label in (across, up))
        self.quantities |= {names[0]: fit.intercept, names[1]: fit.slope}
        if across or up:
            self.units |= {
                names[0]: up,
                names[1]: f"({rise or 'dimensionless'}) / ({run or 'dimensionless'})",
            }

    def _correlate(self) -> None:
        stated: dict[frozenset[str], float] = {}
        for _, section in self._top.sections("correlations", ("between", "r")):
            names, r = section.listed("between", str), section.need("r", NUMBER)
            if len(set(names)) < max(len(names), 2):
                section.fail("between", "name two or more different inputs")
            for name in names:
                if name not in self.quantities:
                    section.fail("between", f'no input "{name}"{suggestion(name, self.quantities)}')
                if node_of(self.quantities[name]).op != "source":
                    section.fail(
                        "between",
                        (
                            f'"{name}" is a constant, or has sources of its own in a table or a '
                            "saved file"
                        ),
                    )
            for pair in combinations(names, 2):
                if stated.setdefault(frozenset(pair), r) != r:
                    section.fail("r", f"the correlation of {' and '.join(pair)} is given twice")
        names = [name for name in self.quantities if any(name in pair for pair in stated)]
        if not names:
            return
        matrix = np.array(
            [[1.0 if a == b else stated.get(frozenset((a, b)), 0.0) for b in names] for a in names]
        )
        with self._top.at("correlations"):
            joined = inputs.correlate(
                [Quantity(node_of(self.quantities[n])) for n in names], matrix
            )
        self.quantities |= dict(zip(names, joined, strict=True))
        if sampled := [
            n
            for n, q in zip(names, joined, strict=True)
            if (g := node_of(q).data.group) and g.one_sample
        ]:
            message = (
                f"{', '.join(sampled)} are correlated and have equal dof, so they are taken to "
                "come from one sample or fit"
            )
            self.findings.append(
                Finding("one-sample-assumed", "note", self._top.where("correlations"), message)
            )


def _refuse_relative(unit: Any) -> None:
    """2 % of 20 °C depends on the zero, and 2 % of 50 % could be 1 % or 2 %."""
    if units.has_offset(unit) or units.unit_text(unit) in figures.RELATIVE_UNITS:
        raise GumlinkError(
            f"a relative uncertainty of a value in {units.unit_text(unit)} is ambiguous; give it "
            "as a plain number, in the value's unit"
        )
