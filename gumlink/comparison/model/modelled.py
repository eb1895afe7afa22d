"""What the model of one measurand gives: each degree of equivalence, as a quantity."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from gumlink.comparison.declared.dataset import Dataset
from gumlink.comparison.model.consensus import Estimate
from gumlink.comparison.model.equation import Equation
from gumlink.comparison.model.estimators import Estimator
from gumlink.comparison.model.forms import Form
from gumlink.comparison.model.least_squares import Fit
from gumlink.core.distributions import Array
from gumlink.core.quantity import Quantity


@dataclass(frozen=True)
class Joined:
    """One loop's part in a joint estimate: the weights of every loop's results, and the one χ²."""

    weights: Mapping[str, Mapping[str, float]]  # by measurand, then laboratory
    chi_squared: float
    dof: int


@dataclass(frozen=True)
class Pooled:
    """A consensus and its members. `x` and `V` are the values and covariance of those `tested`."""

    members: list[str]
    x: Array
    V: Array
    estimate: Estimate
    reference: Quantity
    tested: tuple[str, ...] = ()  # the members that state an uncertainty
    estimator: Estimator | None = None
    joined: Joined | None = None


@dataclass(frozen=True)
class Modelled:
    """`in_pairs` differs from `D` only for links, which stand there at their value through all.

    `others` holds the D of laboratories that are only in the parent, or in another loop. A median
    has no derivatives, so it has a `stand_in` that is linear and has the same covariances.
    """

    equation: Equation
    D: Mapping[str, Quantity]
    in_pairs: Mapping[str, Quantity]
    basis: Mapping[str, str]
    fit: Fit | None = None
    fits: Mapping[str, Fit | None] = field(default_factory=dict)
    pooled: Pooled | None = None
    others: Mapping[str, Quantity] | None = None
    stand_in: Modelled | None = None

    @property
    def dataset(self) -> Dataset:
        return self.equation.dataset

    @property
    def linear(self) -> Modelled:
        """The model, in a form that first order can evaluate."""
        return self.stand_in or self

    @property
    def paired(self) -> Mapping[str, Quantity]:
        """Every laboratory that can be one of a pair."""
        return {**self.in_pairs, **(self.others or {})}

    def estimator(self, lab: str, other: str | None = None) -> Form | None:
        """The sensitivities of a least-squares estimate; None under any other method."""
        if other is not None:
            return self.fit.form(lab) - self.fit.form(other) if self.fit else None
        own = self.fits.get(lab)
        return own.form(lab) if own else None
