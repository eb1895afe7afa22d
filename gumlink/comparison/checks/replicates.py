"""Draws the observations of whole comparisons, and analyses each as a real one would be.

Every figure is an array with one entry for each replicate.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence

import numpy as np

from gumlink.comparison.checks import burns, closed_form
from gumlink.comparison.declared.dataset import Dataset, Number
from gumlink.comparison.model import least_squares
from gumlink.comparison.model.allowances import Allowances, allowances
from gumlink.comparison.model.equation import Equation, Observation
from gumlink.comparison.model.estimators import Estimator
from gumlink.comparison.model.forms import Form
from gumlink.comparison.model.modelled import Modelled
from gumlink.comparison.model.sources import Sources, loadings_of, total
from gumlink.core.distributions import Array
from gumlink.core.first_order import coverage_factor
from gumlink.core.quantity import Quantity, nodes_of
from gumlink.core.sampling.batches import draw
from gumlink.core.sampling.program import compile_program

Analysis = Iterator[tuple[str, str, Number, Number]]  # method, laboratory, D, u


class Replicates:
    """Of one measurand, or of joined loops: drawn from `truth`, and analysed as `believed`."""

    def __init__(
        self, truth: Sequence[Modelled], believed: Sequence[Modelled], probability: float | None
    ) -> None:
        self._truth, self._believed, self._probability = truth, believed, probability
        self._k = 2.0 if probability is None else coverage_factor(math.inf, probability)
        stock = truth[0].equation.sources
        observations = [q for model in truth for q in _true_observations(model, stock)]
        self._program = compile_program(nodes_of(observations))
        self.chunk = max(1, min(2500, 10**7 // sum(len(m.dataset.rows) for m in truth) ** 2))
        if believed[0].dataset.method.reference_value == "hierarchical-bayes":
            self.chunk = min(self.chunk, 100)  # each takes milliseconds, and progress should show

    def analysed(
        self, seed: int, stream: int, size: int
    ) -> Iterator[tuple[tuple[str, str, str], Number, Number]]:
        """The measurand, method and laboratory, with their D and U."""
        drawn = iter(draw(self._program, seed, stream, size))
        replicates = []
        for truth, believed in zip(self._truth, self._believed, strict=True):
            actual, assumed = truth.dataset, believed.dataset
            values = {
                lab: {
                    j: next(drawn) + _correction(actual, lab, j) - _correction(assumed, lab, j)
                    for j in own
                }
                for lab, own in actual.values.items()
            }
            replicates.append(assumed.with_values(values, {k: next(drawn) for k in actual.links}))
        for model, replicate in zip(self._believed, replicates, strict=True):
            for method, lab, D, U in self._analyse(model, replicate, replicates):
                yield (replicate.name, method, lab), D, U

    def _analyse(self, model: Modelled, replicate: Dataset, loops: Sequence[Dataset]) -> Analysis:
        pooled = model.pooled
        if pooled and pooled.estimator and not pooled.joined:
            yield from self._consensus(pooled.estimator, model.dataset, replicate)
            return
        found = linked(replicate, model) if replicate.links else _joined(model, replicate, loops)
        yield from ((method, lab, D, self._k * u) for method, lab, D, u in found)

    def _consensus(self, estimator: Estimator, believed: Dataset, replicates: Dataset) -> Analysis:
        D, U = [], []
        for x in np.array([replicates.values[lab][j] for lab, j in believed.rows]).T:
            estimate = estimator.estimate(x, rough=True)
            own_D, u = estimator.deviations(x, estimate)
            k = estimator.posterior_factors(estimate, self._probability)
            D.append(own_D)
            U.append(u * (self._k if k is None else k))
        for lab, own_D, own_U in zip(estimator.results, np.array(D).T, np.array(U).T, strict=True):
            yield "model", lab, own_D, own_U


def _correction(dataset: Dataset, lab: str, instrument: str) -> float:
    """What was taken off a value for drift. An analysis that takes off less keeps the rest."""
    lines = (line for line in dataset.drifts if line.instrument == instrument)
    return sum(line.slope * line.elapsed(lab) for line in lines)


def _true_observations(model: Modelled, stock: Sources) -> list[Quantity]:
    """Every result, then every link's value, about a truth in which all agree."""
    dataset = model.dataset
    levels = {
        j: statistics.fmean(own[j] for own in dataset.values.values() if j in own)
        for j in {j for _, j in dataset.rows}
    }
    agreeing = dataset.with_values(
        {lab: {j: levels[j] for j in own} for lab, own in dataset.values.items()},
        dict.fromkeys(dataset.links, dataset.unity),
    )
    in_parent = {
        k: R - R.value if dataset.additive else R / R.value
        for k, R in model.equation.in_parent.items()
    }
    equation = Equation(agreeing, allowances(dataset, scatter=True), stock, in_parent)
    sizes = model.pooled.estimate.excess if model.pooled else None
    excess = {} if sizes is None else dict(zip(model.D, sizes.tolist(), strict=True))
    return [
        equation.result(lab, j) + total(equation.own(lab, "excess", "excess", excess.get(lab, 0.0)))
        for lab, own in dataset.values.items()
        for j in own
    ] + [equation.link_ratio(k) for k in dataset.links]


def linked(dataset: Dataset, model: Modelled) -> Analysis:
    plain, scatter = allowances(dataset), allowances(dataset, scatter=True)
    covariance = _Covariance(model) if dataset.linking == "parent" else None

    def u(sizes: Allowances, form: Form) -> Number:
        if covariance is None:
            return np.sqrt(closed_form.variance(dataset, sizes, form))
        added = closed_form.transfer_variance(sizes, form) + closed_form.top_up_variance(
            sizes, form
        )
        return np.sqrt(covariance.variance(form) + added)

    for lab, fit in least_squares.fits(dataset, scatter)[1].items():
        if route := dataset.routes[lab]:
            D = burns.mean_ratio(dataset, route) - dataset.unity
            if burns.applies(dataset):
                yield "burns", lab, D, burns.uncertainty(dataset, route)
            yield "model", lab, D, u(plain, closed_form.lab_form(dataset, lab))
        if fit is not None:
            yield "least-squares", lab, fit.estimate(lab) - dataset.unity, u(scatter, fit.form(lab))


class _Covariance:
    """That of the observations where there is a parent, whose sources no closed form follows.

    It leaves out the transfer and link sources, which each replicate estimates for itself.
    """

    def __init__(self, model: Modelled) -> None:
        dataset, real = model.dataset, model.equation
        nothing = Allowances({}, {}, dict.fromkeys(dataset.links, 0.0), 0.0, 0.0)
        equation = Equation(dataset, nothing, real.sources, real.in_parent)
        observed = {
            Observation("result", lab, j): equation.result(lab, j) for lab, j in dataset.rows
        }
        observed |= {Observation("bilateral", k): equation.bilateral(k) for k in dataset.links}
        loadings = loadings_of(q if dataset.additive else q / q.value for q in observed.values())[1]
        self._index, self._V = {key: i for i, key in enumerate(observed)}, loadings @ loadings.T

    def variance(self, form: Form) -> Array:
        rows = [self._index[key] for key in form.observations]
        c = np.stack(np.broadcast_arrays(*form.observations.values()), -1)
        return np.asarray(np.sum(c @ self._V[np.ix_(rows, rows)] * c, axis=-1))


def _joined(model: Modelled, replicate: Dataset, loops: Sequence[Dataset]) -> Analysis:
    """The weights, and so each u, depend on the uncertainties alone, which are taken as known."""
    weights = model.pooled.joined.weights if model.pooled and model.pooled.joined else {}
    reference = sum(
        w * x
        for loop in loops
        for lab, w in weights[loop.name].items()
        for x in loop.values[lab].values()
    )
    for lab, j in replicate.rows:
        x, D = replicate.values[lab][j], model.D[lab]
        if replicate.additive:
            yield "model", lab, x - reference, D.u
        else:
            yield "model", lab, x / reference - 1, D.u / (1 + D.value) * x / reference
