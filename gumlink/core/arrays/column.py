"""A pandas extension type for columns of quantities. Importing this module registers it."""

from __future__ import annotations

import builtins
import numbers
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype, register_extension_dtype, take
from pandas.api.indexers import check_array_indexer
from pandas.api.types import is_integer, is_list_like, pandas_dtype
from pandas.arrays import NumpyExtensionArray

from gumlink.core.arrays import shaped as core
from gumlink.core.arrays.array import QuantityArray, array, shaped, wrap
from gumlink.core.arrays.objects import Unsupported
from gumlink.core.arrays.steps import Index
from gumlink.core.arrays.ufuncs import calculate, is_supported
from gumlink.core.complex_numbers.quantities import is_complex
from gumlink.core.containers import array_of, gaps_in
from gumlink.core.errors import GumlinkError
from gumlink.core.quantity import NO_ORDER, Quantity

_LABELLED = (pd.Series, pd.DataFrame, pd.Index)
# Each reduction, and the number of elements without which its result is missing.
_REDUCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "sum": (np.sum, 0),
    "prod": (np.prod, 0),
    "mean": (np.mean, 1),
    "min": (np.min, 1),
    "max": (np.max, 1),
    "var": (np.var, 1),
    "std": (np.std, 1),
}
_RUNNING: dict[str, Callable[..., Any]] = {"cumsum": np.cumsum, "cumprod": np.cumprod}
_OF_AN_NDARRAY = {*_REDUCTIONS, *_RUNNING, "reshape", "flatten", "flat", "item", "dot", "squeeze"}


@register_extension_dtype
class QuantityDtype(ExtensionDtype):
    """The dtype "quantity". A missing value is NaN.

    pandas is not told that it is numeric: `describe`, `plot` and `numeric_only` want floats.
    """

    name = "quantity"
    type = Quantity

    @classmethod
    def construct_array_type(cls) -> builtins.type[Column]:
        return Column

    def _get_common_dtype(self, dtypes: list[Any]) -> Any:
        plain = all(dtype == self or dtype.kind in "fiu" for dtype in dtypes)
        return self if plain else None

    def __repr__(self) -> str:
        return self.name


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Column, *others: object) -> Any:
        return calculate_columns(ufunc.__name__, (*others, self) if reflected else (self, *others))

    return method


class Column(ExtensionArray):
    """A QuantityArray of one axis, and its gaps, under which it holds something meaningless."""

    _readonly = False

    def __init__(self, quantities: QuantityArray, gaps: np.ndarray) -> None:
        self._quantities, self._gaps = quantities, gaps

    @classmethod
    def around(cls, present: QuantityArray, gaps: np.ndarray) -> Column:
        """A column that has the elements `present` wherever it has no gap."""
        if not gaps.any():
            return cls(present.flatten(), gaps)
        quantities = array(np.zeros(len(gaps)))
        quantities[~gaps] = present
        return cls(quantities, gaps)

    @classmethod
    def of(cls, scalars: object, copy: bool = False) -> Column:
        """A column from any container of quantities, numbers and missing values."""
        scalars = scalars.array if isinstance(scalars, pd.Series | pd.Index) else scalars
        if isinstance(scalars, Column):
            return scalars.copy() if copy else scalars
        items = scalars if isinstance(scalars, QuantityArray) else array_of(scalars, "the column")
        if items.ndim != 1:
            raise GumlinkError(f"a column has one axis, not the shape {items.shape}")
        if isinstance(items, QuantityArray):
            return cls(items.flatten(), np.zeros(len(items), dtype=bool))
        gaps = gaps_in(items) if items.dtype == object else items != items
        return cls.around(array(items[~gaps]), gaps)

    @classmethod
    def _from_sequence(cls, scalars: object, *, dtype: object = None, copy: bool = False) -> Column:
        return cls.of(scalars, copy)

    @classmethod
    def _from_scalars(cls, scalars: Any, *, dtype: object) -> Column:
        """pandas asks this of the results of a function. Plain numbers are to stay plain."""
        if not all(isinstance(x, Quantity) or pd.isna(x) is True for x in scalars):
            raise TypeError("these are not quantities")
        return cls.of(scalars)

    @classmethod
    def _from_factorized(cls, values: Any, original: Column) -> Column:
        return cls.of(values)

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[Column]) -> Column:
        quantities: Any = np.concatenate([column._quantities for column in to_concat])
        return cls(quantities, np.concatenate([column._gaps for column in to_concat]))

    @property
    def dtype(self) -> QuantityDtype:
        return QuantityDtype()

    @property
    def nbytes(self) -> int:
        """Of the estimates and the gaps; the expression behind them is shared."""
        return 9 * len(self)

    def __len__(self) -> int:
        return len(self._gaps)

    def isna(self) -> np.ndarray:
        return self._gaps.copy()

    def present(self) -> QuantityArray:
        """The elements that are not missing."""
        return (
            self._quantities[np.flatnonzero(~self._gaps)] if self._gaps.any() else self._quantities
        )

    def complete(self) -> QuantityArray:
        """All the elements, of which none may be missing."""
        if self._gaps.any():
            raise GumlinkError("the column has missing values; leave them out with .dropna()")
        return self._quantities

    def _checked(self, key: Any) -> Any:
        """A list or a pandas mask as an index that numpy takes. Any other key stays as it is."""
        listed = is_list_like(key) and type(key) is not tuple
        return check_array_indexer(self, key) if listed else key

    def __getitem__(self, key: Any) -> Any:
        key = self._checked(key)
        gaps = self._gaps[key]
        if np.ndim(gaps) == 0:
            return np.nan if gaps else self._quantities[key]
        if np.ndim(gaps) > 1:
            raise ValueError("a column has one axis")
        column = Column(self._quantities[key], gaps)
        column._readonly = self._readonly and np.may_share_memory(gaps, self._gaps)
        return column

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._readonly:
            raise ValueError("Cannot modify read-only array")
        key = self._checked(key)
        if is_list_like(value) and is_integer(key):
            raise ValueError("one element cannot be set to a sequence")
        if isinstance(value, str):
            raise ValueError("a column of quantities holds no text; first take .astype(object)")
        new = self.of(value if is_list_like(value) else [value])
        self._quantities[key] = new._quantities
        self._gaps[key] = new._gaps[0] if len(new) == 1 else new._gaps

    def __iter__(self) -> Iterator[Any]:
        return iter(np.asarray(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if copy is False:
            raise ValueError("a column of quantities becomes an ndarray only as a copy")
        items = np.asarray(self._quantities)
        items[self._gaps] = np.nan
        return items if dtype is None else items.astype(dtype)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if pandas_dtype(dtype).kind in "fiuc" and not self._gaps.all():
            raise TypeError(
                "a column of quantities does not become numbers, which would lose its uncertainty; "
                "take .gum.value"
            )
        return super().astype(dtype, copy=copy)

    def copy(self) -> Column:
        return Column(self._quantities.flatten(), self._gaps.copy())

    def take(self, indexer: Any, *, allow_fill: bool = False, fill_value: Any = None) -> Column:
        positions: Any = take(np.arange(len(self)), indexer, allow_fill=allow_fill, fill_value=-1)
        source = self
        if np.any(positions < 0):
            source = self._concat_same_type([self, self.of([fill_value])])
        return Column(source._quantities[positions].flatten(), source._gaps[positions])

    def _values_for_argsort(self) -> np.ndarray:
        """Rows are sorted by their estimates."""
        return self._quantities.value

    def _quantile(self, *_: object, **__: object) -> Column:
        raise TypeError("a column of quantities has no quantiles; use .gum.value")

    def _values_for_json(self) -> np.ndarray:
        def figures(x: Quantity) -> dict[str, object]:
            return {"dof": x.dof, "name": x.name, "u": x.u, "value": x.value}

        return np.array([figures(x) if isinstance(x, Quantity) else None for x in self], object)

    def interpolate(self, **_: object) -> NoReturn:
        raise TypeError("a column of quantities is interpolated by np.interp of its .gum.array")

    def fillna(self, value: Any = None, *rest: Any, **options: Any) -> Any:
        """Text, as for a table that is to be printed, makes it a column of objects."""
        column: Any = NumpyExtensionArray(np.asarray(self)) if isinstance(value, str) else super()
        return column.fillna(value, *rest, **options)

    def _pad_or_backfill(self, *, limit_area: str | None = None, **options: Any) -> Any:
        """Unless this is defined, pandas 2 leaves `ffill` to a `fillna` that is."""
        return super()._pad_or_backfill(limit_area=limit_area, **options)  # type: ignore[misc]

    def __getattr__(self, name: str) -> Any:
        # `series.values` is this column, where with other dtypes it is an ndarray.
        if name not in _OF_AN_NDARRAY:
            raise AttributeError(f"a column of quantities has no attribute {name!r}")
        return getattr(self.complete(), name)

    def _formatter(self, boxed: bool = False) -> Callable[[Any], str]:
        return repr

    def value_counts(self, dropna: bool = True) -> pd.Series[int]:
        counts = pd.Series(np.asarray(self)).value_counts(dropna=dropna, sort=False)
        return counts.set_axis(pd.Index(self.of(counts.index)))

    def _reduce(
        self, name: str, *, skipna: bool = True, keepdims: bool = False, **options: Any
    ) -> Any:
        if name not in _REDUCTIONS:
            raise TypeError(
                f"a column of quantities does not support operation '{name}'; use .gum.value"
            )
        function, least = _REDUCTIONS[name]
        spread = {"ddof": options.get("ddof", 1)} if name in ("var", "std") else {}
        least = max(least + spread.get("ddof", 0), options.get("min_count", 0))
        present = self.present()
        lacking = len(present) < least or (not skipna and len(present) < len(self))
        result = np.nan if lacking else function(present, **spread)
        return self.of([result]) if keepdims else result

    def _accumulate(self, name: str, *, skipna: bool = True, **options: Any) -> Column:
        if name not in _RUNNING:
            raise TypeError(f"a column of quantities does not support operation '{name}'")
        gaps = self._gaps.copy() if skipna else np.logical_or.accumulate(self._gaps)
        return self.around(_RUNNING[name](self._quantities[np.flatnonzero(~gaps)]), gaps)

    def _groupby_op(
        self, *, how: str, min_count: int, ngroups: int, ids: Index, **options: Any
    ) -> Column:
        if how in ("sum", "mean"):
            return self._group_sums(how, min_count, ngroups, ids, options.get("skipna", True))
        if how not in _REDUCTIONS | _RUNNING:  # pandas then tries it group by group
            raise NotImplementedError(f"a column of quantities has no {how}")
        order = np.argsort(ids, kind="stable")
        outside, *groups = np.split(order, np.searchsorted(ids[order], np.arange(ngroups)))
        if how in _REDUCTIONS:
            options["min_count"] = min_count
            return self.of([self[rows]._reduce(how, **options) for rows in groups])
        parts = [self[rows]._accumulate(how, **options) for rows in groups]
        missing = self.of(np.full(len(outside), np.nan))
        return self._concat_same_type([missing, *parts]).take(np.argsort(order))

    def _group_sums(
        self, how: str, min_count: int, ngroups: int, ids: Index, skipna: bool
    ) -> Column:
        """The sums or means of all groups, as one step."""
        rows = np.flatnonzero((ids >= 0) & ~self._gaps)
        counts = np.bincount(ids[rows], minlength=ngroups)
        gaps = counts < max(min_count, how == "mean")
        if not skipna:
            gaps[ids[(ids >= 0) & self._gaps]] = True
        sums = wrap(core.by_group(shaped(self._quantities), rows, ids[rows], ngroups))
        return Column(sums / np.maximum(counts, 1) if how == "mean" else sums, gaps)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if name in ("isnan", "isfinite"):
            return self._gaps ^ (name == "isfinite")
        if name in ("equal", "not_equal"):
            return ufunc(*(np.asarray(x, object) for x in inputs))
        if method == "reduce":
            return super().__array_ufunc__(ufunc, method, *inputs, **options)
        if not is_supported(name) or method != "__call__" or options:
            raise Unsupported(name)
        return calculate_columns(name, inputs)

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)
    __neg__, __pos__, __abs__ = _operator(np.negative), _operator(np.positive), _operator(np.abs)

    def __eq__(self, other: object) -> Any:
        if isinstance(other, _LABELLED):
            return NotImplemented
        return np.asarray(self) == np.asarray(other, object)

    def __ne__(self, other: object) -> Any:
        return NotImplemented if isinstance(other, _LABELLED) else ~(self == other)

    def __lt__(self, other: object) -> Any:
        if isinstance(other, _LABELLED):
            return NotImplemented
        raise TypeError(f"{NO_ORDER}; for a column, compare .gum.value")

    __le__ = __gt__ = __ge__ = __lt__


def calculate_columns(name: str, operands: Sequence[Any]) -> Any:
    """A ufunc on columns, arrays and scalars. The result is missing wherever an operand is."""
    if any(isinstance(x, _LABELLED) for x in operands):
        return NotImplemented
    if any(map(is_complex, operands)):
        raise GumlinkError(
            "a column holds real quantities; calculate with column.gum.array or .to_numpy(), and "
            "keep the real and imaginary parts in columns of their own"
        )
    if name == "matmul":
        return calculate(name, *(x.complete() if isinstance(x, Column) else x for x in operands))
    scalar = (Quantity, numbers.Real, np.bool_, type(pd.NA))
    if not all(is_list_like(x) or isinstance(x, (*scalar, np.ndarray)) for x in operands):
        return NotImplemented
    columns = [Column.of(x if is_list_like(x) else [np.asarray(x).item()]) for x in operands]
    if len({len(column) for column in columns} - {1}) > 1:
        lengths = " and ".join(str(len(column)) for column in columns)
        raise GumlinkError(f"columns of {lengths} elements do not fit together")
    gaps = np.any(np.broadcast_arrays(*(column._gaps for column in columns)), axis=0)
    rows = np.flatnonzero(~gaps)
    whole = len(rows) == len(gaps)
    present = [
        x._quantities if whole or (len(x) == 1 and len(rows)) else x._quantities[rows]
        for x in columns
    ]
    try:
        return Column.around(calculate(name, *present), gaps)
    except GumlinkError as error:
        if whole:
            raise
        raise GumlinkError(f"{error} (missing values are not counted)") from None
