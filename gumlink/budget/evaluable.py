"""What a budget and a measurement model can both do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from gumlink.budget.evaluation import Settings
from gumlink.budget.result import BudgetResult
from gumlink.core.sampling.run import DEFAULT_TRIALS, Progress, Trials

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Evaluable(ABC):
    @abstractmethod
    def _evaluate(self, settings: Settings) -> BudgetResult: ...

    def evaluate(
        self,
        *,
        trials: Trials = DEFAULT_TRIALS,
        seed: int | None = None,
        k: float | None = None,
        probability: float | None = None,
        second_order: bool = False,
        by: str = "source",
        sampling: str = "random",
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> BudgetResult:
        """u, dof and U (for `k`, default 2, or for a `probability`), checked by Monte Carlo."""
        return self._evaluate(
            Settings(trials, seed, k, probability, second_order, by, sampling, executor, progress)
        )

    def plot(self, name: str | None = None, *, ax: Axes | None = None) -> Axes:
        """A chart of the contributions, to the output `name` if there are several."""
        return self.evaluate(trials=0).plot(name, ax=ax)

    def _repr_html_(self) -> str:
        return self.evaluate(trials=0)._repr_html_()
