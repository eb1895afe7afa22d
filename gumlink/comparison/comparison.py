"""A comparison, and what can be done with one."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor

from gumlink.comparison.checks.simulation import DEFAULT_REPLICATES, Simulation, simulate
from gumlink.comparison.declared.anonymous import anonymised, assign_codes
from gumlink.comparison.declared.description import Description
from gumlink.comparison.evaluation import evaluate
from gumlink.comparison.explanation import Explanation
from gumlink.comparison.results import ComparisonResult
from gumlink.core.sampling.run import DEFAULT_TRIALS, Progress, Trials


class Comparison(Description):
    """Results, laboratories and links. `dataclasses.replace` gives a variant of one.

    `stability` holds each instrument's, `unit` says how D and U are shown, and the `pilot`'s
    repeated results give the stabilities that are not stated.
    """

    def evaluate(
        self,
        *,
        trials: Trials = DEFAULT_TRIALS,
        seed: int | None = None,
        sampling: str = "random",
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> ComparisonResult:
        """Degrees of equivalence by the model, by Burns and (unless `trials=0`) by Monte Carlo."""
        return evaluate(self, trials, seed, sampling, executor, progress)

    def explain(
        self, lab: str, other: str | None = None, *, measurand: str | None = None
    ) -> Explanation:
        """Why a laboratory's result, or a pair's, has its uncertainty."""
        return self.evaluate(trials=0).explain(lab, other, measurand=measurand)

    def simulate(
        self,
        replicates: int = DEFAULT_REPLICATES,
        *,
        seed: int = 1,
        analysed_as: Comparison | None = None,
        progress: Progress | None = None,
    ) -> Simulation:
        """Draw whole comparisons from this model and see how often each method covers the truth.

        `analysed_as` analyses them under other assumptions, to show what a wrong one would cost.
        """
        return simulate(self, analysed_as or self, replicates, seed, progress)

    def anonymous(self, key: Mapping[str, str] | None = None) -> tuple[Comparison, dict[str, str]]:
        """The comparison with codes for laboratories, and the key. An earlier `key` is kept."""
        codes = assign_codes(self, key or {})
        return anonymised(self, codes), codes
