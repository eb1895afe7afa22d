"""A fit as an operation of the core, from the quantities in its data to its coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gumlink.budget.fitting import solver
from gumlink.budget.fitting.shapes import Shape, shape_from
from gumlink.budget.fitting.solver import Problem, State
from gumlink.budget.fitting.trials import Refitter
from gumlink.budget.fitting.weights import Weights
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, non_negative
from gumlink.core.procedure import Procedure, Record

_BLOCK = 2**15  # points times trials, so that the work stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Refit(Procedure):
    """`data` holds every x, every y and the givens. The inputs replace those at `positions`.

    Where the scatter `s` came from the residuals, there is one more input for each coefficient.
    The points are then first moved onto the curve, and those inputs move them off it in the ways
    that the fit can feel. This gives the usual covariance s² (J'J)⁻¹, with few sources.
    """

    kind = "curve"

    name: str
    shape: Shape
    data: Array
    positions: tuple[int, ...]
    weights: Weights
    beta: Array
    s: float | None

    def _problem(self, data: Array) -> Problem:
        n, names = len(self.weights.yy), [f"parameter {i + 1}" for i in range(len(self.beta))]
        x, y = data[:n, None], data[n : 2 * n, None]
        return Problem(self.shape, x, y, data[2 * n :], self.weights, names)

    @cached_property
    @np.errstate(all="ignore")
    def _solution(self) -> State:
        return self._problem(self.data).at(self.beta)

    @cached_property
    def _loadings(self) -> Array:
        """How each input of scatter moves the y: by one unit, as a root mean square."""
        Q = self._solution.factors[0]
        return np.asarray(Q[:, :0] if self.s is None else Q * np.sqrt(len(Q)))

    def _data(self, inputs: Array) -> Array:
        """The data of each column of inputs."""
        n, count = len(self.weights.yy), len(self.positions)
        data = np.repeat(self.data[:, None], inputs.shape[1], axis=1)
        data[list(self.positions)] = inputs[:count]
        if self.s is not None:
            data[n : 2 * n] += self._loadings @ inputs[count:] - self._solution.gap
        return data

    @np.errstate(all="ignore")
    def linearise(self, x: Array) -> tuple[Array, Array]:
        state, n, count = self._solution, len(self.weights.yy), len(self.positions)
        if len(x) != count + self._loadings.shape[1]:
            raise GumlinkError(f'"{self.name}" has the wrong number of inputs')
        moved = np.any(x[:count] != self.data[list(self.positions)]) or np.any(x[count:])
        if moved:
            state = solver.minimise(self._problem(self._data(x[:, None])[:, 0]), self.beta)
        exact = self.s is None and not (state.problem.linear and min(self.positions) >= n)
        found = (solver.sensitivities if exact else solver.gauss_newton_sensitivities)(state)
        by_scatter = found[:, n : 2 * n] @ self._loadings
        return state.beta, np.hstack([found[:, list(self.positions)], by_scatter])

    def trials(self, x: Array) -> Array:
        n = len(self.weights.yy)
        refit = Refitter(self._solution, 1.0 if self.s is None else self.s)
        width = max(16, _BLOCK // n)
        blocks = (self._data(x[:, start : start + width]) for start in range(0, x.shape[1], width))
        return np.hstack([refit(*np.split(data, [n, 2 * n])) for data in blocks])

    def record(self) -> Record:
        return {
            "name": self.name,
            "shape": self.shape.record(),
            "points": len(self.weights.yy),
            "data": self.data.tolist(),
            "positions": list(self.positions),
            "weights": self.weights.record(),
            "coefficients": self.beta.tolist(),
            "s": self.s,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        n, positions = int(record["points"]), tuple(record["positions"])
        data, beta = (np.array(record[key], dtype=float) for key in ("data", "coefficients"))
        inside = all(type(i) is int and 0 <= i < len(data) for i in positions)
        if not (inside and data.ndim == beta.ndim == 1 and len(beta) <= n <= len(data) // 2):
            raise GumlinkError("the data of a curve do not match its points")
        shape = shape_from(record["shape"], len(beta) + len(data) - 2 * n)
        s = None if record["s"] is None else non_negative(record["s"], "s")
        weights = Weights.from_record(record["weights"], n)
        return cls(str(record["name"]), shape, data, positions, weights, beta, s)
