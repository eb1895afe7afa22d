"""Functions of several quantities at once."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from gumlink.core import derivatives
from gumlink.core.containers import items_of
from gumlink.core.correlation import from_covariance
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError
from gumlink.core.quantity import Quantity, nodes_of, trusted_first_order, weighted_sum


def covariance(quantities: Iterable[Quantity | float]) -> Array:
    """The first-order covariance matrix."""
    return trusted_first_order(nodes_of(quantities)).covariance()


def correlation(quantities: Iterable[Quantity | float]) -> Array:
    """The first-order correlation matrix."""
    return from_covariance(covariance(quantities))


def mean(quantities: Iterable[Quantity | float]) -> Quantity:
    """The arithmetic mean, also of a pandas column, whose own `mean` takes only numbers."""
    unordered = isinstance(quantities, set) and all(isinstance(q, Quantity) for q in quantities)
    terms = list(quantities) if unordered else items_of(quantities, "the quantities")
    if not terms:
        raise GumlinkError("there is nothing to take the mean of")
    return weighted_sum(terms) / len(terms)


def to_ufloat(quantities: Quantity | Iterable[Quantity]) -> Any:
    """Numbers of the `uncertainties` package with the same correlations: one, or a list."""
    nodes = nodes_of(quantities)
    trusted_first_order(nodes)
    converted = derivatives.to_ufloats(nodes)
    return converted[0] if isinstance(quantities, Quantity) else converted


def from_ufloat(numbers: Any) -> Any:
    """Quantities with the same correlations as numbers of `uncertainties`: one, or a list."""
    if not isinstance(numbers, Iterable):
        return Quantity(derivatives.from_ufloat(numbers))
    return [Quantity(derivatives.from_ufloat(x)) for x in items_of(numbers, "the numbers")]
