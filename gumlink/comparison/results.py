"""What the evaluation of a comparison gives.

Numbers are plain fractions for ratios, and in the unit of the results for differences.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from gumlink.comparison.checks.burns import Burns
from gumlink.comparison.checks.reconciliation import Difference
from gumlink.comparison.coverage import is_equivalent
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.drift import Drift
from gumlink.comparison.explanation import Explanation, explain, position_of
from gumlink.comparison.model.modelled import Modelled
from gumlink.comparison.usage import Used
from gumlink.core.display import Presentable
from gumlink.core.distributions import Array
from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.names import name_key
from gumlink.core.quantity import Quantity

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SampledD:
    """Monte Carlo figures of D. `digits` is the JCGM 101 verdict.

    `low` and `high` are its interval for the comparison's probability, or for 95 %.
    """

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
    """One degree of equivalence. `D`, `u`, `dof` and `U` = k·u are the model's.

    `basis` is "linked", "direct" (against a reference that takes part) or "consensus"; for a
    link it is "check" (through the others) or, if none reaches it, "bilateral" or "parent".
    `quantity` is D itself, for further calculation. The scores `zeta` = D/u, `z` = D/sigma_pt and
    `z_prime` are there for Algorithm A, or where the method has a sigma_pt.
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
    dof: float = math.inf
    k: float = 2.0
    zeta: float | None = None
    z: float | None = None
    z_prime: float | None = None

    @property
    def U(self) -> float:
        return self.k * self.u

    @property
    def equivalent(self) -> bool:
        """Whether |D| is within U."""
        return is_equivalent(self.D, self.U)

    @property
    def En(self) -> float:
        return self.D / self.U if self.u else math.nan


@dataclass(frozen=True)
class PairResult:
    """D is the first laboratory's less the second's, which may be in the parent or another loop."""

    labs: tuple[str, str]
    D: float
    u: float
    burns_u: float | None
    monte_carlo_u: float | None
    k: float = 2.0

    @property
    def U(self) -> float:
        return self.k * self.u

    def __setstate__(self, state: dict[str, object] | list[object]) -> None:
        # The first release pickled the values alone, in the order of the fields.
        names = (field.name for field in fields(self))
        vars(self).update(state if isinstance(state, dict) else zip(names, state, strict=False))


@dataclass(frozen=True)
class ReferenceValue:
    """A consensus value, in the unit of the results.

    `u` is `u_propagated`, from the results' own sources, with a top-up where the estimator's own
    figure, `u_estimator`, finds more scatter than those explain. `s_star` is Algorithm A's robust
    standard deviation, and `interval` that of the posterior of μ. In joined loops, `loop_weights`
    has the weights of the results in every loop, and χ² is that of them all.
    """

    method: str
    value: float
    u: float
    tau: float | None
    u_estimator: float | None
    u_propagated: float
    weights: Mapping[str, float | None]  # of those in the reference; not every estimator has any
    chi_squared: float
    dof: int
    p: float
    consistent_subset: tuple[str, ...]
    s_star: float | None = None
    interval: tuple[float, float] | None = None
    loop_weights: Mapping[str, Mapping[str, float]] | None = None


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
    sigma_pt: float | None = None

    @property
    def drift(self) -> tuple[Drift, ...]:
        """The line by which each instrument's results are corrected, if they are."""
        return self.model.dataset.drifts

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
        """Whether the laboratory has a degree of equivalence for this measurand."""
        return any(name_key(result.lab) == name_key(lab) for result in self.labs)


@dataclass(frozen=True, eq=False)
class ComparisonResult(Presentable):
    """What `Comparison.evaluate` gives. Print it, or `write` it as a report.

    `used` says in a few lines what the calculation took from the inputs. `probability` is None
    for k = 2. `trials` is 0, and `seed` None, if Monte Carlo was not run.

    >>> result = gl.read_comparison("comparisons/apmp-k4").evaluate(trials=0)
    >>> round(result.measurand()["KRISS"].U, 5)
    0.00815
    """

    title: str
    measurands: tuple[MeasurandResult, ...]
    findings: tuple[Finding, ...]
    trials: int
    seed: int | None
    sampling: str
    comparison: Description = field(repr=False)
    probability: float | None = None
    used: tuple[Used, ...] = ()

    def measurand(self, name: str | None = None) -> MeasurandResult:
        """The measurand of that name; without a name, the only one."""
        names = [measurand.name for measurand in self.measurands]
        if name is None and len(names) > 1:
            raise GumlinkError(f"name one of the measurands: {', '.join(names)}")
        return self.measurands[0 if name is None else position_of(name, names)]

    def explain(
        self, lab: str, other: str | None = None, *, measurand: str | None = None
    ) -> Explanation:
        """Why a laboratory's result, or a pair's, has its uncertainty: for one measurand or all."""
        models = [m.model for m in self.measurands]
        return explain(self.comparison, models, (lab, other), measurand, self.probability)

    def table(self) -> pd.DataFrame:
        """One row for each measurand and laboratory; with k, dof and scores where they apply."""
        import pandas as pd

        rows, further = [], further_columns(self)
        for measurand in self.measurands:
            for r in measurand:
                row: dict[str, object] = {"measurand": measurand.name}
                for key in ("lab", "link", "eligible", "R", "D", "u", "U", "En"):
                    row[key] = getattr(r, key)
                for key in ("D", "u", "U", "u_transfer", "u_link"):
                    row[f"burns_{key}"] = getattr(r.burns, key, math.nan)
                for key in ("mean", "u", "low", "high", "digits"):
                    row[f"monte_carlo_{key}"] = getattr(r.monte_carlo, key, math.nan)
                for key in further:
                    row[key] = getattr(r, key)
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


def further_columns(result: ComparisonResult) -> list[str]:
    """The figures of a `LabResult` that only some comparisons have."""
    everyone = [r for measurand in result.measurands for r in measurand]
    scores = ("zeta", "z", "z_prime")
    scored = [key for key in scores if any(getattr(r, key) is not None for r in everyone)]
    return ["k", "dof"] * any(r.k != 2 for r in everyone) + scored
