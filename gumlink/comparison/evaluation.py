"""Evaluating a comparison: by the model, by Burns and by Monte Carlo."""

from __future__ import annotations

import secrets
from concurrent.futures import Executor
from functools import partial

from gumlink.comparison.checks.review import review, said_once
from gumlink.comparison.declared.description import Description
from gumlink.comparison.measured import Measured
from gumlink.comparison.model.assembly import build, together
from gumlink.comparison.propagation import Propagation
from gumlink.comparison.results import ComparisonResult
from gumlink.comparison.usage import what_was_used
from gumlink.core.errors import Finding, coverage_probability, located
from gumlink.core.sampling import run as sampling
from gumlink.core.sampling.run import Progress, Trials


def evaluate(
    description: Description,
    trials: Trials,
    seed: int | None,
    probability: float | None,
    method: str,
    executor: Executor | None,
    progress: Progress | None,
) -> ComparisonResult:
    probability = None if probability is None else coverage_probability(probability)
    models, found = build(description)
    if trials == 0 and description.method.reference_value == "median":
        trials = sampling.DEFAULT_TRIALS
        message = f"the median's uncertainty comes from Monte Carlo, so {trials} trials were run"
        found.append(Finding("median-needs-trials", "note", "reference_value", message))
    seed = secrets.randbits(32) if seed is None else seed
    by_name = {model.dataset.name: model for model in models}
    groups = together([model.dataset for model in models])
    measurands, reviews, drawn = {}, {}, 0
    for number, group in enumerate(groups):
        runner = partial(
            sampling.sample,
            trials=trials,
            seed=seed,
            probability=probability or 0.95,
            sampling=method,
            covariance=True,
            executor=executor,
            progress=progress and partial(_part_of, progress, number, len(groups)),
        )
        names = [dataset.name for dataset in group]
        with located(description.where, " and ".join(names)):
            propagation = Propagation([by_name[n] for n in names], runner if trials != 0 else None)
        found += propagation.findings()
        for name in names:
            measured = Measured(description, by_name[name], probability, propagation)
            measurands[name] = result = measured.result()
            reviews[name] = [*review(description, result, probability), *measured.findings]
        drawn = max(drawn, propagation.run.trials if propagation.run else 0)
        if progress:
            progress((number + 1) / len(groups))
    return ComparisonResult(
        description.title,
        tuple(measurands[name] for name in by_name),
        tuple(dict.fromkeys([*found, *said_once(reviews)])),
        drawn,
        seed if drawn else None,
        method,
        description,
        probability,
        what_was_used(description, models),
    )


def _part_of(progress: Progress, number: int, count: int, fraction: float) -> None:
    progress((number + fraction) / count)
