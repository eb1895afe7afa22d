"""Quantities in pandas' labelled containers, and the accessor `.gum`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from gumlink.core.arrays.array import QuantityArray, shaped, wrap
from gumlink.core.arrays.column import Column, calculate_columns
from gumlink.core.arrays.ufuncs import calculate
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError
from gumlink.core.operations import correlation, covariance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Labelled: TypeAlias = "pd.Series[Any] | pd.DataFrame"


def series(quantities: QuantityArray, index: pd.Index[Any]) -> pd.Series[Any]:
    return pd.Series(Column.of(quantities), index=index)


def labelled_like(model: Labelled, present: QuantityArray, gaps: np.ndarray) -> Labelled:
    """A Series or DataFrame like `model` that has the elements `present` wherever no gap is."""
    if gaps.shape != model.shape:
        raise GumlinkError(f"the shape {gaps.shape} does not fit a table of {model.shape}")
    return _like(model, Column.around(present, gaps.ravel()))


def _like(model: Labelled, cells: Column) -> Labelled:
    if isinstance(model, pd.Series):
        return pd.Series(cells, index=model.index, name=model.name)
    count = model.shape[1]
    table = pd.DataFrame({i: cells[i::count].copy() for i in range(count)}, index=model.index)
    return table.set_axis(model.columns, axis=1)


def calculate_labelled(name: str, operands: Sequence[Any]) -> Any:
    """A ufunc on one Series or DataFrame and one quantity or array."""
    if name == "matmul":
        return calculate(name, *(wrap(shaped(x)) for x in operands))
    model = next(x for x in operands if isinstance(x, pd.Series | pd.DataFrame))
    if isinstance(model, pd.Series):
        return _like(
            model, calculate_columns(name, [x.array if x is model else x for x in operands])
        )
    return _like(model, _by_cell(name, [x.to_numpy() if x is model else x for x in operands]))


def _by_cell(name: str, operands: Sequence[Any]) -> Any:
    shape = np.broadcast_shapes(*map(np.shape, operands))
    cells = [np.broadcast_to(x, shape).ravel() if np.ndim(x) else x for x in operands]
    return calculate_columns(name, cells)


def calculate_for_pandas(name: str, operands: Sequence[Any]) -> Any:
    """A ufunc on the ndarray inside a Series, or on a block of a DataFrame, which takes objects."""
    if name == "matmul":
        return calculate(name, *operands)
    shape = np.broadcast_shapes(*map(np.shape, operands))
    cells = _by_cell(name, operands)
    return cells if len(shape) == 1 else np.asarray(cells).reshape(shape)


@pd.api.extensions.register_series_accessor("gum")
class Accessor:
    """`column.gum`: the figures of a column of quantities, as ordinary columns of floats.

    A missing quantity gives NaN.

    >>> import pandas as pd
    >>> dose = gl.normal(pd.Series([10.0, None, 30.0]), "1 %")
    >>> dose.gum.value.tolist(), dose.gum.u.tolist()
    ([10.0, nan, 30.0], [0.1, nan, 0.3])
    """

    def __init__(self, column: pd.Series[Any]) -> None:
        try:
            Column.of(column)
        except GumlinkError as error:
            raise AttributeError(f".gum is for a column of quantities: {error}") from None
        self._series = column

    @property
    def _column(self) -> Column:
        return Column.of(self._series)

    def _labelled(self, figures: Array) -> pd.Series[float]:
        numbers = np.full(len(self._series), np.nan)
        numbers[~self._column.isna()] = figures
        return pd.Series(numbers, index=self._series.index, name=self._series.name)

    @property
    def array(self) -> QuantityArray:
        """The column as a QuantityArray. It must have no missing values."""
        return self._column.complete().flatten()

    @property
    def value(self) -> pd.Series[float]:
        """The estimates."""
        return self._labelled(self._column.present().value)

    @property
    def u(self) -> pd.Series[float]:
        """The standard uncertainties, to first order."""
        return self._labelled(self._column.present().u)

    @property
    def dof(self) -> pd.Series[float]:
        """The effective degrees of freedom."""
        return self._labelled(self._column.present().dof)

    def k(self, probability: float = 0.95) -> pd.Series[float]:
        """The coverage factors for `probability`."""
        return self._labelled(self._column.present().k(probability))

    def interval(self, probability: float = 0.95) -> pd.DataFrame:
        """The first-order coverage intervals for `probability`, as columns "low" and "high"."""
        low, high = map(self._labelled, self._column.present().interval(probability))
        return pd.DataFrame({"low": low, "high": high})

    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the rows that are not missing, under their labels."""
        return self._matrix(covariance(self._column.present()))

    def correlation(self) -> pd.DataFrame:
        """The correlation matrix of the rows that are not missing, under their labels."""
        return self._matrix(correlation(self._column.present()))

    def _matrix(self, matrix: Array) -> pd.DataFrame:
        labels = self._series.index[~self._column.isna()]
        return pd.DataFrame(matrix, index=labels, columns=labels)

    def plot(self, *, probability: float = 0.95, ax: Axes | None = None) -> Axes:
        """The estimates against the index, in a band of their intervals for `probability`."""
        labels = self._series.index[~self._column.isna()]
        ax = self._column.present().plot(labels, probability=probability, ax=ax)
        if self._series.name is not None:
            ax.set_ylabel(str(self._series.name), parse_math=False)
        return ax
