"""The inputs of a model file, in each of their forms."""

from __future__ import annotations

from gumlink.budget import inputs
from gumlink.budget.calculation import differ, shown
from gumlink.budget.components import Budget, errors_of, with_error
from gumlink.core import limits
from gumlink.core.complex_numbers.quantities import ComplexQuantity, pair
from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.names import name_key
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity
from gumlink.files import archive
from gumlink.files.correlation_sections import correlated
from gumlink.files.stated_inputs import StatedInput, settled
from gumlink.files.toml_file import NUMBER, STATED, Section
from gumlink.sheets.content import read_file
from gumlink.tables.budget_file import one_budget
from gumlink.units import calculus
from gumlink.units.measured import Measured, Number
from gumlink.units.parsing import parse_unit
from gumlink.units.readings import Reading, settle
from gumlink.units.scales import thermal_kind

_COMMON = ("unit", "section", "description")
_FORMS = {  # the key that marks each form of input, and the others that it takes
    "observations": ("value", "pooled_sd", "dof", "group"),
    "budget": ("value",),
    "saved": ("name",),
    "parameters": ("distribution", "dof"),
    "limits": ("value", "distribution", "dof"),
    "value": ("u", "U", "k", "half_width", "distribution", "dof", "beta", "d", "r"),
}
INPUT_KEYS = tuple(
    dict.fromkeys([*_COMMON, *_FORMS, *(key for keys in _FORMS.values() for key in keys)])
)


class Inputs:
    """`units` holds the labels of those that have one, and `thermal` what saved ones remember."""

    def __init__(self, top: Section, findings: list[Finding]) -> None:
        self._top, self.findings = top, findings
        self.quantities: dict[str, Number] = {}
        self.units: dict[str, str] = {}
        self.thermal: dict[str, str] = {}
        self.files: list[InputFile] = []
        self._groups: dict[str, dict[str, list[float]]] = {}
        self._budgets: dict[str, tuple[Section, Budget]] = {}
        for name, stated in top.section("inputs").data.items():
            data = stated if isinstance(stated, dict) else {"value": stated}
            self._read(name, Section(top.content, f"inputs.{name}", data, INPUT_KEYS))
        self._join_groups()
        self._join_budgets()
        self.quantities |= correlated(top, self.quantities, findings)

    @property
    def shared(self) -> set[str]:
        """The keys of the sources that its tables name."""
        budgets = (budget for _, budget in self._budgets.values())
        return {name_key(c.shared) for budget in budgets for c in budget.components if c.shared}

    def _read(self, name: str, section: Section) -> None:
        form = next((key for key in _FORMS if key in section.data), None)
        if form is None:
            section.fail("", "an input needs a value, observations, or a saved result")
        for key in section.data.keys() - {form, *_FORMS[form], *_COMMON}:
            section.fail(key, f"this does not go with {form}")
        if label := section.get("unit", str, ""):
            self.units[name] = label
            with section.at("unit"):
                parse_unit(label)
        self.quantities[name] = 0.0  # holds the input's place in the order
        if form == "budget":
            self._from_budget(name, section)
        elif form == "saved":
            self.quantities[name] = self._saved(name, section).named(name)
        elif form == "observations":
            self.quantities[name] = self._observed(name, section)
        elif isinstance(section.data.get("value"), list):
            self.quantities[name] = StatedInput(name, section, self.findings).complex_quantity()
        else:
            self.quantities[name] = StatedInput(name, section, self.findings).quantity()

    def _from_budget(self, name: str, section: Section) -> None:
        path, options = section.table_file("budget")
        with section.at("budget"):
            budget = one_budget(read_file(path), options)
        self._budgets[name] = section, budget
        self.findings += budget.own_findings()
        self.files += budget.files

    def _join_budgets(self) -> None:
        """All at once, since lines of different tables may share a source."""
        errors = errors_of([budget for _, budget in self._budgets.values()], list(self._budgets))
        for (name, (section, budget)), error in zip(self._budgets.items(), errors, strict=True):
            value, label = section.need("value", NUMBER), self.units.get(name, "")
            with section.at("budget"):
                meant = settled(
                    budget.beside(label, "input"), value, section, "budget", self.findings
                )
                scale = meant.absolute(float(value)) / budget.u if budget.u else 1.0
            with section.at():
                if meant.relative:
                    self.quantities[name] = with_error(budget, error, value).named(name)
                else:
                    self.quantities[name] = (value + error * float(f"{scale:.14g}")).named(name)

    def _saved(self, name: str, section: Section) -> Quantity | ComplexQuantity:
        path, wanted = section.content.beside(section.get("saved", str)), section.get("name", str)
        with section.at("saved"):
            content = read_file(path, limits.ARCHIVE_BYTES)
            saved = _with_pairs(archive.decode(content))
            wanted = wanted or (next(iter(saved)) if len(saved) == 1 else name)
            if wanted not in saved:
                raise GumlinkError(
                    f'{content.name} holds no "{wanted}"{suggestion(wanted, saved)}; choose with '
                    "name"
                )
            self.files.append(content.record())
            quantity, label, thermal = saved[wanted]
            if not isinstance(quantity, Quantity | ComplexQuantity):
                raise GumlinkError(f'"{wanted}" is an array, but the input of a model is one value')
            self.thermal[name] = thermal
            if label and name in self.units:
                stored = calculus.given(quantity, label, name, thermal=thermal)
                return self._converted(stored, section)
        if label:
            self.units[name] = label
        elif name in self.units:
            message = (
                f'"{wanted}" was saved without a unit, and is taken to be in {self.units[name]}; '
                "the argument units of gl.save records one"
            )
            self.findings.append(Finding("unit-assumed", "warning", section.where("unit"), message))
        return quantity

    def _converted(self, stored: Measured, section: Section) -> Quantity | ComplexQuantity:
        """A saved result in the unit that this file gives it."""
        unit = parse_unit(self.units[stored.name])

        def convert(reading: Reading) -> Measured:
            reading.where = section.where("unit")
            return calculus.convert(stored, unit, reading)

        result, others = settle(convert)
        self.findings += [
            alternative.finding(f"it is {shown(result)}", f"it is {shown(other)}")
            for alternative, other in others
            if differ(result, other)
        ]
        if self.thermal[stored.name] != "either":
            self.thermal[stored.name] = thermal_kind(result)
        return result.number if isinstance(result.number, ComplexQuantity) else result.parts[""]

    def _observed(self, name: str, section: Section) -> Quantity:
        values, group = section.listed("observations", NUMBER), section.get("group", str)
        value, heading = section.get("value", NUMBER), section.get("section", str, "")
        pooled, dof = section.get("pooled_sd", STATED), section.get("dof", NUMBER)
        if isinstance(pooled, str) and values:
            mean = sum(values) / len(values)
            pooled = StatedInput(name, section, self.findings).figure("pooled_sd", mean)
        with section.at():
            quantity = inputs.type_a(values, pooled_sd=pooled, dof=dof, name=name, section=heading)
            allowed = 0.1 * quantity.u + 1e-12 * abs(value or 0)
            if value is not None and not abs(value - quantity.value) <= allowed:
                raise GumlinkError(
                    f"the value differs from the mean of the observations, {quantity.value:.12g}"
                )
            if group is not None and pooled is not None:
                raise GumlinkError("simultaneous observations take no pooled_sd")
        if group is not None:
            self._groups.setdefault(group, {})[name] = values
        return quantity

    def _join_groups(self) -> None:
        for group, series in self._groups.items():
            with self._top.at(f'inputs (group "{group}")'):
                if len(series) < 2:
                    raise GumlinkError(
                        "a group of simultaneous observations needs two inputs or more"
                    )
                self.quantities |= inputs.simultaneous(series, section=group)


def _with_pairs(saved: dict[str, archive.Saved]) -> dict[str, archive.Saved]:
    """The outputs Z.real and Z.imag of a model also make the complex Z."""
    paired = dict(saved)
    for name in [name.removesuffix(".real") for name in saved if name.endswith(".real")]:
        real, imag = saved[f"{name}.real"], saved.get(f"{name}.imag")
        if imag and isinstance(real.quantity, Quantity) and isinstance(imag.quantity, Quantity):
            paired.setdefault(name, real._replace(quantity=pair(real.quantity, imag.quantity)))
    return paired
