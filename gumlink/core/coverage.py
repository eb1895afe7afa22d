"""`coverage_region`, by first order or by Monte Carlo."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from gumlink.core.errors import GumlinkError, coverage_probability
from gumlink.core.first_order import FirstOrder, coverage_factor
from gumlink.core.quantity import UNDEFINED_DOF, Quantity, nodes_of
from gumlink.core.regions import Region, check_shape, ellipsoid_factor, joint_dof, principal_axes
from gumlink.core.sampling.run import Trials, monte_carlo
from gumlink.core.trust import trusted_first_order


def coverage_region(
    quantities: Iterable[Quantity],
    probability: float = 0.95,
    *,
    shape: str = "ellipsoid",
    trials: Trials = 0,
    seed: int | None = None,
) -> Region:
    """The region that holds the true values of all the quantities together (JCGM 102).

    Args:
        quantities: a list or an array of them. A complex one counts as its two parts.
        probability: that all lie in the region at once.
        shape: "ellipsoid", or "rectangle" for simultaneous intervals. By first order, a rectangle
            ignores correlation, and so holds at least `probability`.
        trials: 0 for first order, which takes the quantities as jointly normal or t; otherwise the
            Monte Carlo trials, whose own distribution gives k.
        seed: for Monte Carlo.

    Returns:
        A `Region`, with `k`, `centre`, `low`, `high`, `volume`, `contains` and `outline`.

    >>> common = gl.rectangular(0, u=3)
    >>> y = [gl.normal(0, 1) + common, gl.normal(0, 1) + common]
    >>> round(gl.coverage_region(y).k, 2), round(gl.coverage_region(y, trials=10**6, seed=1).k, 2)
    (2.45, 2.28)
    """
    nodes, probability = nodes_of(quantities), coverage_probability(probability)
    check_shape(shape, len(nodes))
    if trials != 0:
        run = monte_carlo(map(Quantity, nodes), trials, seed=seed, probability=probability)
        return run.region(shape=shape)
    first_order = trusted_first_order(nodes)
    centre = np.array([node.value for node in nodes])
    u = np.array([first_order.u(i) for i in range(len(nodes))])
    if shape == "rectangle":
        return Region(
            shape, probability, _box_factor(first_order, u, probability), centre, u, None, 0
        )
    covariance = first_order.covariance()
    lengths, directions = principal_axes(covariance)
    # In these coordinates the covariance is the identity, so the dof do not depend on any unit.
    dof = joint_dof(first_order, (directions / lengths).T / np.where(u > 0, u, np.inf))
    k = ellipsoid_factor(len(lengths), _defined(dof), probability)
    return Region(shape, probability, k, centre, u, covariance, 0)


def _box_factor(first_order: FirstOrder, u: np.ndarray, probability: float) -> float:
    """Each of m intervals misses with the probability (1 - p) / m: JCGM 102, 6.5.3."""
    dof = min(_defined(first_order.dof(i)) for i in range(len(u)))
    return coverage_factor(dof, 1 - (1 - probability) / max(int(np.count_nonzero(u)), 1))


def _defined(dof: float) -> float:
    if math.isnan(dof):
        raise GumlinkError(f"{UNDEFINED_DOF}; give trials, to take the region from Monte Carlo")
    return dof
