"""One call of a Python function as an operation on quantities."""

from __future__ import annotations

import math
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from gumlink.core.arrays.steps import ArrayProcedure, compressed
from gumlink.core.covariance import Sparse
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, located
from gumlink.core.procedure import Procedure
from gumlink.core.wrapping.differences import Slopes, slopes
from gumlink.core.wrapping.layout import Slot, filled, flattened, layout_of, leaves

DERIVATIVES = 10**7  # of one call: its uncertain numbers times those that it returns
_UNSTABLE, _BENT = 0.01, 0.2  # of an output's u
_FEW = 7  # trials on which a function is first offered arrays
# A library may keep state between calls, so only one thread at a time is inside any function.
_ONE_AT_A_TIME = threading.RLock()


class BlackBox(Procedure):
    """`arguments` is (positional, keywords), with a Slot for each that differs between trials.

    `x` and `u` have a row for each real number in those, and a column for each point at which the
    function is applied. A row of `u` is NaN for a plain number, which needs no derivative.
    """

    def __init__(
        self, function: Callable[..., Any], name: str, arguments: Any, x: Array, u: Array
    ) -> None:
        self.name, self._function, self._arguments, self.u = name, function, arguments, u
        with located(f'"{name}"'):
            self.layout = layout_of(self._at_the_estimates(x[:, 0]))
            self._slots: list[Slot] = leaves(self.layout)
            self._size = sum(slot.size for slot in self._slots)
            if not self._size:
                raise GumlinkError("it returns no number")
            if self._size * x.size > DERIVATIVES:
                raise GumlinkError(
                    f"it would need more than the limit of {DERIVATIVES} derivatives"
                )
            self._first = x, *self._differentiated(x)
            for point in np.flatnonzero(~np.isfinite(self._first[1]).all(axis=0))[:1]:
                with located(f"element {point}" * (x.shape[1] > 1)):
                    self._at_the_estimates(x[:, point])
                    raise GumlinkError("it has no finite value at the estimates")

    def _at_the_estimates(self, x: Array) -> Any:
        try:
            return self._call(x.tolist())
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise GumlinkError(f"it fails at the estimates with {cause}") from error

    def __getstate__(self) -> dict[str, Any]:
        """A decorated function is pickled by way of its wrapper, which has taken its name."""
        module = sys.modules.get(getattr(self._function, "__module__", ""))
        named = getattr(module, getattr(self._function, "__qualname__", ""), None)
        decorated = getattr(named, "__wrapped__", None) is self._function
        return vars(self) | ({"_function": named} if decorated else {})

    def _call(self, flat: Sequence[Any]) -> Any:
        positional, keywords = filled(self._arguments, flat, Slot.numbers)
        with np.errstate(all="ignore"):
            return self._function(*positional, **keywords)

    def _one(self, x: list[float]) -> Array:
        """The outputs of one trial. Whatever the function raises, it has no value there."""
        try:
            return flattened(self._call(x), self._slots)
        except Exception:
            return np.full(self._size, np.nan)

    def _differentiated(self, x: Array) -> tuple[Array, Slopes]:
        """The values, and slopes that are indexed by input, output and point."""
        values = self.trials(x)

        def column(i: int) -> Slopes:
            def along(row: Array) -> Array:
                return self.trials(np.vstack([x[:i], row, x[i + 1 :]]))

            if np.isnan(self.u[i, 0]):
                return Slopes(*np.zeros((3, *values.shape)))
            return slopes(along, x[i], self.u[i])

        return values, Slopes(*np.stack([column(i) for i in range(len(x))], axis=1))

    def at_points(self, x: Array) -> tuple[Array, Array]:
        """The values by output and point, and the derivatives by input, output and point."""
        same = np.array_equal(x, self._first[0])
        values, found = self._first[1:] if same else self._differentiated(x)
        return values, found.slope

    def linearise(self, x: Array) -> tuple[Array, Array]:
        values, slope = self.at_points(x[:, None])
        return values[:, 0], slope[..., 0].T

    @np.errstate(all="ignore")
    def doubt(self, names: Sequence[str]) -> str | None:
        """What is wrong with the derivatives at the estimates, for an output that it matters to."""
        _, values, found = self._first
        slope, error, secant = (np.nan_to_num(part * self.u[:, None]) for part in found)
        u, rounding = np.linalg.norm(slope, axis=0), 1e3 * np.spacing(np.abs(values))
        for excess, fault in (
            (error - _UNSTABLE * u, "changes with the step"),
            (np.abs(secant - slope) - _BENT * u, "does not hold over that input's uncertainty"),
        ):
            if np.any(excess > rounding):
                name = names[int(np.argmax(np.max(excess - rounding, axis=(1, 2))))]
                return (
                    f'the numerical derivative of "{self.name}" with respect to {name} is '
                    f"unstable: it {fault}. The function may round, be noisy, jump or bend there; "
                    "use monte_carlo(), not first order"
                )
        return None

    def trials(self, x: Array) -> Array:
        slots = [*self._slots, *(s for s in leaves(self._arguments) if type(s) is Slot)]
        whole = not any(slot.shape for slot in slots)
        with _ONE_AT_A_TIME:
            if whole and x.shape[1] > _FEW and self._at_once(x[:, :_FEW]) is not None:
                rows = self._at_once(x)
                if rows is not None:
                    return rows
            return self._one_by_one(x)

    def _at_once(self, x: Array) -> Array | None:
        """The function of whole rows, if that gives what it does for single trials.

        It is checked on the extremes of each input, since a branch on a whole array shows there.
        """
        try:
            rows = flattened(self._call(list(x.copy())), self._slots, x.shape[1:])
        except Exception:
            return None
        checked = np.unique(np.r_[0, 1, x.argmin(axis=1), x.argmax(axis=1)])
        single, together = self._one_by_one(x[:, checked]), rows[:, checked]
        finite = np.isfinite(single)
        with np.errstate(all="ignore"):
            known = np.where(finite, single, np.nan)
            spread = np.fmax.reduce(known, axis=1) - np.fmin.reduce(known, axis=1)
            near = np.abs(single - together) <= 1e-6 * spread[:, None] + 1e-14 * np.abs(single)
        return rows if np.all(np.where(finite, near, ~np.isfinite(together))) else None

    def _one_by_one(self, x: Array) -> Array:
        """Real numbers as arguments and one as the result is the usual case, and is made quick."""
        positional, keywords = self._arguments
        given, names, count = [*positional, *keywords.values()], list(keywords), len(positional)
        places = [i for i, item in enumerate(given) if _is_real_number(item)]
        if len(places) < len(x) or not _is_real_number(self.layout):
            return np.array([self._one(trial) for trial in x.T.tolist()]).T
        columns: list[Iterable[Any]] = [repeat(item) for item in given]
        for place, row in zip(places, x.tolist(), strict=True):
            columns[place] = row
        results, f = [], self._function
        with np.errstate(all="ignore"):
            for trial in zip(*columns, strict=False):
                try:
                    named = dict(zip(names, trial[count:], strict=True)) if names else {}
                    result = f(*trial[:count], **named)
                    results.append(result if type(result) is float else _real(result))
                except Exception:
                    results.append(math.nan)
        return np.array([results])


class Pointwise(ArrayProcedure):
    """A black box at each of its points. Inputs and outputs are whole arrays, end to end."""

    def __init__(self, box: BlackBox) -> None:
        self.name, self._box = box.name, box

    def trials(self, x: Array) -> Array:
        return self._box.trials(x.reshape(len(self._box.u), -1)).reshape(-1, x.shape[1])

    def jacobian(self, x: Array) -> Sparse:
        slope = self._box.at_points(x.reshape(self._box.u.shape))[1].transpose(1, 2, 0)
        outputs, points, inputs = slope.shape
        columns = np.tile(np.arange(len(x)).reshape(inputs, points).T.ravel(), outputs)
        return compressed(slope.ravel(), columns, inputs * np.arange(outputs * points + 1), len(x))


def _is_real_number(item: object) -> bool:
    return type(item) is Slot and item == Slot((), False)


def _real(result: Any) -> float:
    return float(result.real) if result.imag == 0 else math.nan
