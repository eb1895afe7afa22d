"""Evaluating a comparison: by the model, by Burns and by Monte Carlo."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import combinations

from gumlink.budget.audit import lone_shared_names
from gumlink.budget.evaluation import monte_carlo_findings
from gumlink.comparison.checks import burns as formulas
from gumlink.comparison.checks import reconciliation
from gumlink.comparison.checks.review import Review
from gumlink.comparison.declared.dataset import datasets
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.spreads import link_means, spread_of_mean
from gumlink.comparison.model.consensus import Consensus
from gumlink.comparison.model.equation import Sources
from gumlink.comparison.model.least_squares import chi_squared_p
from gumlink.comparison.model.modelled import Modelled, build
from gumlink.comparison.model.subsets import largest_consistent_subset
from gumlink.comparison.results import (
    ComparisonResult,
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
from gumlink.core.errors import Finding, located, place
from gumlink.core.first_order import FirstOrder, coverage_factor, effective_dof
from gumlink.core.graph import Node
from gumlink.core.quantity import node_of
from gumlink.core.sampling import run as sampling
from gumlink.core.sampling.run import MonteCarlo, Progress, Trials

Runner = Callable[[Sequence[Node]], MonteCarlo]


def evaluate(
    description: Description,
    trials: Trials,
    seed: int | None,
    method: str,
    executor: Executor | None,
    progress: Progress | None,
) -> ComparisonResult:
    sets, found = datasets(description)
    budgets = [lab.budget for lab in description.labs if lab.budget is not None]
    found = [
        *description.findings,
        *lone_shared_names(budgets, [lab.name for lab in description.labs]),
        *found,
    ]
    if trials == 0 and description.method.reference_value == "median":
        trials = sampling.DEFAULT_TRIALS
        message = f"the median's uncertainty comes from Monte Carlo, so {trials} trials were run"
        found.append(Finding("median-needs-trials", "note", "reference_value", message))
    seed = secrets.randbits(32) if seed is None else seed
    sources, measurands, used = Sources(description), [], 0
    for number, dataset in enumerate(sets):
        with located(description.where, dataset.name):
            model = build(dataset, sources)
        runner = None
        if trials != 0:
            part = progress and partial(_part_of, progress, number, len(sets))
            runner = partial(
                sampling.sample,
                trials=trials,
                seed=seed,
                sampling=method,
                executor=executor,
                progress=part,
            )
        with located(description.where, dataset.name):
            evaluated = _Measurand(description, model, runner)
            measurands.append(evaluated.result())
        found += [*Review(description, measurands[-1]).findings(), *evaluated.findings]
        used = max(used, evaluated.run.trials if evaluated.run else 0)
    return ComparisonResult(
        description.title,
        tuple(measurands),
        tuple(dict.fromkeys(found)),
        used,
        seed if used else None,
        method,
        description,
    )


def _part_of(progress: Progress, number: int, count: int, fraction: float) -> None:
    progress((number + fraction) / count)


class _Measurand:
    def __init__(self, description: Description, model: Modelled, runner: Runner | None) -> None:
        self._model, self._dataset = model, model.dataset
        self._eligible = {lab.name: lab.eligible for lab in description.labs}
        self.findings: list[Finding] = []
        quantities = [*model.D.values(), *model.in_pairs.values()]
        if model.pooled is not None:
            quantities.append(model.pooled.reference)
        # In the order of their values, so that renaming or reordering changes no random number.
        nodes = sorted(dict.fromkeys(map(node_of, quantities)), key=lambda node: node.value)
        self._index = {node: i for i, node in enumerate(nodes)}
        self.run = runner(nodes) if runner else None
        self._median = model.pooled is not None and model.pooled.estimate is None
        if self._median and self.run is not None:
            self._covariance: Array = self.run.covariance
        else:
            self._first_order = FirstOrder(nodes)
            self._covariance = self._first_order.covariance()
        if self.run is not None and not self.run.converged:
            message = sampling.not_converged(self.run)
            self.findings.append(Finding("not-converged", "warning", self._dataset.name, message))

    def result(self) -> MeasurandResult:
        model = self._model
        rows = [self._index[node_of(q)] for q in model.D.values()]
        return MeasurandResult(
            self._dataset.name,
            tuple(map(self._lab, model.D)),
            self._pairs(),
            self._covariance[rows][:, rows],
            self._reference(),
            self._least_squares(),
            model,
        )

    def _lab(self, lab: str) -> LabResult:
        model, dataset = self._model, self._dataset
        quantity = model.D[lab]
        index = self._index[node_of(quantity)]
        u = math.sqrt(self._covariance[index, index])
        burns = formulas.degree_of_equivalence(dataset, lab) if dataset.links else None
        differences: tuple[reconciliation.Difference, ...] = ()
        if burns is not None:
            allowances = model.equation.allowances
            differences = reconciliation.of_lab(
                dataset, allowances, lab, burns, model.estimator(lab)
            )
            burns = replace(burns, **{k: float(v) for k, v in vars(burns).items() if v is not None})
        through: tuple[Through, ...] = ()
        if route := dataset.routes[lab]:
            means = link_means(dataset, route)
            through = tuple(
                Through(k, R, means[k], spread_of_mean(R.values()) if len(R) > 1 else None)
                for k, R in dataset.ratios(route).items()
            )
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
            through,
            quantity,
        )

    def _sampled(self, lab: str, index: int, D: float, u: float) -> SampledD | None:
        run = self.run
        if run is None:
            return None
        digits = None
        if not self._median and u > 0:  # a result that is its own reference has only rounding
            # U = 2u ignores dof, so only those that Monte Carlo samples widen the interval.
            dof = effective_dof(
                (c, source.dof if source.distribution.name == "t" else math.inf)
                for source, c in self._first_order.components(index)
            )
            validation = sampling.verdict(run, index, D, u, coverage_factor(dof, run.probability))
            for finding in monte_carlo_findings(
                run, index, validation, place(lab, self._dataset.name)
            ):
                general = finding.code == "few-trials"
                self.findings.append(replace(finding, where="Monte Carlo") if general else finding)
            digits = validation.digits
        mean, sd, low, high = (float(x[index]) for x in (run.mean, run.u, run.low, run.high))
        return SampledD(mean, sd, low, high, digits)

    def _pairs(self) -> tuple[PairResult, ...]:
        burns = formulas.Pairs(self._dataset)
        model, sampled = self._covariance.tolist(), self.run and self.run.covariance.tolist()

        def u(V: list[list[float]], i: int, j: int) -> float:
            return math.sqrt(max(V[i][i] + V[j][j] - 2 * V[i][j], 0.0))

        entries = [
            (lab, q.value, self._index[node_of(q)]) for lab, q in self._model.in_pairs.items()
        ]
        pairs = []
        for (a, D_a, i), (b, D_b, j) in combinations(entries, 2):
            formula = burns.between(a, b)
            pairs.append(
                PairResult(
                    (a, b),
                    D_a - D_b,
                    u(model, i, j),
                    float(formula.u) if formula else None,
                    u(sampled, i, j) if sampled else None,
                )
            )
        return tuple(pairs)

    def _reference(self) -> ReferenceValue | None:
        pooled = self._model.pooled
        if pooled is None:
            return None
        index, estimate = self._index[node_of(pooled.reference)], pooled.estimate
        u = math.sqrt(self._covariance[index, index])
        test = Consensus(pooled.V)
        chi_squared, dof = test.chi_squared(pooled.x), test.dof
        subset, exhaustive = largest_consistent_subset(pooled.x, pooled.V)
        if not exhaustive:
            message = "there are too many subsets to try; the consistent one may not be the largest"
            self.findings.append(
                Finding("subset-not-exhaustive", "note", self._dataset.name or "results", message)
            )
        weights = estimate.weights.tolist() if estimate else [None] * len(pooled.members)
        return ReferenceValue(
            self._dataset.method.reference_value or "",
            pooled.reference.value,
            u,
            estimate.tau if estimate else None,
            estimate.u if estimate else None,
            pooled.u_propagated if estimate else u,
            dict(zip(pooled.members, weights, strict=True)),
            chi_squared,
            dof,
            chi_squared_p(chi_squared, dof),
            tuple(pooled.members[i] for i in subset),
        )

    def _least_squares(self) -> LeastSquares | None:
        fit = self._model.fit
        if fit is None:
            return None
        chi_squared, dof, _ = fit.chi_squared()
        residuals = tuple(
            Residual(key.lab, key.item if key.kind == "result" else None, float(r), float(u))
            for key, r, u in zip(fit.keys, *fit.residuals(), strict=True)
        )
        weights = {}
        for lab, own in self._model.fits.items():
            found = (own or fit).weights(lab)
            weights[lab] = tuple(float(found.get(key, 0.0)) for key in fit.keys)
        return LeastSquares(chi_squared, dof, chi_squared_p(chi_squared, dof), residuals, weights)
