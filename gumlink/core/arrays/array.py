"""The array of quantities that users calculate with."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from gumlink.core import contributions, display
from gumlink.core.arrays.linearised import Linearised
from gumlink.core.arrays.nodes import ArrayNode, element, gathered, pack, take
from gumlink.core.arrays.protocols import NumpyLike
from gumlink.core.arrays.shaped import Shape, Shaped, place, plain
from gumlink.core.arrays.steps import Index
from gumlink.core.arrays.storage import Storage
from gumlink.core.containers import (
    array_of,
    check_container,
    is_called_by_pandas,
    is_pandas,
    numbers_of,
)
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, GumlinkWarning, located
from gumlink.core.first_order import coverage_factor, whole_dof
from gumlink.core.graph import Node
from gumlink.core.quantity import UNDEFINED_DOF, Quantity, node_of, nodes_of
from gumlink.core.resolution import suspect_elements
from gumlink.core.trust import Elements, OneElement, trusted_first_order

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_PROBED = 8  # elements that are tried for a flat point or a corner


@dataclass(frozen=True)
class Band:
    """What `QuantityArray.plot` asks to have drawn."""

    array: QuantityArray
    x: ArrayLike | None
    probability: float


class QuantityArray(NumpyLike):
    """An array of quantities, held as one expression. It means what the same scalars would mean.

    Every input constructor makes one from an array, and `array` makes one from scalars. It has
    numpy's operators, broadcasting, indexing, assignment and most of its functions, and mixes with
    quantities and plain numbers. An element, or a reduction of all, is an ordinary Quantity.

    >>> y = gl.normal([1, 2, 3], 0.03) * gl.normal(2, 0.02)
    >>> y
    QuantityArray([2.000 ± 0.063, 4.000 ± 0.072, 6.000 ± 0.085])
    >>> y[0], y.mean(), (y - y.mean()).u.round(3)
    (2.000 ± 0.063, 4.000 ± 0.053, array([0.053, 0.049, 0.053]))
    """

    __slots__ = ("_first_order", "_shape", "_storage", "_taken", "_view")
    dtype = np.dtype(object)

    def __init__(self, storage: Storage, shape: Shape, view: Index | None = None) -> None:
        self._storage, self._shape = storage, shape
        self._view = view  # the positions in the storage; None for all of it, in order
        self._taken: tuple[ArrayNode, ArrayNode] | None = None
        self._first_order: tuple[ArrayNode, Linearised] | None = None

    @property
    def shape(self) -> Shape:
        """The length of each axis."""
        return self._shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self._shape)

    @property
    def size(self) -> int:
        """The number of elements."""
        return math.prod(self._shape)

    @property
    def value(self) -> Array:
        """The estimates, as an ndarray."""
        return self._shaped().values.copy()

    real = property(lambda self: self, doc="The same quantities, as for any real array.")
    imag = property(np.imag, doc="Zeros, as for any real array.")

    @property
    def u(self) -> Array:
        """The standard uncertainty of each element, to first order, as an ndarray."""
        return self._linearised().u.reshape(self._shape).copy()

    @property
    def dof(self) -> Array:
        """The effective degrees of freedom of each element. NaN, with a warning, if undefined."""
        dof = self._linearised().dof
        if np.isnan(dof).any():
            warnings.warn(UNDEFINED_DOF, GumlinkWarning, stacklevel=2)
        return dof.reshape(self._shape).copy()

    def k(self, probability: float = 0.95) -> Array:
        """The coverage factor of each element for `probability`, from its effective dof.

        >>> gl.normal([1, 2], 0.1, dof=[4, 60]).k(0.95).round(2)
        array([2.78, 2.  ])
        """
        dof = self._linearised().dof
        if np.isnan(dof).any():
            raise GumlinkError(f"{UNDEFINED_DOF}; take the interval from monte_carlo()")
        whole = whole_dof(np.minimum(dof, 1e10))
        kinds, kind = np.unique(whole, return_inverse=True)
        factors = np.array([coverage_factor(one, probability) for one in kinds.tolist()])
        return factors[kind].reshape(self._shape)

    def interval(self, probability: float = 0.95) -> tuple[Array, Array]:
        """The lower and the upper ends of each element's first-order interval for `probability`.

        >>> low, high = gl.normal([10, 20], 1).interval(0.95)
        >>> high.round(2)
        array([11.96, 21.96])
        """
        expanded = self.k(probability) * self.u
        return self.value - expanded, self.value + expanded

    def budget(self, by: str | Sequence[Quantity] = "source") -> pd.DataFrame:
        """The budgets of all elements in one DataFrame, whose column "element" says which.

        `by` and the other columns are those of `Quantity.budget`.

        >>> y = gl.normal([1, 2], 0.1, name="raw") * gl.normal(3, 0.2, name="gain")
        >>> y.budget()[["element", "name", "contribution"]]
           element    name  contribution
        0        0    gain           0.2
        1        0  raw[0]           0.3
        2        1    gain           0.4
        3        1  raw[1]           0.3
        """
        self._linearised()
        grouping = by if isinstance(by, str) else nodes_of(by)
        return contributions.frame_of_array(self._shaped().node, self._shape, grouping)

    def plot(
        self, x: ArrayLike | None = None, *, probability: float = 0.95, ax: Axes | None = None
    ) -> Axes:
        """The estimates against `x`, or their position, in a band of their coverage intervals.

        Each row of a matrix is one curve. Returns the matplotlib axes, `ax` or new ones.

        >>> gl.normal([1, 4, 9], "5 %").plot([1, 2, 3]).get_legend().get_texts()[1].get_text()
        '95 % interval of each point'
        """
        return display.presenter().plot(Band(self, x, probability), None, ax)

    def _shaped(self) -> Shaped:
        node = self._storage.node
        if self._view is None:
            return Shaped(node, self._shape)
        if self._taken is None or self._taken[0] is not node:
            self._taken = node, take([node], self._view.ravel())
        return Shaped(self._taken[1], self._shape)

    def _linearised(self) -> Linearised:
        """Refuses where there is no derivative and warns where it misleads, as a scalar does."""
        node = self._shaped().node
        if self._first_order is None or self._first_order[0] is not node:
            found = Linearised(node)
            for position in np.flatnonzero(np.isnan(found.u))[:1].tolist():
                with located(place(position, self._shape)):
                    trusted_first_order([element(node, position)])
                    raise GumlinkError("its uncertainty overflows")
            if suspects := sorted({*found.suspects(_PROBED), *suspect_elements(node, found.u)}):
                names = [place(position, self._shape) for position in suspects]
                trusted_first_order([element(node, position) for position in suspects], names)
            self._first_order = node, found
        return self._first_order[1]

    def _positions(self) -> Index:
        if self._view is None:
            self._taken = self._storage.node, self._storage.node
            self._view = np.arange(self.size).reshape(self._shape)
        return self._view

    def _rearranged(self, how: Callable[[Index], Any]) -> Any:
        """What `how` does to an ndarray: a view where that gives one, else a copy."""
        own = self._positions()
        positions = how(own)
        if np.ndim(positions) == 0:
            return Quantity(self._storage.read(int(positions)))
        if np.may_share_memory(positions, own):
            return QuantityArray(self._storage, positions.shape, positions)
        return wrap(Shaped(take([self._storage.node], positions.ravel()), positions.shape))

    @overload
    def __getitem__(self, key: int) -> Any: ...
    @overload
    def __getitem__(self, key: slice | Index) -> QuantityArray: ...
    @overload
    def __getitem__(self, key: object) -> Any: ...
    def __getitem__(self, key: Any) -> Any:
        return self._rearranged(lambda positions: positions[key])

    def __setitem__(self, key: Any, new: object) -> None:
        positions, x = self._positions()[key], shaped(new)
        if np.ndim(positions) == 0 and x.node.size == 1:
            self._storage.write(int(positions), element(x.node, 0))
        elif positions.size:
            read = np.empty_like(positions)
            read[...] = x.positions
            self._storage.write_many(positions.ravel(), x.at(read).node)

    def __len__(self) -> int:
        return self._shape[0]

    def __iter__(self) -> Iterator[Any]:
        if self.ndim > 1:
            yield from (self[i] for i in range(len(self)))
            return
        node = self._storage.node
        for i, quantity in enumerate(self._quantities()):
            yield quantity if self._storage.holds(node) else self[i]

    def _quantities(self) -> Iterator[Quantity]:
        shared = Elements(self._shaped().node)
        for position in range(self.size):
            node = element(shared.array, position)
            yield Quantity(node, OneElement(shared, position) if node.op == "element" else None)

    def _nodes(self) -> list[Node]:
        node = self._shaped().node
        return [element(node, position) for position in range(node.size)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if dtype is not None and np.dtype(dtype) != object:
            float(self)
        scalars = np.fromiter(self._quantities(), object, self.size)
        return scalars.reshape(self._shape)

    def tolist(self) -> list[Any]:
        """The elements as quantities, in nested lists.

        >>> gl.normal([1, 3], 0.1).tolist()
        [1.00 ± 0.10, 3.00 ± 0.10]
        """
        return list(np.asarray(self).tolist())

    def reshape(self, *shape: Any, order: Literal["C", "F"] = "C") -> QuantityArray:
        """The same elements in another `shape`.

        >>> gl.normal([1, 3], 0.1).reshape(2, 1).shape
        (2, 1)
        """
        return self._rearranged(lambda positions: positions.reshape(*shape, order=order))  # type: ignore[no-any-return]

    def transpose(self, *axes: Any) -> QuantityArray:
        """The same elements with the axes reversed, or in the order `axes`. Also `T`.

        >>> gl.normal([[1, 3]], 0.1).transpose().shape
        (2, 1)
        """
        return self._rearranged(lambda positions: positions.transpose(*axes))  # type: ignore[no-any-return]

    T = property(transpose, doc="The same elements with the axes reversed.")
    flat = property(lambda self: self.ravel(), doc="The elements along one axis.")

    def flatten(self) -> QuantityArray:
        """A copy with the elements along one axis.

        >>> gl.normal([[1, 3]], 0.1).flatten().shape
        (2,)
        """
        return QuantityArray(Storage(self._shaped().node), (self.size,))

    def __getattr__(self, name: str) -> Any:
        # pandas has no public way for an array to choose its column type. It does ask anything
        # of this `_typ` for `to_numpy()`, and keeps what it gets. Without this, `df["y"] = y`
        # would make a column of objects.
        if name == "_typ" and self.ndim == 1:
            return "npy_extension"
        if name == "to_numpy" and is_called_by_pandas(1):
            from gumlink.core.arrays.frames import Column  # type: ignore[attr-defined]

            return lambda: Column.of(self)
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"a QuantityArray has no attribute {name!r}")
        if not callable(method := getattr(np.ndarray, name)):
            return getattr(np.asarray(self), name)
        from gumlink.core.arrays.objects import on_objects

        return lambda *x, **named: on_objects(f"the method {name}", method, (self, *x), named)

    def __copy__(self, memo: object = None) -> QuantityArray:
        return QuantityArray(Storage(self._shaped().node), self._shape)

    __deepcopy__ = __copy__

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (self._shaped().node, self._shape)

    def __format__(self, spec: str) -> str:
        return _text(self, spec, "")

    def __str__(self) -> str:
        return _text(self, "", "")

    def __repr__(self) -> str:
        return f"QuantityArray({_text(self, '', 'QuantityArray(')})"


def _text(x: QuantityArray, spec: str, prefix: str) -> str:
    """As numpy prints an array. Only the elements that are shown are worked out."""

    def one(position: np.integer) -> str:
        quantity = Quantity(x._storage.read(int(position)))
        return format(quantity, spec) if spec else repr(quantity)

    return np.array2string(
        x._positions(), 100, separator=", ", prefix=prefix, formatter={"int": one}, threshold=100
    )


def _unpickle(node: ArrayNode, shape: Shape) -> QuantityArray:
    return QuantityArray(Storage(node), shape)


def rearranged(x: QuantityArray, how: Callable[[Index], Index]) -> Quantity | QuantityArray:
    """The elements of x, moved about as `how` moves their positions."""
    return x._rearranged(how)  # type: ignore[no-any-return]


def linearised(x: QuantityArray) -> Linearised:
    """The first-order figures of all its elements, which are worked out once."""
    return x._linearised()


def wrap(x: Shaped) -> Any:
    """An array, or a Quantity if it has no axes."""
    return QuantityArray(Storage(x.node), x.shape) if x.shape else Quantity(element(x.node, 0))


def shaped(x: object, what: str = "the numbers in an equation") -> Shaped:
    """Whatever holds quantities or numbers, as one node."""
    if isinstance(x, QuantityArray):
        return x._shaped()
    if isinstance(x, Quantity):
        return Shaped(pack([node_of(x)]), ())
    held = getattr(x, "array", None) if is_pandas(x, "Series") else x
    if hasattr(held, "complete"):
        return shaped(held.complete())
    check_container(x, what)
    if isinstance(x, Iterator):
        x = list(x)
    if isinstance(x, list | tuple) and any(isinstance(row, QuantityArray) for row in x):
        return shaped(np.stack(x))
    values = array_of(x, what)
    if values.dtype == object and any(isinstance(item, Quantity) for item in values.flat):
        return Shaped(gathered([node_of(item) for item in values.flat]), values.shape)
    return plain(numbers_of(values.astype(float) if values.dtype == bool else values, what))


def array(quantities: object) -> QuantityArray:
    """A QuantityArray of existing quantities, which keep their sources and so their correlations.

    Args:
        quantities: quantities and plain numbers, in nested lists, an ndarray or a pandas column.
            If any is complex, the result is a ComplexQuantityArray.

    >>> a, b = gl.normal(2, 0.1), gl.normal(3, 0.1)
    >>> np.linalg.det(gl.array([[a, 1], [1, b]]))
    5.00 ± 0.36
    """
    from gumlink.core.complex_numbers.quantities import is_complex, whole

    if is_complex(quantities):
        return cast(QuantityArray, np.atleast_1d(whole(quantities)))
    x = shaped(quantities, "the elements")
    return QuantityArray(Storage(x.node), x.shape or (1,))
