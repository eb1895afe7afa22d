"""The part of their error that all the results in a consensus have in common, and the rest.

What is common moves every result and the reference value alike. No estimator can see it in the
results' scatter, so each works on the rest, and the common part passes to the reference value.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gumlink.comparison.model.sources import Sources, Term, loadings_of
from gumlink.core.distributions import Array
from gumlink.core.quantity import Quantity, from_source


class Split:
    """Covariances of some results, of which those at the positions `inside` form the consensus.

    A source is common as far as it enters every one of those, with one sign. In a comparison of
    ratios that is judged on relative sizes, and `levels` holds the value that each result aims at.

    `whole` is the results' covariance and `rest` that without the common part. `levelled` has the
    common part at the size it has at the level: were it larger on the larger results, least
    squares would take their scatter for that source, and come out low (Peelle's puzzle).
    """

    def __init__(
        self, results: Sequence[Quantity], inside: Sequence[int], levels: Array | None
    ) -> None:
        self._sources, loadings = loadings_of(results)
        scale = np.ones(len(results)) if levels is None else np.array([x.value for x in results])
        members = (loadings / scale[:, None])[list(inside)]
        self._common = np.maximum(members.min(axis=0), 0) + np.minimum(members.max(axis=0), 0)
        self._rest = loadings - np.outer(scale, self._common)
        self._rest[np.abs(self._rest) < 1e-12 * np.abs(loadings)] = 0.0
        levelled = self._rest + np.outer(scale if levels is None else levels, self._common)
        self.whole, self.rest, self.levelled = (
            matrix @ matrix.T for matrix in (loadings, self._rest, levelled)
        )

    def common(self) -> list[Term]:
        """The common error, in working units."""
        return [
            (from_source(source), size / source.u)
            for source, size in zip(self._sources, self._common.tolist(), strict=True)
            if size
        ]

    def dof_of_rest(self, stock: Sources) -> Array:
        return stock.effective_dof(self._sources, self._rest)
