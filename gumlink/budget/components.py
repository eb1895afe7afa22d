"""A budget: a list of components, all relative or all absolute."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gumlink.budget.evaluable import Evaluable
from gumlink.budget.evaluation import Settings, evaluate_outputs
from gumlink.budget.inputs import correlate
from gumlink.budget.result import BudgetResult, Measurand
from gumlink.core import limits
from gumlink.core.distributions import Distribution, shape_name
from gumlink.core.errors import (
    Finding,
    GumlinkError,
    all_of,
    choice,
    degrees_of_freedom,
    finite,
    located,
    place,
)
from gumlink.core.names import name_key
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity, from_source, weighted_sum
from gumlink.core.source import Origin, Source
from gumlink.units.meaning import Amount, Setting, amount, figure, share_unit
from gumlink.units.parsing import FRACTION, ratio_size

if TYPE_CHECKING:
    import pandas as pd

VARIES = ("never", "occasion", "reading")


@dataclass(frozen=True, init=False)
class Component:
    """One standard uncertainty of a budget: a number if absolute, text such as "0.2 %" if relative.

    `varies` defaults to "occasion" for Type A and to "never" otherwise. Components with the same
    `shared` name contain the fraction `f` of one source, and that source never varies.

    `type` is "A", "B" or "". The line contributes `sensitivity` times u. `distribution` and `dof`
    describe its error, and `section` groups it with others. `relative=True` takes a number as a
    fraction, and `unit` labels a u that is not in the budget's unit.

    >>> gl.Component("drift", "0.2 %", sensitivity=-0.5).contribution
    -0.001
    """

    name: str
    u: float
    type: str
    sensitivity: float
    distribution: str
    dof: float
    shared: str
    f: float
    varies: str
    section: str
    relative: bool
    unit: str  # of u, where it is not that of the budget
    where: str = field(compare=False, repr=False)
    written_in: str = field(default="", compare=False, repr=False)  # such as "ppm", if relative

    def __init__(
        self,
        name: str,
        u: float | str,
        *,
        type: str = "B",
        sensitivity: float = 1.0,
        distribution: str = "normal",
        dof: float = math.inf,
        shared: str = "",
        f: float = 1.0,
        varies: str = "",
        section: str = "",
        relative: bool = False,
        unit: str = "",
        where: str = "",
        written_in: str = "",
    ) -> None:
        with located(where or f'component "{name}"'):
            stated = amount(u, "an uncertainty")
            choice(type, ("A", "B", ""), "type")
            varies = varies or ("occasion" if type == "A" and not shared else "never")
            choice(varies, VARIES, "value of varies,")
            if not 0 <= finite(f, "f") <= 1:
                raise GumlinkError(f"f must be from 0 to 1, not {f:g}")
            if f != 1 and not shared:
                raise GumlinkError("f is the part of a shared source, but no shared name is given")
            if shared and varies != "never":
                raise GumlinkError(
                    f"a shared source is the same on every occasion, so it cannot vary by {varies}"
                )
            self.__dict__.update(
                name=str(name),
                u=stated.size,
                type=type,
                sensitivity=finite(sensitivity, "the sensitivity"),
                distribution=shape_name(distribution),
                dof=degrees_of_freedom(dof),
                shared=" ".join(shared.split()),
                f=float(f),
                varies=varies,
                section=section,
                relative=relative or stated.relative,
                unit=unit,
                where=where,
                written_in=written_in or share_unit(u),
            )
            if self.distribution in ("trapezoidal", "curvilinear-trapezoid"):
                raise GumlinkError(
                    f"a {self.distribution} distribution has a parameter that a table cannot "
                    "give; use a model file"
                )
            if abs(self.contribution) > limits.MAGNITUDE:
                raise GumlinkError("the uncertainty is too large to calculate with")
            _ = self.shape

    @property
    def contribution(self) -> float:
        """The sensitivity times u, with its sign."""
        return self.sensitivity * self.u

    @property
    def shape(self) -> Distribution:
        return Distribution(self.distribution, self.dof if self.distribution == "t" else 0.0)


@dataclass(frozen=True)
class Budget(Evaluable[BudgetResult]):
    """A list of `Component`s, all relative or all absolute, under a `name`.

    `value` is the result's estimate, if any. It and absolute figures are in `unit`. `u` is the
    combined uncertainty, `quantity(value)` a value that has it, and `evaluate()` the full result.

    >>> budget = gl.Budget([gl.Component("certificate", "0.3 %"), gl.Component("noise", "0.4 %")])
    >>> budget.quantity(200)
    200.0 ± 1.0
    """

    components: Sequence[Component]
    _: KW_ONLY
    name: str = "result"
    unit: str = ""
    value: float | None = None
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    files: tuple[InputFile, ...] = field(default=(), repr=False)
    # The unit in which a table printed figures that are taken to be relative, such as "ppm".
    printed_in: str = field(default="", repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "components", all_of(self.components, Component, "components"))
        if not self.components:
            raise GumlinkError(f"{self.name}: a budget needs at least one component")
        for component in self.components:
            if component.relative != self.relative:
                raise GumlinkError(
                    f'{component.where or self.name}: "{component.name}" is '
                    f"{'relative' if component.relative else 'absolute'}, but "
                    f'"{self.components[0].name}" is not; a budget is all one or all the other'
                )

    @property
    def relative(self) -> bool:
        return self.components[0].relative

    @property
    def u(self) -> float:
        """The combined standard uncertainty: a fraction, if the budget is relative."""
        return self._error.u

    def beside(self, unit: str, setting: Setting, line: Component | None = None) -> Amount:
        """What its u, or the size of one `line`, means beside a value in `unit`."""
        size = self.u if line is None else abs(line.contribution)
        if not self.relative:
            return figure(size, self.unit, unit, setting)
        own = (line and line.written_in) or self.printed_in or FRACTION
        return figure(size / (ratio_size(own) or 1.0), own, unit, setting)

    @cached_property
    def _error(self) -> Quantity:
        return errors_of([self])[0]

    def quantity(self, value: float | None = None) -> Quantity:
        """A value with this budget's uncertainty. Every call contains the same sources."""
        return with_error(self, self._error, value)

    def table(self) -> pd.DataFrame:
        """The components as read."""
        import pandas as pd

        columns = ["name", "section", "type", "u", "sensitivity", "contribution", "distribution"]
        columns += ["dof", "shared", "f", "varies"]
        rows = [[getattr(c, column) for column in columns] for c in self.components]
        return pd.DataFrame(rows, columns=columns)

    def labels(self) -> list[str]:
        """The components' names, with the type or section where a name occurs more than once."""
        types: dict[str, set[str]] = {}
        sections: dict[str, set[str]] = {}
        for c in self.components:
            types.setdefault(c.name, set()).add(c.type)
            sections.setdefault(c.name, set()).add(c.section)
        labels = []
        for c in self.components:
            detail = place(
                c.section.rpartition(" / ")[2] if len(sections[c.name]) > 1 else "",
                f"Type {c.type}" if c.type and len(types[c.name]) > 1 else "",
            )
            labels.append(f"{c.name} ({detail})" if detail else c.name)
        return labels

    def own_findings(self) -> tuple[Finding, ...]:
        """With those that hold only when the budget is evaluated outside a comparison."""
        counts = Counter(name_key(c.shared) for c in self.components if c.shared)
        repeated = {c.shared: c for c in self.components if counts[name_key(c.shared)] > 1}
        message = (
            'several lines share "{}", so they are correlated and do not add in quadrature (in '
            "a comparison, the name of a laboratory marks certificate lines instead)"
        )
        return self.findings + tuple(
            Finding("shared-within-budget", "note", c.where or self.name, message.format(name))
            for name, c in repeated.items()
        )

    def measurand(self, *, to_scale: bool = False) -> Measurand:
        """What is reported. `to_scale` says that the caller will give it a value.

        A clock's relative budget is reported as a deviation from zero, since a double cannot hold
        1 plus its errors.
        """
        if self.relative and self.value is None and not to_scale and 0 < self.u < 1e-12:
            return Measurand(self.name, self._error)
        return Measurand(self.name, self.quantity(), self.unit, (), self.relative)

    def _evaluate(self, settings: Settings) -> BudgetResult:
        findings = self.own_findings()
        return evaluate_outputs(self.name, [self.measurand()], settings, findings, self.files)


def errors_of(budgets: Sequence[Budget], prefixes: Sequence[str] = ()) -> list[Quantity]:
    """The total error of each budget. Lines with one shared name are correlated by f1 * f2."""
    lines, inputs = [], []
    for index, budget in enumerate(budgets):
        prefix = prefixes[index] if prefixes else ""
        for c, label in zip(budget.components, budget.labels(), strict=True):
            unit = c.unit or (prefix and ("relative" if budget.relative else budget.unit))
            origin = Origin("", prefix or c.section, c.type and f"Type {c.type}", c.name, unit)
            source = Source(f"{prefix}: {label}" if prefix else label, c.u, c.shape, c.dof, origin)
            lines.append((index, c))
            inputs.append(from_source(source))
    sharing: dict[str, list[int]] = {}
    for position, (_, c) in enumerate(lines):
        if c.shared:
            sharing.setdefault(name_key(c.shared), []).append(position)
    for positions in sharing.values():
        f = np.array([lines[p][1].f for p in positions])
        matrix = np.outer(f, f)
        np.fill_diagonal(matrix, 1.0)
        for p, member in zip(
            positions, correlate([inputs[p] for p in positions], matrix), strict=True
        ):
            inputs[p] = member
    return [
        weighted_sum(
            [error for (owner, _), error in zip(lines, inputs, strict=True) if owner == index],
            [c.sensitivity for c in budget.components],
        )
        for index, budget in enumerate(budgets)
    ]


def with_error(budget: Budget, error: Quantity, value: float | None) -> Quantity:
    if value is None:
        value = float(budget.relative) if budget.value is None else budget.value
    value = finite(value, "the value")
    if budget.relative and value == 0:
        raise GumlinkError("a relative budget gives a value of zero no uncertainty")
    return value * (1 + error) if budget.relative else value + error
