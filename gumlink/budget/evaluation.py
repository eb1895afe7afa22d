"""The evaluation of a budget or a measurement model: first order, checked by Monte Carlo."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from gumlink.budget.result import BudgetResult, Measurand, Output, Sampled
from gumlink.core import contributions, limits
from gumlink.core.correlation import from_covariance
from gumlink.core.errors import Finding, GumlinkError, positive
from gumlink.core.first_order import FirstOrder
from gumlink.core.graph import Node
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import UNDEFINED_DOF, node_of
from gumlink.core.resolution import unresolved
from gumlink.core.sampling import run as sampling
from gumlink.core.sampling.copula import Unattainable
from gumlink.core.sampling.probe import doubts
from gumlink.core.sampling.run import MonteCarlo, Progress, Trials
from gumlink.core.sampling.validation import Validation


@dataclass(frozen=True)
class Settings:
    trials: Trials = 0
    seed: int | None = None
    k: float | None = None
    probability: float | None = None
    second_order: bool = False
    by: str = "source"
    sampling: str = "random"
    executor: Executor | None = None
    progress: Progress | None = None


def evaluate_outputs(
    title: str,
    measurands: Sequence[Measurand],
    settings: Settings,
    findings: Sequence[Finding] = (),
    files: tuple[InputFile, ...] = (),
) -> BudgetResult:
    if settings.k is not None and settings.probability is not None:
        raise GumlinkError("give k or a probability, not both")
    found = list(findings)
    nodes = [node_of(measurand.quantity) for measurand in measurands]
    first_order = FirstOrder(nodes)
    for index, measurand in enumerate(measurands):
        if (
            abs(measurand.quantity.value) > limits.MAGNITUDE
            or first_order.u(index) > limits.MAGNITUDE
        ):
            raise GumlinkError(
                f"{title}: {measurand.name} or its u is beyond the limit of {limits.MAGNITUDE:g}"
            )
    run = None
    if settings.trials != 0:
        try:
            run = sampling.sample(
                nodes,
                settings.trials,
                seed=settings.seed,
                probability=0.95 if settings.probability is None else settings.probability,
                sampling=settings.sampling,
                executor=settings.executor,
                progress=settings.progress,
            )
        except Unattainable as error:
            found.append(Finding("correlation-unattainable", "warning", title, str(error)))
    if run is not None and not run.converged:
        found.append(Finding("not-converged", "warning", title, sampling.not_converged(run)))
    doubted, outputs = doubts(nodes, first_order, always=True), []
    for index, measurand in enumerate(measurands):
        if doubt := doubted.get(index):
            found.append(
                Finding("near-resolution", "warning", measurand.name, doubt.message)
                if doubt.rounding
                else Finding("first-order-unreliable", "warning", measurand.name, doubt.message)
            )
        outputs.append(_output(measurand, index, first_order, run, settings, found))
    return BudgetResult(
        title,
        tuple(outputs),
        from_covariance(first_order.covariance()),
        tuple(dict.fromkeys(found)),
        None if run is None else run.seed,
        files,
    )


def _output(
    measurand: Measurand,
    index: int,
    first_order: FirstOrder,
    run: MonteCarlo | None,
    settings: Settings,
    found: list[Finding],
) -> Output:
    name, node = measurand.name, node_of(measurand.quantity)
    u, dof = first_order.u(index), first_order.dof(index)
    if not math.isfinite(u):
        u = dof = math.nan
        message = "the equation has no derivative at the estimates; use the Monte Carlo result"
        found.append(Finding("first-order-undefined", "warning", name, message))
    elif math.isnan(dof):
        message = f"{UNDEFINED_DOF}; k for a probability uses the smallest dof of any input"
        found.append(Finding("dof-undefined", "warning", name, message))
    if settings.probability is not None:
        k = sampling.safe_k(first_order, index, settings.probability)
    else:
        k = 2.0 if settings.k is None else positive(settings.k, "k")
    second_order = _second_order(node, name, found) if settings.second_order else None
    sampled = None
    if run is not None:
        k_p = sampling.safe_k(first_order, index, run.probability)
        validation = sampling.verdict(run, index, node.value, u, k_p)
        found += monte_carlo_findings(
            run, index, validation, name, _dof_hint(first_order, index, k_p)
        )
        sampled = Sampled(
            float(run.mean[index]),
            float(run.u[index]),
            float(run.low[index]),
            float(run.high[index]),
            run.shortest_of(index),
            run.trials,
            run.invalid[index],
            run.probability,
            validation.digits,
            (node.value - k_p * u, node.value + k_p * u),
            run.histogram(index),
            run.distribution(index),
        )
        found += _heavy_tails(first_order, index, name)
    return Output(
        name,
        node.value,
        measurand.unit,
        u,
        dof,
        k,
        k * u,
        settings.probability,
        second_order,
        sampled,
        measurand.relative,
        measurand.equations,
        measurand.input_units,
        tuple(contributions.budget(node, settings.by)),
        measurand.quantity,
    )


def _second_order(node: Node, name: str, found: list[Finding]) -> float | None:
    from gumlink.core.second_order import second_order

    try:
        u, doubt = second_order(node)
    except GumlinkError as error:
        found.append(Finding("second-order-undefined", "warning", name, str(error)))
        return None
    if doubt:
        found.append(Finding("second-order-assumes-normal", "warning", name, doubt))
    return u


def _dof_hint(first_order: FirstOrder, index: int, k: float) -> str:
    unsampled = any(
        c and source.dof < math.inf and source.distribution.name != "t"
        for source, c in first_order.components(index)
    )
    dof = first_order.dof(index)
    if not unsampled or not dof < 100:
        return ""
    return (
        f"; its k of {k:.2f} rests on dof that Monte Carlo does "
        'not sample unless an input has distribution "t"'
    )


def _heavy_tails(first_order: FirstOrder, index: int, name: str) -> Iterator[Finding]:
    for source, c in first_order.components(index):
        if c and (message := sampling.heavy_tails(source)):
            yield Finding("heavy-tails", "note", name, message)


def resolution_findings(
    nodes: Sequence[Node], spreads: Sequence[float], places: Sequence[str]
) -> Iterator[Finding]:
    """For each result whose standard uncertainty, in `spreads`, is lost in rounding."""
    for index, message in unresolved(nodes, spreads).items():
        yield Finding("near-resolution", "warning", places[index], message)


def monte_carlo_findings(
    run: MonteCarlo, index: int, validation: Validation, where: str, hint: str = ""
) -> Iterator[Finding]:
    if message := sampling.invalid_trials(run, index):
        yield Finding("invalid-trials", "warning", where, message)
    if message := sampling.too_few_trials(run):
        yield Finding("too-few-trials", "warning", "Monte Carlo", message)
    elif validation.digits == 0:
        message = "Monte Carlo does not validate the first-order interval (JCGM 101, clause 8)"
        yield Finding("not-validated", "warning", where, message + hint)
    elif not validation.conclusive:
        message = f"{run.trials} trials are too few to be sure of the Monte Carlo verdict's digits"
        yield Finding("few-trials", "note", where, message)
