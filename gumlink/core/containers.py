"""Taking the data out of whatever container a user passes, and never its labels.

Iterating over a mapping or a DataFrame gives labels, over text characters, and over a set
members in no order; numpy drops a mask or a unit without a word. Every public function that
takes several things reads them through this module.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, GumlinkWarning, finite, suggestion

_FRAMES = "gumlink.core.arrays.frames"


def is_pandas(x: object, *kinds: str) -> bool:
    """Whether `x` is of one of the named classes of pandas, which is not imported to find out."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(x, tuple(getattr(pandas, kind) for kind in kinds))


def is_called_by_pandas(depth: int) -> bool:
    """Whether the function `depth` calls above the one that asks is part of pandas."""
    return str(sys._getframe(depth + 1).f_globals.get("__name__")).startswith("pandas.")


def join_pandas() -> None:
    """Give pandas, if it has been imported, the dtype "quantity" and the accessor `.gum`."""
    if "pandas" in sys.modules and _FRAMES not in sys.modules:
        import_module(_FRAMES)


def check_container(x: object, what: str) -> None:
    """Refuse a container whose items, in order, are not its data."""
    if isinstance(x, Mapping):
        raise GumlinkError(f"{what}: expected a list, not a mapping; pass list(mapping.values())")
    if isinstance(x, set | frozenset):
        raise GumlinkError(f"{what}: a set has no order and drops repeated values; pass a list")
    if isinstance(x, str | bytes | bytearray):
        raise GumlinkError(f"{what}: expected a list, not the text {x[:40]!r}")
    if hasattr(x, "magnitude"):
        raise GumlinkError(f"{what}: this is a pint quantity; pass its .magnitude, or .m_as(unit)")
    if isinstance(x, np.ndarray) and np.any(getattr(x, "mask", False)):
        raise GumlinkError(
            f"{what}: some values are masked; leave them out with .compressed(), or fill them in"
        )


def items_of(x: object, what: str) -> list[Any]:
    """The items of a list, a column, or a table of one row or one column. `what` names them."""
    if type(x) is list or type(x) is tuple:
        return list(x)
    check_container(x, what)
    if is_pandas(x, "Series") and np.any(x.isna()):  # type: ignore[attr-defined]
        raise GumlinkError(f"{what}: the column has missing values; leave them out with .dropna()")
    shape = getattr(x, "shape", None)
    if not isinstance(x, Iterable) or shape == ():
        raise GumlinkError(f"{what}: expected a list, not {type(x).__name__}")
    if isinstance(shape, tuple) and len(shape) > 1:
        if sum(length != 1 for length in shape) > 1:
            raise GumlinkError(
                f"{what}: expected one series, not a table of {' by '.join(map(str, shape))}; "
                "pass one of its columns, or np.ravel(table) if it is all one series"
            )
        return list(np.asarray(x).ravel())
    return list(x)


def numbers_of(x: object, what: str, *, missing: bool = False) -> Array:
    """A fresh array of finite numbers, of any shape. With `missing`, NaN may stand for a gap."""
    values = array_of(x, what)
    if values.dtype.kind in "fiu":
        numbers = values.astype(float)
    else:
        gaps = gaps_in(values)
        numbers = np.full(values.shape, np.nan)
        numbers[~gaps] = [finite(item, f"each of {what}") for item in values[~gaps].tolist()]
    faults = np.isinf(numbers) if missing else ~np.isfinite(numbers)
    if faults.any():
        at = tuple(np.argwhere(faults)[0].tolist())
        where = f" at {list(at)}" if at else ""
        raise GumlinkError(f"{what} must be finite, not {numbers[at]}{where}")
    return numbers


def array_of(x: object, what: str) -> np.ndarray:
    """The data of a container, or of nested lists, as an ndarray of whatever they are."""
    check_container(x, what)
    if isinstance(x, Iterable) and not hasattr(x, "__array__"):
        x = list(x)
        _check_rows(x, what)
    try:
        values = np.asarray(x)
    except ValueError:
        raise GumlinkError(f"{what}: the rows are not all of one length") from None
    if values.dtype.kind in "mMV":
        raise GumlinkError(f"{what}: expected numbers, not {values.dtype}")
    return np.asarray(x, dtype=object) if values.dtype.kind in "US" else values


def _check_rows(rows: Sequence[object], what: str) -> None:
    if all(kind is str or not issubclass(kind, Iterable) for kind in set(map(type, rows))):
        return
    for row in rows:
        if isinstance(row, list | tuple):
            _check_rows(row, what)
        elif isinstance(row, Iterable) and not isinstance(row, str):
            check_container(row, what)


def gaps_in(values: np.ndarray) -> np.ndarray:
    """Where an array holds None, NaN or pandas' NA."""
    na = getattr(sys.modules.get("pandas"), "NA", None)
    gaps = [x is None or x is na or (isinstance(x, float) and x != x) for x in values.flat]
    return np.array(gaps, dtype=bool).reshape(values.shape)


def by_name(x: object, what: str) -> dict[Any, Any]:
    """The entries of a mapping or a Series, or the columns of a DataFrame, none of them lost."""
    if not hasattr(x, "items"):
        raise GumlinkError(f"{what}: expected a mapping by name, not {type(x).__name__}")
    entries: dict[Hashable, object] = {}
    for name, entry in x.items():
        if name in entries:
            raise GumlinkError(f'{what}: "{name}" occurs twice')
        entries[name] = entry
    return entries


def check_paired(columns: Mapping[str, object], *, same: bool = False) -> None:
    """Doubt pandas columns that pair up one way by their labels and another by position.

    They are refused if only the order of the labels differs, or if they must have the `same`.
    """
    labelled: dict[str, Any] = {
        name: x for name, x in columns.items() if is_pandas(x, "Series", "DataFrame")
    }
    first = next(iter(labelled), "")
    for name, column in labelled.items():
        for a, b in zip(labelled[first].axes, column.axes, strict=False):
            if a.equals(b):
                continue
            reordered = set(a) == set(b)
            have = "the same labels in a different order" if reordered else "different labels"
            message = (
                f"{first} and {name} have {have}; pair them by label with .reindex_like(), or by "
                "position with .to_numpy()"
            )
            if reordered or same:
                raise GumlinkError(message)
            if len(a) == len(b) and not set(a).isdisjoint(b):
                warnings.warn(f"{message}, as is done here", GumlinkWarning, stacklevel=3)


def matrix_for(matrix: object, names: Sequence[str], what: str) -> Array:
    """A matrix with a row and a column for each of `names`, where "" is an input without one.

    The labels of a DataFrame, or of a mapping of mappings, are matched to the names.
    """
    if isinstance(matrix, Mapping):
        import pandas as pd

        try:
            matrix = pd.DataFrame(dict(matrix))
        except (TypeError, ValueError):
            raise GumlinkError(f"{what}: expected a number or a matrix") from None
    try:  # its numbers may be text, as the csv module gives them
        cells = matrix if isinstance(matrix, str) else array_of(matrix, what)
        values = numbers_of(np.array(cells, dtype=float), what)
    except (TypeError, ValueError) as error:
        if isinstance(error, GumlinkError):
            raise
        raise GumlinkError(f"{what} must be a number or a matrix of numbers") from None
    if not is_pandas(matrix, "DataFrame"):
        return values
    rows, columns = ([str(label) for label in axis] for axis in matrix.axes)  # type: ignore[attr-defined]
    counting = [str(i) for i in range(len(rows))]
    if len(rows) != len(columns):
        return values
    rows, columns = (
        (columns if rows == counting else rows),
        (rows if columns == counting else columns),
    )
    if len(set(rows)) < len(rows) or set(rows) != set(columns):
        raise GumlinkError(f"{what}: its rows and its columns must have the same labels, once each")
    row, column = ({label: i for i, label in enumerate(axis)} for axis in (rows, columns))
    order = _label_order(rows, names, what)
    return values[np.ix_([row[label] for label in order], [column[label] for label in order])]


def _label_order(labels: list[str], names: Sequence[str], what: str) -> Sequence[str]:
    known = set(labels)
    if known.issuperset(names) and len(set(names)) == len(names):
        return names
    if known.isdisjoint(names):
        if any(names) and labels != [str(i) for i in range(len(labels))]:
            warnings.warn(
                f"{what}: none of its labels is the name of an input, so it is read by position; "
                "pass .to_numpy() if that is meant",
                GumlinkWarning,
                stacklevel=4,
            )
        return labels
    if all(name in (label, "") for name, label in zip(names, labels, strict=False)):
        return labels
    for name in filter(None, names):
        if name not in known:
            raise GumlinkError(f'{what}: it has no label "{name}"{suggestion(name, labels)}')
    raise GumlinkError(f"{what}: to match its labels, give each input a name of its own")
