"""What a budget and a measurement model can both do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Generic, TypeVar

from gumlink.budget.evaluation import Settings
from gumlink.core.display import Presentable
from gumlink.core.sampling.run import DEFAULT_TRIALS, Progress, Trials

if TYPE_CHECKING:
    from matplotlib.axes import Axes


R = TypeVar("R", bound=Presentable)


class Evaluable(ABC, Generic[R]):
    @abstractmethod
    def _evaluate(self, settings: Settings) -> R: ...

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
    ) -> R:
        """Each output's value, u, dof and U, checked by Monte Carlo, with the findings.

        U is for the coverage factor `k` (default 2), or for a `probability` with k from the
        effective dof. `second_order` adds the higher-order terms, and `by` groups the contributions
        by "source", "section", "role" or "intermediate". `trials=0` skips Monte Carlo; `trials`,
        `seed`, `sampling`, `executor` and `progress` are otherwise as for `monte_carlo`.

        >>> model = gl.Model({"a": gl.normal(3, 0.3), "b": gl.normal(4, 0.4)}, {"y": "a + b"})
        >>> model.evaluate(trials=0)["y"].U
        1.0
        """
        return self._evaluate(
            Settings(trials, seed, k, probability, second_order, by, sampling, executor, progress)
        )

    def plot(self, name: str | None = None, *, ax: Axes | None = None) -> Axes:
        """A chart of the contributions, to the output `name` if there are several."""
        return self.evaluate(trials=0).plot(name, ax=ax)

    def _repr_html_(self) -> str:
        return self.evaluate(trials=0)._repr_html_()
