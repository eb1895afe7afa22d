"""The covariance of the results in a consensus as cells, and its inverse."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import combinations

import numpy as np

from gumlink.core.errors import place
from gumlink.report.live.formulas import SUMPRODUCT, Cell, Formula, constant, inverse, total
from gumlink.report.live.participants import Participants
from gumlink.report.live.sheet import Column, Entry, Grid, NotLive, within

MAX_CORRELATED = 50  # results, whose covariance the sheet has to invert
_Key = tuple[Participants, str]  # a result, by its loop and its laboratory


def matrix_grid(
    caption: str, names: Sequence[str], rows: Sequence[Sequence[Entry]], note: str = ""
) -> Grid:
    columns = (Column(*column) for column in zip(names, zip(*rows, strict=True), strict=True))
    return Grid(caption, [Column("", names), *columns], note)


def inverse_cells(matrix: Sequence[Sequence[Cell]]) -> list[list[Cell]]:
    values = np.array([[cell.value for cell in row] for row in matrix])
    sizes = np.sqrt(np.diag(values))
    if not np.linalg.cond(values / np.outer(sizes, sizes)) < 1e10:
        raise NotLive("some results share all their uncertainty")
    return [[Cell(x) for x in row] for row in inverse(matrix)]


class Covariance:
    """V of the results of one or more loops, with the members of the reference values first.

    It is false if the results are independent, and then has no cells.
    """

    def __init__(self, loops: Sequence[Participants]) -> None:
        self.members = [(loop, lab) for loop in loops for lab in loop.members]
        others = [(loop, lab) for loop in loops for lab in loop.labs[len(loop.members) :]]
        self._keys = keys = self.members + others
        self.names = [place(lab, loop.dataset.name * (len(loops) > 1)) for loop, lab in keys]
        self.grids: list[Grid] = []
        self._V: dict[_Key, dict[_Key, Cell]] = {}
        holders = self._holders()
        if holders or loops[0].slope or loops[1:]:
            within(len(keys), MAX_CORRELATED, "results, some of them correlated")
            self._fill(self._shared(holders))

    def __bool__(self) -> bool:
        return bool(self._V)

    def _holders(self) -> list[list[tuple[_Key, float]]]:
        """For each source that several results have, its size in each, as the sheet shows it."""
        holders: dict[Hashable, list[tuple[_Key, float]]] = {}
        for loop, lab in self._keys:
            for source, size in loop.dataset.profiles[lab].loadings.items():
                holders.setdefault(source, []).extend(
                    [((loop, lab), size * loop.scales.u)] * bool(size)
                )
        return [group for group in holders.values() if group[1:]]

    def _shared(self, holders: list[list[tuple[_Key, float]]]) -> dict[tuple[_Key, _Key], Cell]:
        sums: dict[tuple[_Key, _Key], float] = {}
        for group in holders:
            for (a, u_a), (b, u_b) in combinations(group, 2):
                sums[a, b] = sums.get((a, b), 0.0) + u_a * u_b
        shared = {pair: Cell(x) for pair, x in sums.items()}
        if shared:
            rows = [[shared.get((a, b)) for b in self._keys] for a in self._keys]
            note = "Covariances from the budgets, in u_i's unit squared. They do not follow u_i."
            self.grids.append(matrix_grid("What is shared", self.names, rows, note))
        return shared

    def _fill(self, shared: dict[tuple[_Key, _Key], Cell]) -> None:
        keys = self._keys
        self._V = {(n, lab): dict.fromkeys(keys, Cell(n.variance[lab])) for n, lab in keys}
        for a, b in combinations(keys, 2):
            (first, i), (second, j) = a, b
            terms = [first.slope[i] * first.slope[j]] if first is second and first.slope else []
            if (a, b) in shared:
                terms.append(second.absolute(first.absolute(shared[a, b], i), j))
            above = self._V[a][b] = Cell(total(terms) if terms else constant(0))
            self._V[b][a] = Cell(above)
        rows = [list(row.values()) for row in self._V.values()]
        self.grids.append(matrix_grid("Covariance V", self.names, rows))

    def inverse(self, tau: Cell | None = None) -> list[list[Cell]]:
        """That of the members' V, with τ² added to each variance."""
        names, name = self.names[: len(self.members)], "(V + τ²)" if tau else "V"
        rows = [[self._V[a][b] for b in self.members] for a in self.members]
        if tau or self.members != self._keys:
            rows = [
                [Cell(x + tau**2 if tau and i == j else x) for j, x in enumerate(row)]
                for i, row in enumerate(rows)
            ]
            self.grids.append(matrix_grid(f"{name} of those in the reference value", names, rows))
        cells = inverse_cells(rows)
        self.grids.append(matrix_grid(f"The inverse of {name}", names, cells))
        return cells

    def with_mean(self, loop: Participants, lab: str, weights: Sequence[Cell]) -> Formula:
        """The covariance of one result with Σ w·x, for a column of the members' weights."""
        return SUMPRODUCT(weights, [self._V[member][loop, lab] for member in self.members])
