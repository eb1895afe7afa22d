"""What the evaluation of a comparison gives.

Numbers are plain fractions for ratios, and in the unit of the results for differences.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gumlink.comparison.checks.burns import Burns
from gumlink.comparison.checks.reconciliation import Difference
from gumlink.comparison.declared.description import Description
from gumlink.comparison.explanation import Explanation, explain
from gumlink.comparison.model.modelled import Modelled
from gumlink.core.display import Presentable
from gumlink.core.distributions import Array
from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.names import name_key
from gumlink.core.quantity import Quantity

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SampledD:
    """Monte Carlo figures of D, with its 95 % interval. `digits` is the JCGM 101 verdict."""

    mean: float
    u: float
    low: float
    high: float
    digits: int | None


@dataclass(frozen=True)
class Through:
    """A laboratory's ratios through one link: by instrument, their mean, and equation (4)."""

    link: str
    by_instrument: Mapping[str, float]
    mean: float
    spread: float | None


@dataclass(frozen=True)
class LabResult:
    """`D`, `u` and `U` are the model's.

    `basis` is "linked", "check" (a link, through the others), "bilateral" (a link that no other
    reaches) or "consensus". `quantity` is D itself, for further calculation.
    """

    lab: str
    link: bool
    eligible: bool
    basis: str
    R: float | None
    D: float
    u: float
    burns: Burns | None
    differences: tuple[Difference, ...]
    monte_carlo: SampledD | None
    through: tuple[Through, ...] = field(repr=False)
    quantity: Quantity = field(repr=False, compare=False)

    @property
    def U(self) -> float:
        return 2 * self.u

    @property
    def En(self) -> float:
        return self.D / self.U if self.u else math.nan


@dataclass(frozen=True, slots=True)
class PairResult:
    labs: tuple[str, str]
    D: float
    u: float
    burns_u: float | None
    monte_carlo_u: float | None

    @property
    def U(self) -> float:
        return 2 * self.u


@dataclass(frozen=True)
class ReferenceValue:
    """A consensus value. `u` is the larger of the estimator's own figure and the propagated one."""

    method: str
    value: float
    u: float
    tau: float | None
    u_estimator: float | None
    u_propagated: float
    weights: Mapping[str, float | None]  # of those in the reference; the median has none
    chi_squared: float
    dof: int
    p: float
    consistent_subset: tuple[str, ...]


@dataclass(frozen=True)
class Residual:
    """`instrument` is None for a link's bilateral result."""

    lab: str
    instrument: str | None
    residual: float
    u: float


@dataclass(frozen=True)
class LeastSquares:
    """`weights[lab]` holds each observation's effective weight, in the order of `residuals`."""

    chi_squared: float
    dof: int
    p: float
    residuals: tuple[Residual, ...]
    weights: Mapping[str, tuple[float, ...]] = field(repr=False)


@dataclass(frozen=True, eq=False)
class MeasurandResult:
    """Index it by a laboratory's name. `covariance` is that of the D, in the order of `labs`."""

    name: str
    labs: tuple[LabResult, ...]
    pairs: tuple[PairResult, ...] = field(repr=False)
    covariance: Array = field(repr=False)
    reference: ReferenceValue | None
    least_squares: LeastSquares | None
    model: Modelled = field(repr=False)

    def __getitem__(self, lab: str) -> LabResult:
        for result in self.labs:
            if name_key(result.lab) == name_key(lab):
                return result
        where = f' for "{self.name}"' if self.name else ""
        raise GumlinkError(
            "no results from a laboratory "
            f'"{lab}"{where}{suggestion(lab, (r.lab for r in self.labs))}'
        )

    def __iter__(self) -> Iterator[LabResult]:
        return iter(self.labs)

    def has(self, lab: str) -> bool:
        return any(name_key(result.lab) == name_key(lab) for result in self.labs)


@dataclass(frozen=True, eq=False)
class ComparisonResult(Presentable):
    """`trials` is 0, and `seed` None, if Monte Carlo was not run."""

    title: str
    measurands: tuple[MeasurandResult, ...]
    findings: tuple[Finding, ...]
    trials: int
    seed: int | None
    sampling: str
    comparison: Description = field(repr=False)

    def measurand(self, name: str | None = None) -> MeasurandResult:
        """The measurand of that name; without a name, the only one."""
        names = [measurand.name for measurand in self.measurands]
        for measurand in self.measurands:
            if len(names) == 1 if name is None else name_key(name) == name_key(measurand.name):
                return measurand
        if name is None:
            raise GumlinkError(f"name one of the measurands: {', '.join(names)}")
        raise GumlinkError(f'no measurand "{name}"{suggestion(name, filter(None, names))}')

    def explain(
        self, lab: str, other: str | None = None, *, measurand: str | None = None
    ) -> Explanation:
        """Why a laboratory's result, or a pair's, has its uncertainty: for one measurand or all."""
        names = [lab] if other is None else [lab, other]
        chosen = self.measurands if measurand is None else [self.measurand(measurand)]
        present = [m for m in chosen if all(map(m.has, names))] or chosen[:1]
        labs = [present[0][name].lab for name in names]
        return explain(self.comparison, [m.model for m in present], labs)

    def table(self) -> pd.DataFrame:
        """One row for each measurand and laboratory."""
        import pandas as pd

        rows = []
        for measurand in self.measurands:
            for r in measurand:
                row: dict[str, object] = {"measurand": measurand.name}
                for key in ("lab", "link", "eligible", "R", "D", "u", "U", "En"):
                    row[key] = getattr(r, key)
                for key in ("D", "u", "U", "u_transfer", "u_link"):
                    row[f"burns_{key}"] = getattr(r.burns, key, math.nan)
                for key in ("mean", "u", "low", "high", "digits"):
                    row[f"monte_carlo_{key}"] = getattr(r.monte_carlo, key, math.nan)
                rows.append(row)
        return pd.DataFrame(rows)

    def pairs(self) -> pd.DataFrame:
        """One row for each measurand and pair: D is the first laboratory's less the second's."""
        import pandas as pd

        columns = ["measurand", "lab", "other", "D", "u", "U", "burns_u", "monte_carlo_u"]
        rows = [
            (m.name, *p.labs, p.D, p.u, p.U, p.burns_u, p.monte_carlo_u)
            for m in self.measurands
            for p in m.pairs
        ]
        return pd.DataFrame(rows, columns=columns)

    def differences(self) -> pd.DataFrame:
        """The named terms that add up to u²(model) - u²(Burns)."""
        import pandas as pd

        rows = [
            (m.name, r.lab, d.name, d.variance)
            for m in self.measurands
            for r in m
            for d in r.differences
        ]
        return pd.DataFrame(rows, columns=["measurand", "lab", "name", "variance"])

    def covariance(self, measurand: str | None = None) -> pd.DataFrame:
        """The covariance of the degrees of equivalence."""
        import pandas as pd

        chosen = self.measurand(measurand)
        labs = [result.lab for result in chosen]
        return pd.DataFrame(chosen.covariance, index=labs, columns=labs)
