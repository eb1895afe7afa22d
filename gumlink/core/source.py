"""Elementary sources of error, and groups of sources that are correlated."""

from __future__ import annotations

import itertools
import math
import os
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gumlink.core.correlation import square_root
from gumlink.core.distributions import NORMAL, Array, Distribution
from gumlink.core.errors import GumlinkError


class _Identities:
    """96 random bits for each process, so that those of two never collide, and then a count."""

    def __init__(self) -> None:
        self.renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.renew)

    def renew(self) -> None:
        self._prefix, self._count = os.urandom(12).hex(), itertools.count()

    def new(self) -> str:
        return f"{self._prefix}{next(self._count):08x}"


new_identity = _Identities().new


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a source came from."""

    laboratory: str = ""
    section: str = ""
    role: str = ""
    line: str = ""
    unit: str = ""  # of u, as a label for people; the core does not convert


NOWHERE = Origin()


@dataclass(slots=True, eq=False)
class Source:
    """An error of an estimate. Two sources with the same `id` are the same error.

    Only its `twin` is ever set later. It is not frozen, which would make it four times as slow to
    make.
    """

    name: str
    u: float
    distribution: Distribution = NORMAL
    dof: float = math.inf
    origin: Origin = NOWHERE
    id: str = field(default_factory=new_identity)
    group: Group | None = None
    index: int = 0  # its row in the group's matrix
    shift: float = 0.0  # its expectation, which is zero unless its limits are asymmetric
    original: Source | None = field(default=None, repr=False)  # if this is it under another name
    twin: Any = field(default=None, init=False, repr=False)  # its ufloat, once one is asked for

    @property
    def label(self) -> str:
        return self.name or "unnamed"

    def check_same(self, other: Source) -> None:
        """Refuse two descriptions of one source that disagree."""
        if (self.group and self.group.id) != (other.group and other.group.id):
            raise GumlinkError(
                f'"{self.label}" is used both with and without a correlation; build every '
                "result from the quantities that correlate() returned"
            )
        if (self.u, self.dof, self.distribution) != (other.u, other.dof, other.distribution):
            raise GumlinkError(
                f'"{self.label}" occurs with two different uncertainties; was a saved file edited?'
            )


@dataclass(frozen=True, slots=True, eq=False)
class Group:
    """Sources with a correlation matrix. `one_sample`: they share one estimate of variance.

    `pool` is the id of another group whose estimate of variance it shares as well. `root` is the
    square root of the matrix, where it is known better than it could be found from the matrix.
    `draws` has a row for each member, in units of its u, for Monte Carlo to pick columns from.
    """

    id: str
    correlation: Array
    one_sample: bool
    members: tuple[Source, ...] = field(default=(), repr=False)
    pool: str = ""
    root: Array | None = field(default=None, repr=False)
    draws: Array | None = field(default=None, repr=False)

    @property
    def sample(self) -> str:
        """Equal for all the groups that share one estimate of variance."""
        return self.pool or self.id

    def root_of(self, members: list[int]) -> Array:
        """The symmetric square root of the correlation matrix of some of the members."""
        if self.root is None:
            return square_root(self.correlation[np.ix_(members, members)])
        return root_of_product(self.root[members])


def root_of_product(rows: Array) -> Array:
    """The symmetric square root of rows @ rows.T, without the rounding of that product."""
    vectors, values, _ = np.linalg.svd(rows, full_matrices=False)
    return np.asarray((vectors * values) @ vectors.T)


def join(
    sources: list[Source],
    correlation: Array,
    one_sample: bool,
    identity: str | None = None,
    *,
    pool: str = "",
    root: Array | None = None,
    draws: Array | None = None,
) -> tuple[Source, ...]:
    """The same sources as members of one group."""
    matrix = correlation.copy()
    matrix.flags.writeable = False
    group = Group(identity or new_identity(), matrix, one_sample, (), pool, root, draws)
    members = tuple(replace(s, group=group, index=i, original=None) for i, s in enumerate(sources))
    object.__setattr__(group, "members", members)  # the group and its members refer to each other
    return members


def pooled(source: Source, sample: str) -> Source:
    """An independent source whose u comes from the estimate of variance named `sample`.

    That is a group's `sample`, or any new identity. The source must have that estimate's dof.
    """
    return join([source], np.ones((1, 1)), True, pool=sample)[0]


def grouped(sources: list[Source]) -> list[tuple[Group, list[int]]]:
    """Each group among `sources`, with the positions of its members in that list."""
    found: dict[str, tuple[Group, list[int]]] = {}
    for position, source in enumerate(sources):
        if source.group is not None:
            found.setdefault(source.group.id, (source.group, []))[1].append(position)
    alone = {source.id: source for source in sources if source.group is None} if found else {}
    for member in (member for group, _ in found.values() for member in group.members):
        member.check_same(alone.get(member.id, member))
    return list(found.values())
