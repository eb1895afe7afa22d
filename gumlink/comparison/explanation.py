"""Why one degree of equivalence, or one pair, has its uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gumlink.comparison.checks import burns as formulas
from gumlink.comparison.checks import reconciliation
from gumlink.comparison.checks.burns import Burns
from gumlink.comparison.checks.reconciliation import Difference
from gumlink.comparison.declared.description import Description
from gumlink.comparison.model.equation import Observation
from gumlink.comparison.model.forms import accumulate
from gumlink.comparison.model.modelled import Modelled
from gumlink.core.derivatives import differentiate
from gumlink.core.display import Presentable
from gumlink.core.errors import Finding, GumlinkError
from gumlink.core.first_order import FirstOrder
from gumlink.core.quantity import Quantity, node_of, nodes_of
from gumlink.core.source import Source

if TYPE_CHECKING:
    import pandas as pd
    import sympy

BILATERAL = " (bilateral)"


@dataclass(frozen=True)
class SourceShare:
    """One source in a result. It enters through `adds` and leaves through `removes`.

    `contribution` is what is left, with its sign, and `cancelled` the size that met its opposite.
    """

    laboratory: str
    role: str
    name: str
    contribution: float
    cancelled: float
    adds: tuple[str, ...]
    removes: tuple[str, ...]


@dataclass(frozen=True)
class Account:
    """The explanation for one measurand.

    `correlated` is twice the model's covariance between the two sides: the variance that Burns's
    summation stands for.
    """

    measurand: str
    labs: tuple[str, ...]
    basis: str
    D: float
    u: float
    sources: tuple[SourceShare, ...]
    correlated: float | None
    burns: Burns | None
    differences: tuple[Difference, ...]
    quantity: Quantity = field(repr=False, compare=False)

    @property
    def equation(self) -> sympy.Expr:
        """D in symbols, one for each factor of equation (1)."""
        return self.quantity.symbolic(expand=False)

    def by_role(self) -> dict[tuple[str, str], float]:
        """The contributions of each laboratory and role, in quadrature."""
        variances: dict[tuple[str, str], float] = {}
        for source in self.sources:
            accumulate(variances, (source.laboratory, source.role), source.contribution**2)
        return {key: math.sqrt(variance) for key, variance in variances.items()}


@dataclass(frozen=True, eq=False)
class Explanation(Presentable):
    title: str
    accounts: tuple[Account, ...]
    comparison: Description = field(repr=False)
    findings: tuple[Finding, ...] = ()

    def table(self) -> pd.DataFrame:
        """One row for each measurand and source."""
        import pandas as pd

        return pd.DataFrame(
            [
                {"measurand": a.measurand, **vars(source)}
                for a in self.accounts
                for source in a.sources
            ]
        )


def explain(
    description: Description, models: Sequence[Modelled], labs: Sequence[str]
) -> Explanation:
    if len(set(labs)) < len(labs):
        raise GumlinkError(f"a pair needs two different laboratories, not {labs[0]} twice")
    title = f"{description.title}: {' against '.join(labs)}"
    return Explanation(title, tuple(account(model, labs) for model in models), description)


def account(model: Modelled, labs: Sequence[str]) -> Account:
    if model.pooled is not None and model.pooled.estimate is None:
        raise GumlinkError("the median has no fixed weights, so no budget by source can explain it")
    dataset, allowances = model.dataset, model.equation.allowances
    lab, other = labs[0], labs[1] if labs[1:] else None
    burns = None
    differences: tuple[Difference, ...] = ()
    if other is None:
        quantity = model.D[lab]
        if dataset.links and (burns := formulas.degree_of_equivalence(dataset, lab)):
            differences = reconciliation.of_lab(
                dataset, allowances, lab, burns, model.estimator(lab)
            )
    else:
        quantity = model.in_pairs[lab] - model.in_pairs[other]
        if dataset.links and (burns := formulas.Pairs(dataset).between(lab, other)):
            estimator = model.estimator(lab, other)
            differences = reconciliation.of_pair(dataset, allowances, lab, other, burns, estimator)
    sources = _sources(model, quantity, lab)
    return Account(
        dataset.name,
        tuple(labs),
        "pair" if other else model.basis[lab],
        quantity.value,
        math.hypot(*(source.contribution for source in sources)),
        sources,
        _correlated(model, lab, other),
        burns,
        differences,
        quantity,
    )


def _through(key: Observation) -> str:
    return key.lab if key.kind in ("result", "reference") else key.lab + BILATERAL


def _sources(model: Modelled, quantity: Quantity, lab: str) -> tuple[SourceShare, ...]:
    """Follow each source into the result through every factor of the equation that holds it."""
    factors = {node_of(q): _through(key) for key, q in model.equation.observations.items()}
    outer = differentiate([node_of(quantity)], factors)
    inner = FirstOrder(outer.inputs)
    paths: dict[str, tuple[Source, dict[str, float]]] = {}
    for position, node in enumerate(outer.inputs):
        slope = outer.rows[0].get(position, 0.0)
        for source, component in inner.components(position):
            by_factor = paths.setdefault(source.id, (source, {}))[1]
            accumulate(by_factor, factors.get(node, source.origin.laboratory), slope * component)
    shares = []
    for source, by_factor in paths.values():
        rounding = 1e-11 * source.u
        # A link's own two occasions cancel whatever it shares; show that only for its own sources.
        by_lab: dict[str, float] = {}
        for name, c in by_factor.items():
            accumulate(by_lab, name.removesuffix(BILATERAL), c)
        if any(abs(c) > rounding for c in by_lab.values()):
            by_factor = by_lab
        adds = {name: c for name, c in by_factor.items() if c > rounding}
        removes = {name: -c for name, c in by_factor.items() if c < -rounding}
        net = math.fsum(by_factor.values())
        if adds or removes:
            shares.append(
                SourceShare(
                    source.origin.laboratory,
                    source.origin.role,
                    source.name,
                    net if abs(net) > rounding else 0.0,
                    min(math.fsum(adds.values()), math.fsum(removes.values())),
                    tuple(adds),
                    tuple(removes),
                )
            )
    groups = {(s.laboratory, s.role): None for s in shares}
    labs = list(dict.fromkeys([lab, *(name for name, _ in groups)]))
    return tuple(
        sorted(shares, key=lambda s: (labs.index(s.laboratory), s.role, -abs(s.contribution)))
    )


def _correlated(model: Modelled, lab: str, other: str | None) -> float | None:
    dataset, equation = model.dataset, model.equation
    if not dataset.links and other is None:
        return None
    sides = [
        equation.result(name, next(iter(dataset.values[name]))) for name in (lab, other) if name
    ]
    if other is None:
        sides.append(equation.reference(next(iter(dataset.links))))
    scale = 1.0 if dataset.additive else sides[0].value * sides[1].value
    return 2 * float(FirstOrder(nodes_of(sides)).covariance()[0, 1]) / scale
