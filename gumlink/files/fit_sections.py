"""Reading the [fits.NAME] tables of a model file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from gumlink.budget.calculation import differ, shown
from gumlink.budget.equations import CONSTANTS, NAME, Expression, parse
from gumlink.budget.fitting import fit
from gumlink.budget.fitting.curve import Curve, Labels, calibration_of
from gumlink.budget.fitting.in_model import Axis, ModelCurve, Scope
from gumlink.budget.fitting.points import Points, Value
from gumlink.budget.line_fit import fit_line, with_line
from gumlink.core.errors import Finding, GumlinkError, finite, suggestion
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity, node_of
from gumlink.files.fit_points import Series
from gumlink.files.toml_file import NUMBER, STATED, Section
from gumlink.sheets.content import read_file
from gumlink.tables.plain_columns import PlainTable, read_columns
from gumlink.units import calculus
from gumlink.units.meaning import value_in
from gumlink.units.measured import Measured
from gumlink.units.numerals import NUMBER as NUMERAL
from gumlink.units.numerals import plain_digits
from gumlink.units.parsing import parse_unit
from gumlink.units.readings import Reading, settle

_OF_POLYNOMIAL = ("degree", "x0", "parameters", "intercept", "slope")
_OF_AXIS = ("{}", "{}_unit", "u_{}", "U_{}", "{}_equation")
_KEYS = (
    *(key.format(axis) for axis in "xy" for key in _OF_AXIS),
    *_OF_POLYNOMIAL,
    *("table", "k", "model", "guess", "weights", "readings", "near", "description"),
)


@dataclass
class Fits:
    """What the fits add to a model: `inputs` with their `units`, and `curves` to call."""

    inputs: dict[str, Quantity] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    curves: dict[str, ModelCurve] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    files: list[InputFile] = field(default_factory=list)


def read_fits(top: Section, known: Mapping[str, Measured]) -> Fits:
    """`known` holds the model's inputs."""
    fits = Fits()
    scope = Scope(dict(known), fits.curves)
    for name, section in top.sections("fits", _KEYS):
        fits.curves[name] = _Fit(name, section, scope, fits).read()
    return fits


class _Fit:
    def __init__(self, name: str, section: Section, scope: Scope, fits: Fits) -> None:
        self._name, self._section, self._scope, self._fits = name, section, scope, fits
        self._uses: set[str] = set()
        self._added: list[str] = []

    def read(self) -> ModelCurve:
        section, table = self._section, self._table()
        if "k" in section.data and not section.data.keys() & {"U_x", "U_y"}:
            section.fail("k", "k goes with U_x or U_y")
        series = [Series(axis, self._name, section, table, self._fits.findings) for axis in "xy"]
        stated = [each.values() for each in series]
        with section.at():
            Points(*stated)
        axes = [Axis.of(each.label, values) for each, values in zip(series, stated, strict=True)]
        (x, across), (y, up) = (self._transformed(index, stated, axes) for index in range(2))
        with section.at():
            points = Points(x, y)
        read = self._model if "model" in section.data else self._polynomial
        curve, units = read(points, across, up)
        x_name, y_name = (self._heading(axis, series) for axis in "xy")
        calculated = "".join(axis for axis in "xy" if f"{axis}_equation" in section.data)
        labels = Labels(
            x_name, y_name, across.label, up.label, curve.labels.equation, units, calculated
        )
        curve = replace(curve, labels=labels)
        if section.data.keys() & {"model", "parameters", "intercept", "slope"}:
            for name, parameter, unit in zip(curve.names, curve.parameters, units, strict=True):
                self._add(name, parameter, unit or "1" * bool(across.label or up.label))
        self._add_readings(curve, up)
        self._fits.findings += curve.findings
        near = self._x_value("near", across) if "near" in section.data else None
        return ModelCurve(curve, across, up, frozenset(self._uses), tuple(self._added), near)

    def _heading(self, axis: str, series: list[Series]) -> str:
        """The axis's column, or its equation in terms of the columns."""
        text = " ".join(self._section.get(f"{axis}_equation", str, axis).split())
        return re.sub(r"\b[xy]\b", lambda match: series["xy".index(match[0])].heading, text)

    def _table(self) -> PlainTable | None:
        if "table" not in self._section.data:
            return None
        path, options = self._section.table_file("table")
        with self._section.at("table"):
            table = read_columns(read_file(path), options)
        self._fits.files.append(table.file)
        self._fits.findings += table.findings
        return table

    def _x_value(self, key: str, across: Axis) -> float:
        stated = self._section.get(key, STATED, 0.0)
        with self._section.at(key):
            return value_in(stated, across.label, key)

    def _add(self, name: str, quantity: Quantity, unit: str) -> None:
        if name in self._scope.known:
            self._section.fail("", f'"{name}" is already an input')
        if not re.fullmatch(NAME, name):
            self._section.fail("", f'"{name}": a name is letters, digits and _, after a letter')
        self._scope.known[name] = calculus.given(quantity, unit, name)
        self._fits.inputs[name] = quantity
        self._added.append(name)
        if unit:
            self._fits.units[name] = unit

    def _add_readings(self, curve: Curve, up: Axis) -> None:
        readings = self._section.section("readings")
        for name, stated in readings.data.items():
            if isinstance(stated, list):
                listed = readings.listed(name, STATED)
            else:
                listed = [readings.get(name, STATED)]
            with readings.at(name):
                numbers = [value_in(each, up.label, "a reading") for each in listed]
                mean, doubts = calibration_of(curve).mean_of(numbers, readings.where(name), name)
            self._fits.findings += doubts
            self._add(name, mean, up.label)

    def _expression(self, key: str, own: Sequence[str]) -> Expression:
        text = self._section.need(key, str)
        with self._section.at(key):
            expression = parse(text, self._scope.curves)
            known = [*own, *CONSTANTS, *self._scope.known]
            for name in expression.names:
                if name not in known:
                    raise GumlinkError(
                        f'"{name}" is not an input, nor one of {", ".join(own)}'
                        f"{suggestion(name, known)}"
                    )
        self._uses.update(set(expression.names) - set(own), expression.curves)
        return expression

    def _settled(
        self, key: str, expression: Expression, own: Mapping[str, Measured], label: str | None
    ) -> tuple[Measured, Reading]:
        """An equation at one point, and the reading of its doubtful figures for all the others."""
        where = self._section.where(key)

        def calculate(reading: Reading) -> tuple[Measured, Reading]:
            reading.where = where
            result = self._scope.evaluate(expression, own, reading)[0]
            same = label is None or parse_unit(label).dimension == result.unit.dimension
            wanted = label if same or key == "model" else None
            return calculus.reported(result, wanted, reading), reading

        with self._section.at(key):
            (result, reading), others = settle(calculate)
        self._fits.findings += [
            alternative.finding(f"it gives {shown(result)}", f"it gives {shown(other)}")
            for alternative, (other, _) in others
            if differ(result, other)
        ]
        return result, reading

    def _transformed(
        self, index: int, stated: list[list[Value]], axes: list[Axis]
    ) -> tuple[list[Value], Axis]:
        """The x or the y, after any equation that applies to every point."""
        key, axis = f"{'xy'[index]}_equation", axes[index]
        if key not in self._section.data or not stated[index]:
            return stated[index], axis
        expression = self._expression(key, "xy")
        rows = [
            {"x": axes[0].measured(x, "x"), "y": axes[1].measured(y, "y")}
            for x, y in zip(*stated, strict=True)
        ]
        largest = max(rows, key=lambda row: abs(row["xy"[index]].value))
        sample, reading = self._settled(key, expression, largest, axis.label)
        values, findings = [], []
        with self._section.at(key):
            for row in rows:
                result, found = self._scope.evaluate(expression, row, reading)
                values.append(calculus.convert(result, sample.unit, reading).magnitude)
                findings += found
        self._fits.findings += findings[:1]
        label = axis.label if parse_unit(axis.label) == sample.unit else str(sample.unit)
        return values, Axis.of(label, values)

    def _fitted(self, points: Points, form: fit.Form, unit: str) -> Curve:
        weights = self._section.get("weights", str, "full")
        with self._section.at():
            return fit.fitted(points, form, weights, self._name, self._section.where(), unit)

    def _parameter_names(self, count: int) -> list[str] | None:
        section = self._section
        if not section.data.keys() & {"intercept", "slope"}:
            names = section.listed("parameters", str) if "parameters" in section.data else None
        elif "parameters" in section.data or count != 2:
            section.fail("", "intercept and slope name a line's two; otherwise list parameters")
        else:
            names = [section.need("intercept", str), section.need("slope", str)]
        if names is not None and len(names) != count:
            section.fail("parameters", f"this polynomial has {count}, the constant term first")
        return names

    def _polynomial(self, points: Points, across: Axis, up: Axis) -> tuple[Curve, tuple[str, ...]]:
        section, x0 = self._section, self._x_value("x0", across)
        if "guess" in section.data:
            section.fail("guess", "a guess goes with a model")
        degree = section.get("degree", NUMBER, 1)
        with section.at():
            form = fit.polynomial(points, degree, x0)
            run, rise = (parse_unit(axis.label).interval for axis in (across, up))
            units = (up.label, *(str(rise / run**n) for n in range(1, len(form.names))))
        form = replace(form, names=tuple(self._parameter_names(len(form.names)) or form.names))
        curve = self._fitted(points, form, up.label)
        if "slope" in section.data and not points.uncertain:  # as in JCGM 100, H.3
            with section.at():
                names = form.names[0], form.names[1]
                line = fit_line(curve.x, curve.y, x0=x0, names=names, section=self._name)
            curve = with_line(curve, line)
        return curve, units

    def _guesses(self) -> dict[str, tuple[float, str]]:
        """Each parameter's first value, and its unit."""
        self._section.need("guess", dict)
        guess, found = self._section.section("guess"), {}
        for name in guess.data:
            stated = guess.get(name, STATED)
            with guess.at(name):
                if name in ("x", "y"):
                    raise GumlinkError("x and y are the axes, and cannot be parameters")
                text = plain_digits(stated) if isinstance(stated, str) else ""
                if match := re.fullmatch(rf"({NUMERAL})\s*(.*)", text):
                    parse_unit(match[2])
                    found[name] = finite(float(match[1]), "a guess"), match[2]
                else:
                    found[name] = finite(stated, "a guess"), ""
        return found

    def _model(self, points: Points, across: Axis, up: Axis) -> tuple[Curve, tuple[str, ...]]:
        """Without units in it, a model relates the numbers of x and y as they are tabulated."""
        section, guesses, y_unit = self._section, self._guesses(), up.label
        for key in section.data.keys() & set(_OF_POLYNOMIAL):
            section.fail(key, "this is for a polynomial, and does not go with a model")
        expression = self._expression("model", ["x", *guesses])
        for name in guesses.keys() - set(expression.names):
            section.fail(f"guess.{name}", "the model does not contain it")
        units = tuple(unit for _, unit in guesses.values())
        used = [self._scope.known[n] for n in self._uses & set(expression.names) - set(CONSTANTS)]
        if not (any(units) or any(x.unit.dimension for x in used)):
            across, up = Axis(""), Axis("")

        def terms(x: Value, parameters: Sequence[Value]) -> dict[str, Measured]:
            given = map(calculus.given, parameters, units, guesses)
            return {"x": across.measured(x, "x"), **dict(zip(guesses, given, strict=True))}

        def model(x: Value, *parameters: Value) -> Value:
            result = self._scope.evaluate(expression, terms(x, parameters), reading)[0]
            return calculus.convert(result, parse_unit(up.label), reading).magnitude

        start = [value for value, _ in guesses.values()]
        x = max((node_of(x).value for x in points.x), key=abs, default=0.0)
        trial = [Quantity(node_of(value)) for value in (x, *start)]
        reading = self._settled("model", expression, terms(trial[0], trial[1:]), up.label)[1]
        with section.at():
            form = fit.function(points, model, start)
        text = " ".join(section.data["model"].split())
        return self._fitted(
            points, replace(form, names=tuple(guesses), equation=text), y_unit
        ), units
