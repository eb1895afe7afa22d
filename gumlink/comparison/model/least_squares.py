"""Generalised least squares over every result at once, with the reference value held fixed.

    ln N_ij = (instrument j) + (bias of laboratory i),    ln ratio_k = (bias of link k)

A laboratory's fixed sources are part of its bias, so only the varying ones set the weights.
Differences are fitted as they stand. Arrays may have a leading axis of replicates.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from gumlink.comparison.declared.dataset import Dataset, Number
from gumlink.comparison.model.allowances import Allowances
from gumlink.comparison.model.equation import Equation, Observation
from gumlink.comparison.model.forms import Form, accumulate, last_factor
from gumlink.comparison.model.sources import total
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError
from gumlink.core.quantity import Quantity, apply


@dataclass(frozen=True)
class Solution:
    """The best linear unbiased estimator for y = X b + e, where e has covariance V.

    `contrasts` are the combinations of y that no b can explain, chosen to be independent, and
    `variances` are theirs; zero, for some, if V is singular.
    """

    estimator: Array
    contrasts: Array
    variances: Array


def solve(X: Array, V: Array) -> Solution:
    """Ordinary least squares, less whatever part of its error the residuals reveal."""
    left, singular, right = np.linalg.svd(X)
    rank = int(np.sum(singular > 1e-10 * singular[0]))
    ordinary = (right[:rank].T / singular[:rank]) @ left[:, :rank].T
    residual = left[:, rank:]
    variances, vectors = np.linalg.eigh(residual.T @ V @ residual)
    floor = 1e-15 * len(X) * np.max(V, axis=(-2, -1))[..., None]
    variances = np.where(variances > floor, variances, 0.0)
    inverse = np.divide(1, variances, out=np.zeros_like(variances), where=variances > 0)
    contrasts = np.swapaxes(residual @ vectors, -2, -1)
    revealed = ordinary @ V @ np.swapaxes(contrasts, -2, -1) * inverse[..., None, :]
    return Solution(ordinary - revealed @ contrasts, contrasts, variances)


def chi_squared_p(chi_squared: float, dof: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(dof, chi_squared)) if dof else float(chi_squared == 0)


def reached(dataset: Dataset, start: list[str]) -> list[str]:
    """The laboratories that shared instruments connect to any of `start`."""
    found = list(start)
    instruments: set[str] = set()
    for lab in found:
        if not instruments.issuperset(dataset.values[lab]):
            instruments.update(dataset.values[lab])
            found += [
                n
                for n, own in dataset.values.items()
                if n not in found and instruments & own.keys()
            ]
    return found


def check_connected(dataset: Dataset) -> None:
    linked = reached(dataset, list(dataset.links))
    apart = [lab for lab in dataset.values if lab not in linked]
    parts = []
    while apart:
        labs = reached(dataset, apart[:1])
        instruments = dict.fromkeys(j for lab in labs for j in dataset.values[lab])
        parts.append(f"{', '.join(labs)} (with {', '.join(instruments)})")
        apart = [lab for lab in apart if lab not in labs]
    if parts:
        raise GumlinkError(
            f"the design is not connected: no instrument leads from {' or from '.join(parts)} to "
            + ("the reference" if dataset.linking == "direct" else "a link")
        )


class Fit:
    """`without` leaves one link's bilateral result out of the fit, for its check value."""

    def __init__(
        self, dataset: Dataset, allowances: Allowances, without: str | None = None
    ) -> None:
        self._dataset = dataset
        results = [Observation("result", lab, j) for lab, j in dataset.rows]
        links = [Observation("bilateral", k) for k in dataset.links if k != without]
        self.keys = keys = results + links
        self._column = {lab: i for i, lab in enumerate(dataset.values)}
        instruments = {j: i for i, j in enumerate(dict.fromkeys(key.item for key in results))}
        X = np.zeros((len(keys), len(self._column) + len(instruments)))
        for row, key in enumerate(keys):
            X[row, self._column[key.lab]] = 1.0
            if key.kind == "result":
                X[row, len(self._column) + instruments[key.item]] = 1.0
        values = [dataset.values[key.lab][key.item] for key in results]
        y = np.stack(
            np.broadcast_arrays(*values, *(dataset.links[key.lab].value for key in links)), -1
        )
        self.y = y if dataset.additive else np.log(y)
        self._X, self.V = X, self._covariance(allowances)
        self.solution = solve(X, self.V)

    def _covariance(self, allowances: Allowances) -> Array:
        """That of the sources that vary. The results come first, then the links' values."""
        dataset, keys = self._dataset, self.keys
        cells = [(key.lab, key.item) for key in keys if key.kind == "result"]
        links = [key.lab for key in keys[len(cells) :]]
        varying = [dataset.profiles[lab].variance for lab, _ in cells]
        labs, instruments = np.array(cells).T
        slopes = np.array([dataset.from_slope(*cell) for cell in cells])
        V = np.zeros((len(keys), len(keys)))
        V[: len(cells), : len(cells)] = (labs[:, None] == labs) * np.array(
            [variance["occasion"] for variance in varying]
        ) + (instruments[:, None] == instruments) * np.outer(slopes, slopes)
        V[len(cells) :, len(cells) :] = _covariance_of_links(dataset, links)
        alone = [
            variance["reading"]
            + dataset.excess(*cell) ** 2
            + allowances.per_result.get(cell, 0.0) ** 2
            for cell, variance in zip(cells, varying, strict=True)
        ] + [allowances.stated[k] ** 2 + allowances.per_link**2 for k in links]
        return np.asarray(
            V + np.stack(np.broadcast_arrays(*alone), -1)[..., None] * np.eye(len(keys))
        )

    def weights(self, lab: str) -> dict[Observation, Number]:
        """The effective weight of each observation in the laboratory's estimate."""
        row = np.moveaxis(self.solution.estimator[..., self._column[lab], :], -1, 0)
        acts = np.any(np.abs(row.reshape(len(row), -1)) > 1e-13, axis=1).tolist()
        return dict(compress(zip(self.keys, row, strict=True), acts))

    def estimate(self, lab: str) -> Number:
        bias: Number = np.sum(self.solution.estimator[..., self._column[lab], :] * self.y, axis=-1)
        return bias if self._dataset.additive else np.exp(bias)

    def form(self, lab: str) -> Form:
        scale = 1.0 if self._dataset.additive else self.estimate(lab)
        coefficients: dict[Observation, Number] = {}
        for key, w in self.weights(lab).items():
            factors = {key: 1.0} if key.kind == "result" else last_factor(self._dataset, key.lab)
            for factor, sign in factors.items():
                accumulate(coefficients, factor, sign * w * scale)
        return Form(coefficients)

    def quantities(self, equation: Equation, labs: list[str]) -> dict[str, Quantity]:
        """The estimates as functions of the model's quantities."""
        y = {
            key: equation.result(key.lab, key.item)
            if key.kind == "result"
            else equation.link_ratio(key.lab)
            for key in self.keys
        }
        if self._dataset.additive:
            return {
                lab: total((y[key], float(w)) for key, w in self.weights(lab).items())
                for lab in labs
            }
        y = {key: apply("log", quantity) for key, quantity in y.items()}
        return {
            lab: apply("exp", total((y[key], float(w)) for key, w in self.weights(lab).items()))
            for lab in labs
        }

    def residuals(self) -> tuple[Array, Array]:
        """Each observation's residual and the standard uncertainty of that residual."""
        projector = np.eye(len(self.keys)) - self._X @ self.solution.estimator
        variances = np.einsum("ij,ij->i", projector @ self.V, projector)
        return projector @ self.y, np.sqrt(np.maximum(variances, 0.0))

    def chi_squared(self) -> tuple[float, int, bool]:
        """χ², its dof, and whether the results also scatter in a way that no source allows."""
        scatter, variances = self.solution.contrasts @ self.y, self.solution.variances
        allowed = variances > 0
        rounding = 1e-11 * max(
            float(np.max(np.abs(self.y))), 0.0 if self._dataset.additive else 1.0
        )
        unexplained = bool(np.any(np.abs(scatter[~allowed]) > rounding))
        return (
            float(np.sum(scatter[allowed] ** 2 / variances[allowed])),
            int(allowed.sum()),
            unexplained,
        )


def _covariance_of_links(dataset: Dataset, links: list[str]) -> Array:
    """That of their values against the reference, less their own biases."""
    if dataset.linking == "direct":
        return np.zeros((len(links), len(links)))
    if dataset.link_covariance is not None:
        rows = [list(dataset.links).index(k) for k in links]
        return dataset.link_covariance[np.ix_(rows, rows)]
    reference = dataset.profiles[dataset.reference].variance
    when = np.array([dataset.links[k].occasion for k in links])
    together = (when[:, None] == when) * (reference["occasion"] + reference["reading"])
    return np.asarray(together + np.diag([dataset.second_occasion(k) for k in links]))


def fits(dataset: Dataset, allowances: Allowances) -> tuple[Fit, dict[str, Fit | None]]:
    """The whole fit, and the one behind each laboratory's value: None for a link with no check."""
    whole = Fit(dataset, allowances)
    own: dict[str, Fit | None] = dict.fromkeys(dataset.values, whole)
    for link in dataset.links:
        checkable = link in reached(dataset, [k for k in dataset.links if k != link])
        own[link] = Fit(dataset, allowances, link) if checkable else None
    return whole, own
