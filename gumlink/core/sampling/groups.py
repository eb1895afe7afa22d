"""Which sources Monte Carlo draws together, and by what means."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gumlink.core.distributions import NORMAL, RECTANGULAR, Array
from gumlink.core.sampling.copula import Joint, joint
from gumlink.core.sampling.samplers import Sampler
from gumlink.core.source import Source, grouped


@dataclass(frozen=True)
class Resampled:
    """Picks whole columns of stored draws, which keeps their shapes and their dependence."""

    draws: Array
    dimensions = 1

    def draw(self, sampler: Sampler) -> list[Array]:
        count = self.draws.shape[1]
        fraction = sampler.draw(RECTANGULAR) / (2 * RECTANGULAR.divisor) + 0.5
        return list(self.draws[:, np.clip((fraction * count).astype(np.intp), 0, count - 1)])


def drawn_together(
    sources: list[Source], as_normal: bool
) -> Iterator[tuple[list[Source], Joint | Resampled]]:
    """The members of each group among `sources`, with what draws them."""
    samples: dict[str, list[tuple[list[Source], Joint]]] = {}
    for group, positions in grouped(sources):
        members = [sources[p] for p in positions]
        rows = [member.index for member in members]
        if group.draws is not None and not as_normal:
            yield members, Resampled(group.draws[rows])
            continue
        together = joint(group, members, as_normal)
        if group.root is not None and (together.dof or set(together.shapes) == {NORMAL}):
            together = replace(together, root=group.root_of(rows))
        samples.setdefault(group.sample if together.dof else group.id, []).append(
            (members, together)
        )
    for parts in samples.values():
        yield parts[0] if len(parts) == 1 else _as_one(parts)


def _as_one(parts: list[tuple[list[Source], Joint]]) -> tuple[list[Source], Joint]:
    """Groups that are not correlated, but are divided by one estimate of scale."""
    from scipy.linalg import block_diag

    root = np.asarray(block_diag(*(part.root for _, part in parts)), dtype=float)
    shapes = tuple(shape for _, part in parts for shape in part.shapes)
    members = [member for own, _ in parts for member in own]
    return members, replace(parts[0][1], root=root, shapes=shapes)
