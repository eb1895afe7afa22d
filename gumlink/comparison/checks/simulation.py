"""How often each method's interval covers the truth, in comparisons drawn from the model.

In truth every laboratory equals the reference, so that each D is all error. The sizes of the
sources are those of the real comparison. Stabilities are taken as known; spreads are not.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from gumlink.comparison.checks.replicates import Replicates
from gumlink.comparison.checks.review import NOMINAL_COVERAGE
from gumlink.comparison.declared.dataset import Dataset
from gumlink.comparison.declared.description import Description
from gumlink.comparison.model.assembly import build, together
from gumlink.comparison.model.estimators import BAYES_PROBABILITY
from gumlink.comparison.usage import Used, what_was_used
from gumlink.core import limits
from gumlink.core.display import Presentable
from gumlink.core.distributions import Array
from gumlink.core.errors import Finding, coverage_probability, located
from gumlink.core.sampling.run import Progress, whole_number

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_REPLICATES = 10_000


@dataclass(frozen=True)
class Coverage:
    """One method for one laboratory. `sd` is the actual scatter of D, which U/k should match."""

    measurand: str
    lab: str
    link: bool
    method: str
    bias: float
    sd: float
    mean_U: float
    coverage: float
    standard_error: float


@dataclass(frozen=True, eq=False)
class Simulation(Presentable):
    """What `Comparison.simulate` gives. `nominal` is the coverage that the intervals claim.

    >>> simulation = gl.read_comparison("comparisons/euramet-k1").simulate(1000)
    >>> round(simulation.nominal, 4), simulation.rows[0].method
    (0.9545, 'burns')
    """

    title: str
    rows: tuple[Coverage, ...]
    replicates: int
    seed: int
    comparison: Description = field(repr=False)
    findings: tuple[Finding, ...] = ()
    nominal: float = NOMINAL_COVERAGE
    used: tuple[Used, ...] = ()

    def table(self) -> pd.DataFrame:
        """One row for each measurand, laboratory and method."""
        import pandas as pd

        return pd.DataFrame([asdict(row) for row in self.rows])


def simulate(
    truth: Description,
    analysis: Description,
    replicates: int,
    seed: int,
    probability: float | None,
    progress: Progress | None,
) -> Simulation:
    replicates = whole_number(replicates, "the number of replicates", 2, limits.REPLICATES)
    seed = whole_number(seed, "the seed", 0)
    probability = None if probability is None else coverage_probability(probability)
    real = {model.dataset.name: model for model in build(truth)[0]}
    assumed = real if analysis is truth else {m.dataset.name: m for m in build(analysis)[0]}
    if {n: _design(m.dataset) for n, m in real.items()} != {
        n: _design(m.dataset) for n, m in assumed.items()
    }:
        analysis.fail(
            "results", "the analysis must have the measurands, results and links of the truth"
        )
    groups, rows = together([model.dataset for model in assumed.values()]), []
    for number, group in enumerate(groups):
        names = [dataset.name for dataset in group]
        sums: dict[tuple[str, str, str], Array] = {}
        with located(truth.where, " and ".join(names)):
            drawer = Replicates([real[n] for n in names], [assumed[n] for n in names], probability)
            for stream, start in enumerate(range(0, replicates, drawer.chunk)):
                size = min(drawer.chunk, replicates - start)
                for key, D, U in drawer.analysed(seed, number * replicates + stream, size):
                    figures = np.broadcast_arrays(D, D * D, U, np.abs(D) <= U)
                    sums[key] = sums.get(key, 0.0) + np.sum(figures, axis=1)
                if progress:
                    progress((number + (start + size) / replicates) / len(groups))
        for (name, method, lab), totals in sums.items():
            link = lab in real[name].dataset.links
            rows.append(Coverage(name, lab, link, method, *_statistics(totals, replicates)))
    bayes = analysis.method.reference_value == "hierarchical-bayes"
    nominal = probability or (BAYES_PROBABILITY if bayes else NOMINAL_COVERAGE)
    findings = tuple(_undercoverage(rows, replicates, nominal))
    used = what_was_used(truth, list(real.values()))
    return Simulation(truth.title, tuple(rows), replicates, seed, truth, findings, nominal, used)


def _design(dataset: Dataset) -> object:
    return dataset.additive, dataset.linking, set(dataset.rows), set(dataset.links)


def _statistics(sums: Array, replicates: int) -> tuple[float, float, float, float, float]:
    bias, square, mean_U, covered = (float(x) / replicates for x in sums)
    sd = math.sqrt(max(square - bias**2, 0.0) * replicates / (replicates - 1))
    return bias, sd, mean_U, covered, math.sqrt(covered * (1 - covered) / replicates)


def _undercoverage(rows: list[Coverage], replicates: int, nominal: float) -> Iterator[Finding]:
    least = nominal - 4 * math.sqrt(nominal * (1 - nominal) / replicates)
    for method in dict.fromkeys(row.method for row in rows):
        low = [
            row for row in rows if row.method == method and not row.link and row.coverage < least
        ]
        if low:
            labs = ", ".join(dict.fromkeys(row.lab for row in low))
            message = (
                f"D ± U covers the truth too seldom for {labs}: as little as "
                f"{100 * min(r.coverage for r in low):.1f} %"
            )
            yield Finding("undercoverage", "warning", method, message)
