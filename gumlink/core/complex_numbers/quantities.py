"""The complex quantity that users calculate with, and its array."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Generic, NoReturn, TypeVar

import numpy as np

from gumlink.core.arrays.array import QuantityArray, shaped, wrap
from gumlink.core.arrays.linearised import Linearised
from gumlink.core.arrays.objects import Unsupported
from gumlink.core.arrays.protocols import numpy_method
from gumlink.core.complex_numbers import formulas
from gumlink.core.complex_numbers.formulas import UFUNCS, Z
from gumlink.core.containers import check_paired, is_pandas
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError
from gumlink.core.graph import Node
from gumlink.core.quantity import Quantity, node_of, nodes_of
from gumlink.core.regions import joint_dof
from gumlink.core.trust import trusted_first_order

Part = TypeVar("Part", Quantity, QuantityArray)


def _operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    def method(self: object, *others: object) -> Any:
        return calculate(name, *((*others, self) if reflected else (self, *others)))

    return method


class Complex(Generic[Part]):
    """What a complex quantity and an array of them have in common."""

    __slots__ = ("_imag", "_real")
    __pandas_priority__ = 5000  # no column holds complex quantities; one counts as its array

    def __init__(self, real: Part, imag: Part) -> None:
        self._real: Part = real
        self._imag: Part = imag

    @property
    def real(self) -> Part:
        """The real part, which is an ordinary quantity or array of them."""
        return self._real

    @property
    def imag(self) -> Part:
        """The imaginary part, which is an ordinary quantity or array of them."""
        return self._imag

    def conjugate(self) -> Any:
        """The complex conjugate. Also `conj`.

        >>> (1 + 1j * gl.normal(2, 0.1)).conjugate().imag
        -2.00 ± 0.10
        """
        return calculate("conjugate", self)

    conj = conjugate
    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __neg__, __pos__, __abs__ = _operator("negative"), _operator("positive"), _operator("absolute")

    def __round__(self, decimals: int | None = None) -> Any:
        return pair(round(self._real, decimals), round(self._imag, decimals))

    def __complex__(self) -> NoReturn:
        raise TypeError(
            "a complex quantity does not become a plain number, which would lose its uncertainty; "
            "use numpy's functions in place of those of cmath, or take .value"
        )

    __float__ = __complex__

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError("complex quantities have no order; compare abs(z).value")

    __le__ = __gt__ = __ge__ = __lt__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            written = ufunc.__name__ + f".{method}" * (method != "__call__")
            raise NotComplex(written + "".join(f" with {option}=" for option in options))
        return calculate(ufunc.__name__, *inputs)

    def __array_function__(
        self,
        function: Callable[..., Any],
        types: Collection[type],
        arguments: Sequence[Any],
        options: Mapping[str, Any],
    ) -> Any:
        from gumlink.core.complex_numbers.numpy_functions import array_function

        return array_function(function, arguments, options)

    def _nodes(self) -> list[Node]:
        """The real and then the imaginary part of each element in turn."""
        both = zip(nodes_of(self._real), nodes_of(self._imag), strict=True)
        return [node for nodes in both for node in nodes]

    def __reduce__(self) -> tuple[Any, ...]:
        return pair, (self._real, self._imag)


class ComplexQuantity(Complex[Quantity]):
    """A complex number whose real and imaginary parts are quantities, correlated or not.

    Make one as `re + 1j * im`, with `polar`, or by any arithmetic of quantities with complex
    numbers. It has Python's operators and numpy's functions. `z.real`, `z.imag`, `abs(z)` and
    `np.angle(z)` are ordinary quantities, with their budgets. `covariance`, `monte_carlo` and
    `coverage_region` take it as its two parts.

    >>> z = gl.normal(3, 0.1) + 1j * gl.normal(4, 0.2)
    >>> z**2
    (-7.0 ± 1.7) + (24.0 ± 1.4)j
    >>> abs(z), np.angle(z, deg=True)
    (5.00 ± 0.17, 53.1 ± 1.7)
    """

    __slots__ = ()

    @property
    def value(self) -> complex:
        """The estimate."""
        return complex(self.real.value, self.imag.value)

    @property
    def u(self) -> tuple[float, float]:
        """The standard uncertainties of the real and imaginary parts, to first order."""
        return self.real.u, self.imag.u

    @property
    def covariance(self) -> Array:
        """The 2 × 2 covariance matrix of the real and imaginary parts, to first order."""
        return trusted_first_order(self._nodes()).covariance()

    @property
    def dof(self) -> float:
        """The effective dof of that matrix, by Willink and Hall's method. NaN if undefined."""
        first_order = trusted_first_order(self._nodes())
        return joint_dof(first_order, np.eye(2) / (max(self.u) or 1.0), each_once=True)

    def named(self, name: str) -> ComplexQuantity:
        """The same quantity, whose parts are the intermediate results `name`.real and .imag.

        >>> (1j * gl.normal(2, 0.1)).named("Z").imag.name
        'Z.imag'
        """
        return ComplexQuantity(self.real.named(f"{name}.real"), self.imag.named(f"{name}.imag"))

    def __getattr__(self, name: str) -> Callable[..., Any]:
        # For arrays and columns of objects, numpy calls a method named after the ufunc.
        if name not in UFUNCS:
            hint = "; its .real, .imag and abs() have" * hasattr(Quantity, name)
            raise AttributeError(f"a ComplexQuantity has no attribute {name!r}{hint}")
        return lambda *others: calculate(name, self, *others)

    def __format__(self, spec: str) -> str:
        """A width and alignment are for the whole, and the rest for each part."""
        layout = re.match(r"(?:.?[<>^])?(?:[1-9]\d*)?", spec)
        width, own = (layout[0], spec[layout.end() :]) if layout else ("", spec)
        return format(f"({self.real:{own}}) + ({self.imag:{own}})j", width)

    def __repr__(self) -> str:
        return f"({self.real!r}) + ({self.imag!r})j"


_method = partial(numpy_method, "(1j * gl.normal([1, 3], 0.1))")


class ComplexQuantityArray(Complex[QuantityArray]):
    """An array of complex quantities: a pair of QuantityArrays of one shape.

    It has numpy's operators, broadcasting and indexing, and its functions for complex numbers,
    sums, rearranging and linear algebra. An element is a ComplexQuantity.

    >>> omega = np.array([1e3, 1e4])
    >>> H = 1 / (1 + 1j * omega * gl.normal(1e-3, "1 %"))
    >>> abs(H)
    QuantityArray([0.7071 ± 0.0035, 0.09950 ± 0.00099])
    >>> H[0].value, H.covariance.shape
    ((0.5-0.5j), (2, 2, 2))
    """

    __slots__ = ()
    __matmul__, __rmatmul__ = _operator("matmul"), _operator("matmul", True)
    shape = property(lambda self: self.real.shape, doc="The length of each axis.")
    ndim = property(lambda self: self.real.ndim, doc="The number of axes.")
    size = property(lambda self: self.real.size, doc="The number of elements.")
    T = property(np.transpose, doc="The same elements with the axes reversed.")
    sum = _method(np.sum, "The sum, of all or along `axis`.", "sum().imag", "4.00 ± 0.14")
    mean = _method(np.mean, "The mean, of all or along `axis`.", "mean().imag", "2.000 ± 0.071")
    ravel = _method(np.ravel, "The elements along one axis.", "ravel().shape", "(2,)")
    copy = _method(np.copy, "The same quantities, to assign to apart.", "copy().shape", "(2,)")

    @property
    def value(self) -> np.ndarray:
        """The estimates, as a complex ndarray."""
        return np.stack([self.real.value, self.imag.value], -1).view(complex)[..., 0]

    @property
    def u(self) -> tuple[Array, Array]:
        """The standard uncertainties of the real and of the imaginary parts, to first order."""
        return self.real.u, self.imag.u

    @property
    def covariance(self) -> Array:
        """The 2 × 2 covariance matrix of each element, along two further axes."""
        a, b = self.u
        x, y = (part / np.where(u > 0, u, 1.0) for part, u in ((self.real, a), (self.imag, b)))
        plus, minus = (Linearised(shaped(q).node).u.reshape(a.shape) for q in (x + y, x - y))
        between = a * b * (plus**2 - minus**2) / 4
        return np.stack([a * a, between, between, b * b], -1).reshape(*a.shape, 2, 2)

    def reshape(self, *shape: Any) -> ComplexQuantityArray:
        """The same elements in another `shape`.

        >>> (1j * gl.normal([1, 3], 0.1)).reshape(2, 1).shape
        (2, 1)
        """
        return ComplexQuantityArray(self.real.reshape(*shape), self.imag.reshape(*shape))

    def __len__(self) -> int:
        return len(self.real)

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        real, imag = self.real[key], self.imag[key]
        kind = ComplexQuantity if isinstance(real, Quantity) else ComplexQuantityArray
        return kind(real, imag)

    def __setitem__(self, key: Any, new: object) -> None:
        z = parts(new)
        self.real[key], self.imag[key] = z.x, z.imag

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if dtype is not None and np.dtype(dtype) != object:
            complex(self)
        each = np.frompyfunc(ComplexQuantity, 2, 1)
        return np.asarray(each(np.asarray(self.real), np.asarray(self.imag)))

    def __copy__(self) -> ComplexQuantityArray:
        return ComplexQuantityArray(self.real.copy(), self.imag.copy())

    def __repr__(self) -> str:
        return f"ComplexQuantityArray(\n    real={self.real!r},\n    imag={self.imag!r},\n)"


class NotComplex(Unsupported):
    """A function that has no form for complex quantities."""

    def __init__(self, name: str) -> None:
        GumlinkError.__init__(
            self,
            f"{name} does not take complex quantities; apply it to .real and .imag or to abs(z), "
            "or wrap it with gl.function",
        )


def pair(real: Any, imag: Any) -> Any:
    """The complex quantity, or array, with these parts. It shares no storage with them."""
    if isinstance(real, Quantity | float) and isinstance(imag, Quantity | float):
        return ComplexQuantity(Quantity(node_of(real)), Quantity(node_of(imag)))
    x, y = shaped(real), shaped(imag)
    shape = np.broadcast_shapes(x.shape, y.shape)
    both = (p if p.shape == shape else p.at(np.broadcast_to(p.positions, shape)) for p in (x, y))
    return (ComplexQuantityArray if shape else ComplexQuantity)(*map(wrap, both))


def is_complex(x: object) -> bool:
    """Whether this is or holds a complex number or quantity."""
    if isinstance(x, list | tuple):
        return any(map(is_complex, x))
    if isinstance(x, np.ndarray) or is_pandas(x, "Series"):
        kind = x.dtype.kind if isinstance(x.dtype, np.dtype) else ""  # type: ignore[attr-defined]
        return kind == "c" or (kind == "O" and any(map(is_complex, np.asarray(x).flat)))
    return isinstance(x, Complex | complex | np.complexfloating)


def parts(x: Any) -> Z:
    """Anything that holds numbers or quantities, as its real and imaginary parts."""
    if isinstance(x, Complex):
        return Z(x.real, x.imag)
    if isinstance(x, Quantity | QuantityArray):
        return Z(x)
    if isinstance(x, numbers.Real):
        return Z(float(x))
    if isinstance(x, numbers.Complex):
        return Z(float(x.real), float(x.imag))
    if not is_complex(x):
        held = shaped(x)
        return Z(held.values if held.is_plain else wrap(held))
    if isinstance(x, np.ndarray) and not x.ndim:
        return parts(x.item())
    if isinstance(x, list | tuple) or x.dtype == object:
        rows = [whole(row) for row in x]
        both = [z.real for z in rows], [z.imag for z in rows]
        return Z(*(wrap(shaped(part)) for part in both))
    return Z(np.real(np.asarray(x)), np.imag(np.asarray(x)))


def whole(x: object) -> Any:
    """As a complex quantity or array, so that both parts are there and of one shape."""
    z = parts(x)
    return pair(z.x, z.imag)


_OPERANDS = (Complex, Quantity, QuantityArray, numbers.Complex, np.ndarray, list, tuple)


def calculate(name: str, *operands: Any) -> Any:
    """The ufunc of that name, where an operand is complex and one is uncertain."""
    if not all(isinstance(x, _OPERANDS) or is_pandas(x, "Series") for x in operands):
        return NotImplemented
    if name in ("isnan", "isinf", "isfinite"):
        return getattr(np, name)(operands[0].value)
    if name not in UFUNCS:
        raise NotComplex(name)
    check_paired({f"operand {i}": x for i, x in enumerate(operands, 1)})
    with np.errstate(all="ignore"):
        result = UFUNCS[name](*map(parts, operands))
    return pair(result.x, result.imag) if isinstance(result, Z) else result


def polar(modulus: Any, phase: Any, *, deg: bool = False) -> Any:
    """The complex quantity with this modulus and phase.

    Args:
        modulus, phase: quantities or numbers, or arrays of them, which are broadcast together.
        deg: the phase is in degrees, not radians.

    Returns:
        A `ComplexQuantity`, or a `ComplexQuantityArray` if either argument is an array.

    >>> gl.polar(gl.normal(2, 0.01), gl.normal(30, 1), deg=True)
    (1.732 ± 0.019) + (1.000 ± 0.031)j
    """
    if is_complex(modulus) or is_complex(phase):
        raise GumlinkError("a modulus and a phase are real")
    check_paired({"modulus": modulus, "phase": phase})
    angle = parts(phase).x
    return pair(*formulas.polar(parts(modulus).x, np.radians(angle) if deg else angle))
