"""How often each method's interval covers the truth, in comparisons drawn from the model.

In truth every laboratory equals the reference, so that each D is all error. The sizes of the
sources are those of the real comparison. Stabilities are taken as known; spreads are not.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from gumlink.comparison.checks import burns, closed_form
from gumlink.comparison.declared.dataset import Dataset, Number, datasets
from gumlink.comparison.declared.description import Description
from gumlink.comparison.model import least_squares
from gumlink.comparison.model.allowances import allowances
from gumlink.comparison.model.consensus import Consensus
from gumlink.comparison.model.equation import Equation, Sources, total
from gumlink.comparison.model.forms import accumulate
from gumlink.comparison.model.modelled import build, members_of
from gumlink.core import limits
from gumlink.core.display import Presentable
from gumlink.core.errors import Finding, located
from gumlink.core.first_order import FirstOrder
from gumlink.core.quantity import Quantity, nodes_of
from gumlink.core.sampling.batches import draw
from gumlink.core.sampling.program import compile_program
from gumlink.core.sampling.run import Progress, whole_number

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_REPLICATES = 10_000
NOMINAL_COVERAGE = math.erf(math.sqrt(2))  # of ±2u, for a normal distribution
Analysis = Iterator[tuple[str, str, Number, Number]]  # method, laboratory, D, u


@dataclass(frozen=True)
class Coverage:
    """One method for one laboratory. `sd` is the actual scatter of D, which U/2 should match."""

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
    title: str
    rows: tuple[Coverage, ...]
    replicates: int
    seed: int
    comparison: Description = field(repr=False)
    findings: tuple[Finding, ...] = ()

    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame([asdict(row) for row in self.rows])


def simulate(
    truth: Description, analysis: Description, replicates: int, seed: int, progress: Progress | None
) -> Simulation:
    replicates = whole_number(replicates, "the number of replicates", 2, limits.REPLICATES)
    seed = whole_number(seed, "the seed", 0)
    if "median" in (truth.method.reference_value, analysis.method.reference_value):
        analysis.fail(
            "method.reference_value",
            "a median needs a Monte Carlo run for every replicate, which simulate does not do",
        )
    real, assumed = datasets(truth)[0], datasets(analysis)[0]
    if [_design(d) for d in real] != [_design(d) for d in assumed]:
        analysis.fail(
            "results", "the analysis must have the measurands, results and links of the truth"
        )
    rows = []
    for number, (actual, believed) in enumerate(zip(real, assumed, strict=True)):
        with located(truth.where, actual.name):
            program = compile_program(nodes_of(_true_observations(actual, truth)))
            sums: dict[tuple[str, str], Number] = {}
            chunk = max(1, min(2500, 10**7 // len(actual.rows) ** 2))
            for stream, start in enumerate(range(0, replicates, chunk)):
                size = min(chunk, replicates - start)
                drawn = iter(draw(program, seed, number * replicates + stream, size))
                values = {lab: {j: next(drawn) for j in own} for lab, own in actual.values.items()}
                replicate = believed.with_values(values, {k: next(drawn) for k in actual.links})
                analysed = (
                    _linked(replicate)
                    if actual.links
                    else _consensus(believed, replicate, analysis)
                )
                for method, lab, D, u in analysed:
                    figures = np.broadcast_arrays(D, D * D, 2 * u, np.abs(D) <= 2 * u)
                    accumulate(sums, (method, lab), np.sum(figures, axis=1))
                if progress:
                    progress((number + (start + size) / replicates) / len(real))
        for (method, lab), figures in sums.items():
            bias, square, mean_U, covered = (float(x) / replicates for x in figures)
            sd = math.sqrt(max(square - bias**2, 0.0) * replicates / (replicates - 1))
            error = math.sqrt(covered * (1 - covered) / replicates)
            rows.append(
                Coverage(
                    actual.name, lab, lab in actual.links, method, bias, sd, mean_U, covered, error
                )
            )
    return Simulation(
        truth.title, tuple(rows), replicates, seed, truth, tuple(_undercoverage(rows, replicates))
    )


def _design(dataset: Dataset) -> object:
    return dataset.name, dataset.additive, set(dataset.rows), set(dataset.links)


def _true_observations(dataset: Dataset, truth: Description) -> list[Quantity]:
    """Every result, then every link's bilateral value, about a truth in which all agree."""
    pooled = build(dataset, Sources(truth)).pooled
    excess = (
        pooled.estimate.tau if pooled and pooled.estimate and dataset.method.add_excess else 0.0
    )
    levels = {
        j: statistics.fmean(own[j] for own in dataset.values.values() if j in own)
        for j in {j for _, j in dataset.rows}
    }
    agreeing = dataset.with_values(
        {lab: {j: levels[j] for j in own} for lab, own in dataset.values.items()},
        dict.fromkeys(dataset.links, dataset.unity),
    )
    equation = Equation(agreeing, allowances(dataset, scatter=True), Sources(truth))
    return [
        equation.result(lab, j) + total(equation.own(lab, "excess", "excess", excess or 0.0))
        for lab, own in dataset.values.items()
        for j in own
    ] + [equation.link_ratio(k) for k in dataset.links]


def _linked(dataset: Dataset) -> Analysis:
    plain, scatter = allowances(dataset), allowances(dataset, scatter=True)
    for lab, fit in least_squares.fits(dataset, scatter)[1].items():
        if dataset.routes[lab] is not None and (
            formula := burns.degree_of_equivalence(dataset, lab)
        ):
            yield "burns", lab, formula.D, formula.u
            form = closed_form.lab_form(dataset, lab)
            yield "model", lab, formula.D, np.sqrt(closed_form.variance(dataset, plain, form))
        if fit is not None:
            u = np.sqrt(closed_form.variance(dataset, scatter, fit.form(lab)))
            yield "least-squares", lab, fit.estimate(lab) - dataset.unity, u


def _consensus(believed: Dataset, replicates: Dataset, analysis: Description) -> Analysis:
    labs, method = list(believed.values), believed.method
    inside = [labs.index(lab) for lab in members_of(believed)]
    equation = Equation(believed, allowances(believed), Sources(analysis))
    V = FirstOrder(nodes_of(equation.result(lab, j) for lab, j in believed.rows)).covariance()
    consensus, identity = Consensus(V[np.ix_(inside, inside)]), np.eye(len(labs))
    D, u = [], []
    for x in np.array([replicates.values[lab][j] for lab, j in believed.rows]).T:
        estimate = consensus.estimate(method.reference_value or "", x[inside])
        w = estimate.weights @ identity[inside]
        total_V = V + identity * (estimate.tau or 0.0) ** 2 * method.add_excess
        top_up = max(estimate.u**2 - float(w @ total_V @ w), 0.0)
        scale, R = (1.0, np.ones(len(x))) if believed.additive else (w @ x, x / (w @ x))
        slopes = identity - np.outer(R, w)
        D.append((x - w @ x) / scale)
        u.append(np.sqrt(np.einsum("ij,ij->i", slopes @ total_V, slopes) + R**2 * top_up) / scale)
    for lab, own_D, own_u in zip(labs, np.array(D).T, np.array(u).T, strict=True):
        yield "model", lab, own_D, own_u


def _undercoverage(rows: list[Coverage], replicates: int) -> Iterator[Finding]:
    least = NOMINAL_COVERAGE - 4 * math.sqrt(NOMINAL_COVERAGE * (1 - NOMINAL_COVERAGE) / replicates)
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
