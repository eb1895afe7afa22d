"""Why one degree of equivalence, or one pair, has its uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from gumlink.comparison.checks import burns as formulas
from gumlink.comparison.checks import reconciliation
from gumlink.comparison.checks.burns import Burns
from gumlink.comparison.checks.reconciliation import Difference
from gumlink.comparison.coverage import Factors
from gumlink.comparison.declared.dataset import Route
from gumlink.comparison.declared.description import Description
from gumlink.comparison.model.forms import accumulate
from gumlink.comparison.model.modelled import Modelled
from gumlink.comparison.model.pooling import REFERENCE
from gumlink.comparison.usage import Used, what_was_used
from gumlink.core.derivatives import differentiate
from gumlink.core.display import Presentable
from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.first_order import FirstOrder
from gumlink.core.graph import Node
from gumlink.core.names import name_key
from gumlink.core.quantity import Quantity, node_of, nodes_of
from gumlink.core.source import Source

if TYPE_CHECKING:
    import pandas as pd
    import sympy

BILATERAL, IN_PARENT = " (bilateral)", " (in the parent)"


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
    k: float = 2.0
    routes: tuple[Route, ...] = ()  # of each laboratory, where D is a mean of equation (1)

    @property
    def U(self) -> float:
        return self.k * self.u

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
    """Why a result has its uncertainty: an account for each measurand. Print it, or `write` it.

    >>> (account,) = gl.read_comparison("comparisons/apmp-k4").explain("KRISS").accounts
    >>> account.basis, round(account.U, 5)
    ('linked', 0.00815)
    """

    title: str
    accounts: tuple[Account, ...]
    comparison: Description = field(repr=False)
    findings: tuple[Finding, ...] = ()
    probability: float | None = None
    used: tuple[Used, ...] = ()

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


def position_of(measurand: str, names: Sequence[str]) -> int:
    keys = [name_key(name) for name in names]
    if name_key(measurand) not in keys:
        raise GumlinkError(
            f'no measurand "{measurand}"{suggestion(measurand, filter(None, names))}'
        )
    return keys.index(name_key(measurand))


def explain(
    description: Description,
    models: Sequence[Modelled],
    labs: tuple[str, str | None],
    measurand: str | None,
    probability: float | None,
) -> Explanation:
    """For one measurand, or for all that have the laboratory, or both."""
    (lab, other), used = labs, what_was_used(description, models)
    if measurand is not None:
        models = [models[position_of(measurand, [model.dataset.name for model in models])]]
    if other is not None and name_key(lab) == name_key(other):
        raise GumlinkError(f"a pair needs two different laboratories, not {lab} twice")
    if not explicable(models[0]):
        raise GumlinkError("this stored result has no budget by source; evaluate it again")
    names = [lab] if other is None else [lab, other]
    spelt = [
        {name_key(name): name for name in (model.D if other is None else model.paired)}
        for model in models
    ]
    accounts = []
    for model, known in zip(models, spelt, strict=True):
        if all(name_key(name) in known for name in names):
            own = [known[name_key(name)] for name in names]
            accounts.append(account(model, own, _k(model, own, probability)))
    if not accounts:
        missing = next(name for name in names if name_key(name) not in spelt[0])
        if name_key(missing) == name_key(description.reference or ""):
            raise GumlinkError(f"{missing} is the reference, so it has no degree of equivalence")
        where = f' for "{name}"' if (name := models[0].dataset.name) else ""
        raise GumlinkError(
            f'no results from a laboratory "{missing}"{where}'
            f"{suggestion(missing, spelt[0].values())}"
        )
    title = f"{description.title}: {' against '.join(accounts[0].labs)}"
    return Explanation(title, tuple(accounts), description, (), probability, used)


def _k(model: Modelled, labs: Sequence[str], probability: float | None) -> float:
    factors = Factors(model, probability)
    return (factors.of_pairs(labs, 1) or [[2.0]])[0][0] if labs[1:] else factors.of_lab(labs[0])[1]


def account(model: Modelled, labs: Sequence[str], k: float) -> Account:
    model = model.linear
    dataset, allowances = model.dataset, model.equation.allowances
    lab, other = labs[0], labs[1] if labs[1:] else None
    differences: tuple[Difference, ...] = ()
    if other is None:
        quantity = model.D[lab]
        if burns := formulas.degree_of_equivalence(dataset, lab):
            differences = reconciliation.of_lab(
                dataset, allowances, lab, burns, model.estimator(lab)
            )
    else:
        quantity = model.paired[lab] - model.paired[other]
        if burns := formulas.Pairs(dataset).between(lab, other):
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
        burns and replace(burns, k=k),
        differences,
        quantity,
        k,
        _routes(model, labs),
    )


def _routes(model: Modelled, labs: Sequence[str]) -> tuple[Route, ...]:
    if model.fit is not None or model.pooled is not None:
        return ()
    known = model.dataset.pair_routes if labs[1:] else model.dataset.routes
    routes = tuple(route for lab in labs if (route := known.get(lab)))
    return routes if len(routes) == len(labs) else ()


def explicable(model: Modelled) -> bool:
    """A median that the first release stored lacks the linear form that a budget needs."""
    return model.stand_in is not None or model.dataset.method.reference_value != "median"


def _factors(model: Modelled) -> dict[Node, str]:
    """The factors of the equation, each with the laboratory or value that it stands for."""
    again = IN_PARENT if model.dataset.linking == "parent" else BILATERAL
    factors = {
        node_of(q): key.lab + ("" if key.kind in ("result", "reference") else again)
        for key, q in model.equation.observations.items()
    }
    factors |= {node_of(q): lab for lab, q in (model.others or {}).items()}
    if model.pooled is not None and model.pooled.estimate.weights is None:
        factors[node_of(model.pooled.reference)] = REFERENCE
    return factors


def _sources(model: Modelled, quantity: Quantity, lab: str) -> tuple[SourceShare, ...]:
    """Follow each source into the result through every factor of the equation that holds it."""
    factors = _factors(model)
    outer = differentiate([node_of(quantity)], factors)
    inner = FirstOrder(outer.inputs)
    paths: dict[str, tuple[Source, dict[str, float]]] = {}
    for position, node in enumerate(outer.inputs):
        slope = outer.rows[0].get(position, 0.0)
        for source, component in inner.components(position):
            by_factor = paths.setdefault(source.id, (source, {}))[1]
            owner = source.origin.laboratory
            name = factors.get(node, owner)
            if name.endswith(IN_PARENT) and name != owner + IN_PARENT:
                name = "the parent"  # through its reference value, mostly
            accumulate(by_factor, name, slope * component)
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
    names = [lab, other or dataset.reference]
    if not all(name in dataset.values or name == dataset.reference != "" for name in names):
        return None
    sides = [
        equation.reference(next(iter(dataset.links)))
        if index and other is None and dataset.linking == "bilateral"
        else equation.result(name, next(iter(dataset.values[name])))
        for index, name in enumerate(names)
    ]
    scale = 1.0 if dataset.additive else sides[0].value * sides[1].value
    return 2 * float(FirstOrder(nodes_of(sides)).covariance()[0, 1]) / scale
