"""Functions of several quantities at once."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, cast

from gumlink.core import derivatives
from gumlink.core.arrays.array import QuantityArray, linearised
from gumlink.core.arrays.parts import lowered
from gumlink.core.complex_numbers.quantities import is_complex
from gumlink.core.containers import items_of
from gumlink.core.correlation import from_covariance
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError
from gumlink.core.quantity import Quantity, node_of, nodes_of, weighted_sum
from gumlink.core.trust import trusted_first_order


def covariance(quantities: Iterable[Quantity | float]) -> Array:
    """The first-order covariance matrix.

    Args:
        quantities: a list, a pandas column or a QuantityArray. An array, also within a list,
            counts as its elements, row after row.

    Returns:
        A square ndarray, with a row and a column for each quantity.

    >>> x = gl.normal(1, 0.5)
    >>> gl.covariance([x, 2 * x]).tolist()
    [[0.25, 0.5], [0.5, 1.0]]
    """
    if isinstance(quantities, QuantityArray):
        return linearised(quantities).covariance()
    return trusted_first_order(nodes_of(quantities)).covariance()


def correlation(quantities: Iterable[Quantity | float]) -> Array:
    """The first-order correlation matrix of `quantities`, which are as for `covariance`.

    >>> x = gl.normal(1, 0.3)
    >>> gl.correlation([x, x + gl.normal(0, 0.4)]).round(2).tolist()
    [[1.0, 0.6], [0.6, 1.0]]
    """
    return from_covariance(covariance(quantities))


def mean(quantities: Iterable[Quantity | float]) -> Quantity:
    """The arithmetic mean of a list, a pandas column or an array of `quantities`, as a Quantity.

    Their scatter does not enter its uncertainty; for that, use `type_a`.

    >>> gl.mean([gl.normal(1, 0.6), gl.normal(3, 0.8)])
    2.00 ± 0.50
    """
    if isinstance(quantities, QuantityArray):
        return Quantity(node_of(quantities.mean()))
    unordered = isinstance(quantities, set) and all(isinstance(q, Quantity) for q in quantities)
    terms = list(quantities) if unordered else items_of(quantities, "the quantities")
    if not terms:
        raise GumlinkError("there is nothing to take the mean of")
    if is_complex(terms):
        return cast(Quantity, sum(terms) / len(terms))
    return weighted_sum([Quantity(node_of(term)) for term in terms]) / len(terms)


def to_ufloat(quantities: Quantity | Iterable[Quantity]) -> Any:
    """Numbers of the `uncertainties` package with the same correlations as `quantities`.

    Returns one number for one quantity, and a list for several. Separate calls agree.

    >>> gl.to_ufloat(gl.normal(1, 0.5))
    1.0+/-0.5
    """
    nodes = nodes_of(quantities)
    trusted_first_order(nodes)
    converted = derivatives.to_ufloats(lowered(nodes))
    return converted[0] if isinstance(quantities, Quantity) else converted


def from_ufloat(numbers: Any) -> Any:
    """Quantities with the same correlations as `numbers` of the `uncertainties` package.

    Returns one quantity for one number, and a list for several. Separate calls agree.

    >>> x = gl.normal(1, 0.5)
    >>> gl.from_ufloat(3 * gl.to_ufloat(x)) - x
    2.0 ± 1.0
    """
    if not isinstance(numbers, Iterable):
        return Quantity(derivatives.from_ufloat(numbers))
    return [Quantity(derivatives.from_ufloat(x)) for x in items_of(numbers, "the numbers")]
