"""The result for one measurand: its model evaluated, with Burns and Monte Carlo beside it."""

from __future__ import annotations

import math
import statistics
from dataclasses import replace

import numpy as np

from gumlink.budget.evaluation import monte_carlo_findings
from gumlink.comparison.checks import burns as formulas
from gumlink.comparison.checks import reconciliation
from gumlink.comparison.coverage import Factors
from gumlink.comparison.declared.dataset import Dataset
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import by_measurand
from gumlink.comparison.declared.figures import Figures
from gumlink.comparison.declared.spreads import link_means, spread_of_mean
from gumlink.comparison.model.consensus import Consensus
from gumlink.comparison.model.estimators import BAYES_PROBABILITY
from gumlink.comparison.model.least_squares import chi_squared_p
from gumlink.comparison.model.modelled import Modelled, Pooled
from gumlink.comparison.model.subsets import largest_consistent_subset
from gumlink.comparison.propagation import Propagation
from gumlink.comparison.results import (
    LabResult,
    LeastSquares,
    MeasurandResult,
    PairResult,
    ReferenceValue,
    Residual,
    SampledD,
    Through,
)
from gumlink.core.distributions import Array
from gumlink.core.errors import Finding, place
from gumlink.core.first_order import coverage_factor, effective_dof
from gumlink.core.sampling import run as sampling


def _u_of_differences(V: Array, firsts: int) -> list[list[float]]:
    """That of each of the first `firsts` quantities with each of them all."""
    variances = np.diag(V)[:firsts, None] + np.diag(V) - 2 * V[:firsts]
    u: list[list[float]] = np.sqrt(np.maximum(variances, 0)).tolist()
    return u


def _through(dataset: Dataset, lab: str) -> tuple[Through, ...]:
    route = dataset.routes[lab]
    if route is None:
        return ()
    means = link_means(dataset, route)
    return tuple(
        Through(
            link,
            {j: float(ratio) for j, ratio in R.items()},
            float(means[link]),
            float(spread_of_mean(R.values())) if len(R) > 1 else None,
        )
        for link, R in dataset.ratios(route).items()
    )


class Measured:
    """The result of `model`, which is one of those in the `propagation`."""

    def __init__(
        self,
        description: Description,
        model: Modelled,
        probability: float | None,
        propagation: Propagation,
    ) -> None:
        self._model, self._dataset, self._where = model, model.dataset, description.where
        self._probability, self._factors = probability, Factors(model, probability)
        self._eligible = {lab.name: lab.eligible for lab in description.labs}
        self.findings: list[Finding] = []
        self._propagation = propagation

    def result(self) -> MeasurandResult:
        model, name = self._model, self._dataset.name
        reference = self._reference(model.pooled) if model.pooled else None
        sigma_pt = self._sigma_pt(reference)
        labs = [self._scored(self._lab(lab), reference, sigma_pt) for lab in model.D]
        return MeasurandResult(
            name,
            tuple(labs),
            self._pairs(),
            self._propagation.covariance(model.D.values()),
            reference,
            self._least_squares(),
            model,
            sigma_pt,
        )

    def _lab(self, lab: str) -> LabResult:
        model, dataset = self._model, self._dataset
        quantity = model.D[lab]
        index, u = self._propagation.index(quantity), self._propagation.u(quantity)
        first_order = self._propagation.first_order
        dof, k = self._factors.of_lab(lab, first_order.components(index) if first_order else None)
        burns = formulas.degree_of_equivalence(dataset, lab)
        differences: tuple[reconciliation.Difference, ...] = ()
        if burns is not None:
            allowances = model.equation.allowances
            differences = reconciliation.of_lab(
                dataset, allowances, lab, burns, model.estimator(lab)
            )
            burns = replace(burns, k=k)
        return LabResult(
            lab,
            lab in dataset.links,
            self._eligible[lab],
            model.basis[lab],
            None if dataset.additive else 1 + quantity.value,
            quantity.value,
            u,
            burns,
            differences,
            self._sampled(lab, index, quantity.value, u),
            _through(dataset, lab),
            quantity,
            dof,
            k,
        )

    def _sigma_pt(self, reference: ReferenceValue | None) -> float | None:
        """A relative one is a share of the reference value, or else of the results' mean."""
        dataset = self._dataset
        stated = by_measurand(dataset.method.sigma_pt, dataset.names)
        if stated is None:
            return None
        level = reference.value if reference else None
        if reference is None and len({j for _, j in dataset.rows}) == 1:
            labs = [dataset.reference] if dataset.linking == "direct" else dataset.values
            level = statistics.fmean(x for lab in labs for x in dataset.values[lab].values())
        figures = Figures(dataset.additive, dataset.unit, self._where, self.findings)
        return figures.positive(stated, "method.sigma_pt", level)

    def _scored(
        self, r: LabResult, reference: ReferenceValue | None, sigma_pt: float | None
    ) -> LabResult:
        """The scores of ISO 13528, for Algorithm A or wherever there is a sigma_pt."""
        dataset = self._dataset
        if sigma_pt is None and dataset.method.reference_value != "algorithm-a":
            return r
        r = replace(r, zeta=r.D / r.u if r.u and dataset.profiles[r.lab].stated else None)
        if sigma_pt is None:
            return r
        u_assigned = None
        if reference is not None:
            u_assigned = reference.u / (1 if dataset.additive else reference.value)
        elif dataset.reference:
            u_assigned = dataset.profiles[dataset.reference].u
        z_prime = None if u_assigned is None else r.D / math.hypot(sigma_pt, u_assigned)
        return replace(r, z=r.D / sigma_pt, z_prime=z_prime)

    def _sampled(self, lab: str, index: int, D: float, u: float) -> SampledD | None:
        run, first_order = self._propagation.run, self._propagation.first_order
        if run is None:
            return None
        digits = None
        # A result that is its own reference has only rounding, and a posterior is not sampled.
        if first_order and u > 0 and self._dataset.method.reference_value != "hierarchical-bayes":
            # Only the dof that Monte Carlo samples can widen its interval.
            dof = effective_dof(
                (c, source.dof if source.distribution.name == "t" else math.inf)
                for source, c in first_order.components(index)
            )
            validation = sampling.verdict(run, index, D, u, coverage_factor(dof, run.probability))
            for finding in monte_carlo_findings(
                run, index, validation, place(lab, self._dataset.name)
            ):
                general = finding.code in ("few-trials", "too-few-trials")
                self.findings.append(replace(finding, where="Monte Carlo") if general else finding)
            digits = validation.digits
        mean, sd, low, high = (float(x[index]) for x in (run.mean, run.u, run.low, run.high))
        return SampledD(mean, sd, low, high, digits)

    def _pairs(self) -> tuple[PairResult, ...]:
        burns, paired = formulas.Pairs(self._dataset), self._model.paired
        labs, D = list(paired), [quantity.value for quantity in paired.values()]
        own, covariance = len(self._model.in_pairs), self._propagation.covariance
        u, sampled = _u_of_differences(covariance(paired.values()), own), None
        if self._propagation.run is not None:
            sampled = _u_of_differences(covariance(paired.values(), sampled=True), own)
        factors = self._factors.of_pairs(labs, own)
        return tuple(
            PairResult(
                (labs[i], labs[j]),
                D[i] - D[j],
                u[i][j],
                formula.u if (formula := burns.between(labs[i], labs[j])) else None,
                sampled[i][j] if sampled else None,
                factors[i][j - i - 1] if factors else 2.0,
            )
            for i in range(own)
            for j in range(i + 1, len(labs))
        )

    def _reference(self, pooled: Pooled) -> ReferenceValue:
        estimate, method = pooled.estimate, self._dataset.method.reference_value or ""
        u = self._propagation.u(pooled.reference)
        chi_squared, dof, subset = self._consistency(pooled)
        fixed = None if method == "median" else estimate.weights
        weights = [None] * len(pooled.members) if fixed is None else fixed.tolist()
        posterior, probability = estimate.posterior, self._probability or BAYES_PROBABILITY
        return ReferenceValue(
            method,
            pooled.reference.value,
            u,
            estimate.tau,
            estimate.u,
            math.sqrt(max(u**2 - estimate.top_up**2, 0.0)) if estimate.top_up else u,
            dict(zip(pooled.members, weights, strict=True)),
            chi_squared,
            dof,
            chi_squared_p(chi_squared, dof),
            subset,
            estimate.s_star,
            posterior.interval(probability) if posterior else None,
            pooled.joined.weights if pooled.joined else None,
        )

    def _consistency(self, pooled: Pooled) -> tuple[float, int, tuple[str, ...]]:
        """χ², its dof and the largest consistent subset. Joined loops have one χ² between them."""
        if not pooled.tested:
            return 0.0, 0, ()
        subset, exhaustive = largest_consistent_subset(pooled.x, pooled.V)
        if not exhaustive:
            message = "there are too many subsets to try; the consistent one may not be the largest"
            self.findings.append(
                Finding("subset-not-exhaustive", "note", self._dataset.name or "results", message)
            )
        names = tuple(pooled.tested[i] for i in subset)
        if pooled.joined is not None:
            return pooled.joined.chi_squared, pooled.joined.dof, names
        test = Consensus(pooled.V)
        return test.chi_squared(pooled.x), test.dof, names

    def _least_squares(self) -> LeastSquares | None:
        fit = self._model.fit
        if fit is None:
            return None
        chi_squared, dof, _ = fit.chi_squared()
        # A reference that takes part has no bilateral result; that row only fixes its bias at zero.
        keys = fit.keys[:-1] if self._dataset.linking == "direct" else fit.keys
        residuals = tuple(
            Residual(key.lab, key.item if key.kind == "result" else None, float(r), float(u))
            for key, r, u in zip(keys, *fit.residuals(), strict=False)
        )
        weights = {}
        for lab, own in self._model.fits.items():
            found = (own or fit).weights(lab)
            weights[lab] = tuple(float(found.get(key, 0.0)) for key in keys)
        return LeastSquares(chi_squared, dof, chi_squared_p(chi_squared, dof), residuals, weights)
