"""A comparison, and what can be done with one."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext

from gumlink.comparison.checks.simulation import DEFAULT_REPLICATES, Simulation, simulate
from gumlink.comparison.declared.anonymous import anonymised, assign_codes
from gumlink.comparison.declared.description import Description
from gumlink.comparison.evaluation import evaluate
from gumlink.comparison.explanation import Explanation, explain
from gumlink.comparison.model.assembly import build
from gumlink.comparison.results import ComparisonResult
from gumlink.comparison.what_if import WhatIf, what_if
from gumlink.core.errors import coverage_probability, located
from gumlink.core.sampling.batches import BLAS
from gumlink.core.sampling.run import DEFAULT_TRIALS, Progress, Trials


class Comparison(Description):
    """An interlaboratory comparison. `dataclasses.replace` gives a variant of one.

    results, labs, links: lists of `Result`, `Laboratory` and `Link`.
    reference: the reference laboratory, which is reached through the links or has results itself.
    parent: a `Comparison` whose reference value the links lead to, in place of a `reference`.
        With neither, the reference value is a consensus of the results.
    method: a `Method`.
    stability: for any instrument, the standard deviation of its instability.
    pilot: the laboratory whose repeated results give the other stabilities, and any drift.
    unit: for ratios, how D and U are shown, such as "ppm"; for differences, the unit of the
        results. It is one text, or a dict with one for each measurand.

    >>> results = [gl.Result("Ref", 2.000, "0.3 %"), gl.Result("A", 2.010, "0.4 %")]
    >>> gl.Comparison(results, reference="Ref").evaluate(trials=0).measurand()["A"].quantity
    0.0050 ± 0.0050
    """

    def evaluate(
        self,
        *,
        trials: Trials = DEFAULT_TRIALS,
        seed: int | None = None,
        probability: float | None = None,
        sampling: str = "random",
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> ComparisonResult:
        """Degrees of equivalence by the model, by Burns and (unless `trials=0`) by Monte Carlo.

        U is 2u or, for a coverage `probability`, k·u with k from the effective dof of each D.
        The other options are those of `monte_carlo`.

        >>> results = [gl.Result("A", 1.0, 0.3, dof=4), gl.Result("B", 2.0, 0.4, dof=4)]
        >>> a = gl.Comparison(results).evaluate(trials=0, probability=0.95).measurand()["A"]
        >>> round(a.D, 2), round(a.dof, 1), round(a.k, 2)
        (-0.36, 7.4, 2.36)
        """
        with self._threads():
            return evaluate(self, trials, seed, probability, sampling, executor, progress)

    def explain(
        self,
        lab: str,
        other: str | None = None,
        *,
        measurand: str | None = None,
        probability: float | None = None,
    ) -> Explanation:
        """Why a laboratory's result, or a pair's, has its uncertainty: for one measurand or all.

        `other` may be a laboratory of the parent comparison, or of another joined loop.

        >>> gl.read_comparison("comparisons/apmp-k4").explain("NIM", "KRISS").accounts[0].basis
        'pair'
        """
        probability = None if probability is None else coverage_probability(probability)
        models = build(self)[0]
        with located(self.where):
            return explain(self, models, (lab, other), measurand, probability)

    def simulate(
        self,
        replicates: int = DEFAULT_REPLICATES,
        *,
        seed: int = 1,
        analysed_as: Comparison | None = None,
        probability: float | None = None,
        progress: Progress | None = None,
    ) -> Simulation:
        """Draw whole comparisons from this model and see how often each method covers the truth.

        `analysed_as` analyses them under other assumptions, to show what a wrong one would cost.
        With a `probability`, the intervals are those for it in place of ±2u.

        >>> results = [gl.Result("A", 1.0, 0.3), gl.Result("B", 2.0, 0.4)]
        >>> round(gl.Comparison(results).simulate(2000, probability=0.5).rows[0].coverage, 1)
        0.5
        """
        return simulate(self, analysed_as or self, replicates, seed, probability, progress)

    def what_if(
        self, *, probability: float | None = None, progress: Progress | None = None
    ) -> WhatIf:
        """Evaluate each alternative to the pilot's judgements, one at a time, at first order.

        They are the other choices of method, each link, instrument or member left out, and each
        statement of what is shared or varies undone. `probability` is as for `evaluate`. The
        result's `variants` are ranked by their effect, and each lists the verdicts that it `flips`.

        >>> weighed = gl.read_comparison("comparisons/ccqm-k25-pcb28").what_if()
        >>> first = weighed.variants[1]
        >>> first.change, [shift.after.lab for shift in first.flips]
        ('reference_value = "hierarchical-bayes"', ['NMIJ', 'NRC'])
        """
        with self._threads():
            return what_if(self, probability, progress)

    def _threads(self) -> AbstractContextManager[None]:
        """A large consensus takes hundreds of small solves, which BLAS's threads only slow down."""
        large = self.by_consensus and len(self.results) > 100
        return BLAS.on_one_thread() if large else nullcontext()

    def anonymous(self, key: Mapping[str, str] | None = None) -> tuple[Comparison, dict[str, str]]:
        """The comparison with codes for laboratories, and the key. An earlier `key` is kept.

        >>> results = [gl.Result("North", 1.0, 0.3), gl.Result("South", 2.0, 0.4)]
        >>> draft, key = gl.Comparison(results).anonymous()
        >>> [result.lab for result in draft.results], sorted(key)
        (['Lab 1', 'Lab 2'], ['North', 'South'])
        """
        codes = assign_codes(self, key or {})
        return anonymised(self, codes), codes
