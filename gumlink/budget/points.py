"""One model at each row of a table of points, as a calibration certificate needs."""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gumlink.budget.evaluable import Evaluable
from gumlink.budget.evaluation import Settings
from gumlink.budget.model import Model
from gumlink.budget.result import BudgetResult
from gumlink.core.display import Presentable
from gumlink.core.errors import Finding, located, place
from gumlink.core.provenance import InputFile, distinct
from gumlink.core.quantity import Quantity
from gumlink.core.sampling.run import Progress

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class PointColumn:
    """A column of the table of points: its cells as written, and as numbers if they are such."""

    name: str
    unit: str
    texts: tuple[str, ...]
    numbers: tuple[float, ...] | None


@dataclass(frozen=True)
class Points:
    """The table, with where each row stands and what was found in reading it."""

    columns: tuple[PointColumn, ...]
    places: tuple[str, ...]
    findings: tuple[Finding, ...]

    def cells(self, row: int) -> dict[str, float | str]:
        return {c.name: (c.numbers or c.texts)[row] for c in self.columns}


@dataclass(frozen=True, eq=False)
class PointsResult(Presentable):
    """The result at each point, in the table's order. Index it by a point's position."""

    title: str
    results: tuple[BudgetResult, ...] = field(repr=False)
    points: Points = field(repr=False)
    files: tuple[InputFile, ...] = field(repr=False)

    def __getitem__(self, index: int) -> BudgetResult:
        return self.results[index]

    def __iter__(self) -> Iterator[BudgetResult]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """One that recurs from point to point is given once, at the first of them."""
        alike: dict[tuple[str, str], dict[int, list[Finding]]] = {}
        for row, result in enumerate(self.results):
            for finding in result.findings:
                alike.setdefault((finding.code, finding.where), {}).setdefault(row, []).append(
                    finding
                )
        return (*self.points.findings, *(f for rows in alike.values() for f in self._once(rows)))

    def _once(self, rows: dict[int, list[Finding]]) -> list[Finding]:
        first, *others = rows
        if len(rows) == len(self) and all(found == rows[first] for found in rows.values()):
            return rows[first]
        numbers = ", ".join(str(row + 1) for row in others[:20]) + ", ..." * bool(others[20:])
        also = f" (likewise at point{'s' * bool(others[1:])} {numbers})" * bool(others)
        where = self.points.places[first]
        return [
            replace(f, where=place(where, f.where), message=f.message + also) for f in rows[first]
        ]

    def quantities(self, name: str | None = None) -> list[Quantity]:
        """The output `name`, or the first, at each point. The common inputs correlate them."""
        return [(result[name] if name else result.outputs[0]).quantity for result in self]

    def table(self) -> pd.DataFrame:
        """One row for each point, counted from 1, and output."""
        import pandas as pd

        keys = ["name", "value", "unit", "u", "dof", "k", "U"]
        rows = [
            [row + 1, *self.points.cells(row).values(), *(getattr(output, key) for key in keys)]
            for row, result in enumerate(self)
            for output in result
        ]
        own = [
            f"{name} (input)" if name in (*keys, "point") else name for name in self.points.cells(0)
        ]
        return pd.DataFrame(rows, columns=["point", *own, *keys]).set_index("point")

    def joined(self) -> BudgetResult:
        """For saving: every output at every point, as y_1, y_2 and so on."""
        outputs = tuple(
            replace(output, name=f"{output.name}_{number}")
            for number, result in enumerate(self, 1)
            for output in result
        )
        return BudgetResult(self.title, outputs, np.empty((0, 0)), (), None, self.files)


@dataclass(frozen=True, eq=False)
class ModelOverPoints(Evaluable[PointsResult]):
    """A `Model` for each point. They hold the very same quantities for their common inputs."""

    models: Sequence[Model] = field(repr=False)
    points: Points = field(repr=False)
    files: tuple[InputFile, ...] = field(repr=False)

    def _evaluate(self, settings: Settings) -> PointsResult:
        seed = secrets.randbits(32) if settings.seed is None else settings.seed
        results = []
        for row, (model, where) in enumerate(zip(self.models, self.points.places, strict=True)):
            part = settings.progress and partial(self._part_of, settings.progress, row)
            with located(where):
                results.append(model._evaluate(replace(settings, seed=seed, progress=part)))
            if part:
                part(1.0)
        first = self.models[0]
        files = distinct([*first.files, *self.files])
        return PointsResult(first.title, tuple(results), self.points, files)

    def _part_of(self, progress: Progress, row: int, fraction: float) -> None:
        progress((row + fraction) / len(self.models))
