"""Each choice of `reference_value`, in plain numbers, for the model and for its simulation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gumlink.comparison.declared.dataset import Dataset
from gumlink.comparison.model import robust
from gumlink.comparison.model.bayes import Posterior
from gumlink.comparison.model.common import Split
from gumlink.comparison.model.consensus import Consensus, Estimate
from gumlink.comparison.model.equation import Equation
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError

BAYES_PROBABILITY = 0.95
ASSUME_INDEPENDENCE = ("power-moderated", "hierarchical-bayes", "algorithm-a")
_MEDIAN_CELLS = 400_000  # draws times results, for the weights of a median
_ROUGH_DRAWS = 1000


def members_of(dataset: Dataset) -> list[str]:
    """The laboratories whose results make up the reference value."""
    members = [lab for lab in dataset.values if lab not in dataset.outside_reference]
    method = dataset.method.reference_value
    if len(dataset.values) < 2 or not members:
        raise GumlinkError("a consensus needs two laboratories, and at least one in the reference")
    if method in ("hierarchical-bayes", "algorithm-a") and len(members) < 3:
        raise GumlinkError(f"{method} needs at least three results in the reference value")
    for lab in members if method != "algorithm-a" else ():
        if dataset.profiles[lab].u == 0:
            raise GumlinkError(f"{lab}'s uncertainty is zero, so it cannot be in a reference value")
    return members


def check_range(variances: Array) -> None:
    if np.max(variances) > 1e12 * np.min(variances):
        raise GumlinkError("the results' uncertainties differ by more than a factor of a million")


class Estimator:
    """For the results of one measurand, in the order of its laboratories.

    `inside` holds the positions of those in the reference value.
    """

    def __init__(self, equation: Equation) -> None:
        self._dataset = dataset = equation.dataset
        self.members = members_of(dataset)
        self.results = {lab: equation.result(lab, j) for lab, j in dataset.rows}
        position = {lab: i for i, lab in enumerate(self.results)}
        self.inside = inside = [position[lab] for lab in self.members]
        self.x = np.array([result.value for result in self.results.values()])
        levels = None if dataset.additive else np.full(len(self.x), self.x[inside].mean())
        self.split = split = Split(list(self.results.values()), inside, levels)
        self.stated = np.array([dataset.profiles[lab].stated for lab in self.results])
        self._method = dataset.method.reference_value or ""
        whole = np.diag(split.whole)
        if self._method != "algorithm-a":
            check_range(whole[inside])
        # A result whose whole error is common to all is exact, but must still have a weight.
        self._own = np.maximum(np.diag(split.rest), 1e-14 * whole[inside].min())
        self._consensus = Consensus(_among(split.levelled, inside))
        self._dof = split.dof_of_rest(equation.sources)

    def estimate(self, x: Array, *, rough: bool = False) -> Estimate:
        """From the values `x` of all the laboratories. A `rough` one is for a simulation."""
        if self._method == "hierarchical-bayes":
            return self._bayes(x, rough)
        if self._method == "algorithm-a":
            return self._algorithm_a(x)
        own = x[self.inside]
        if self._method == "median":
            return self._median(
                own, _ROUGH_DRAWS if rough else max(_MEDIAN_CELLS // len(own), 4000)
            )
        estimate = self._consensus.estimate(self._method, own, self._own[self.inside])
        weights = np.asarray(estimate.weights)
        estimate = replace(estimate, value=float(own[0] + weights @ (own - own[0])))
        if not (self._dataset.method.add_excess and estimate.tau):
            return estimate
        missing = estimate.top_up**2 - estimate.tau**2 * float(weights @ weights)
        top_up = math.sqrt(missing) if missing > 1e-12 * estimate.top_up**2 else 0.0
        return replace(estimate, top_up=top_up, excess=np.full(len(x), estimate.tau))

    def _median(self, x: Array, draws: int) -> Estimate:
        V = _among(self.split.rest, self.inside)
        weights, remainder = robust.linearised_median(x, V, draws)
        u = robust.scaled_mad(x) * math.sqrt(math.pi / (2 * len(x)))
        top_up = robust.median_top_up(x, V)
        return Estimate(weights, u, None, float(np.median(x)), top_up, remainder=remainder)

    def _algorithm_a(self, x: Array) -> Estimate:
        """A laboratory that reports no u is given the scatter of them all."""
        value, s = robust.algorithm_a(x[self.inside])
        u = 1.25 * s / math.sqrt(len(self.inside))
        excess = np.sqrt(np.maximum(s**2 - np.diag(self.split.rest), 0.0)) * ~self.stated
        return Estimate(None, u, None, value, u, excess, s_star=s)

    def _bayes(self, x: Array, rough: bool) -> Estimate:
        found = Posterior(x, np.sqrt(self._own), self._dof, self.inside, rough)
        variances = np.array([found.variance_of_result(j) for j in range(len(x))])
        excess = np.sqrt(np.maximum(variances - self._own, 0.0))
        return Estimate(None, found.sd, found.tau, found.mean, found.sd, excess, posterior=found)

    def deviations(self, x: Array, estimate: Estimate) -> tuple[Array, Array]:
        """Each laboratory's D and its u, in closed form."""
        scale = 1.0 if self._dataset.additive else estimate.value
        R = np.ones(len(x)) if self._dataset.additive else x / scale
        excess = np.zeros(len(x)) if estimate.excess is None else estimate.excess
        V, slopes = self.split.rest + np.diag(excess**2), np.eye(len(x))
        if estimate.weights is not None:
            slopes[:, self.inside] -= np.outer(R, estimate.weights)
        own = R**2 * (estimate.top_up**2 + estimate.remainder**2)
        variances = np.einsum("ij,ij->i", slopes @ V, slopes) + own
        return (x - estimate.value) / scale, np.sqrt(np.maximum(variances, 0.0)) / scale

    def posterior_factors(self, estimate: Estimate, probability: float | None) -> Array | None:
        """U/u for each laboratory, if U is the half-width of a posterior interval."""
        if estimate.posterior is None or estimate.excess is None:
            return None
        chosen, labs = probability or BAYES_PROBABILITY, range(len(self._own))
        widths = np.array([estimate.posterior.half_width(j, chosen) for j in labs])
        return np.asarray(widths / np.sqrt(self._own + estimate.excess**2 + estimate.top_up**2))

    def partly_shared(self) -> list[str]:
        """The members whose results are correlated by more than the sources common to all."""
        V = _among(self.split.rest, self.inside)
        u = np.sqrt(np.diag(V))
        correlated = np.abs(V - np.diag(np.diag(V))) > 0.1 * np.outer(u, u)
        return [lab for lab, row in zip(self.members, correlated, strict=True) if row.any()]


def _among(V: Array, positions: Sequence[int]) -> Array:
    return V[np.ix_(positions, positions)]
