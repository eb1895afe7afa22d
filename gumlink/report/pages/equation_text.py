"""The equation of one degree of equivalence, or of a pair."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

from gumlink.comparison.declared.dataset import Route
from gumlink.comparison.declared.description import Description
from gumlink.comparison.explanation import Account
from gumlink.report import formulas
from gumlink.report.document import Block, Cell, Paragraph, Table, count, fixed
from gumlink.report.maths import Math, between, fenced, joined, rich, row

_EQUATION_1 = {  # of a ratio, and of a difference
    "bilateral": (
        "$R_ijk = frac{N_ij}{N_kj} × frac{N_{k,bilateral}}{N_reference}$",
        "$R_ijk = x_ij − x_kj + x_{k,bilateral} − x_reference$",
    ),
    "parent": (
        "$R_ijk = frac{N_ij}{N_kj} × (1 + D_{k,parent})$",
        "$R_ijk = x_ij − x_kj + D_{k,parent}$",
    ),
    "direct": ("$R_ij = frac{N_ij}{N_{reference,j}}$", "$R_ij = x_ij − x_{reference,j}$"),
}
_FACTORS = ("N[", "x[", "D[")


def linking_of(comparison: Description) -> str:
    return "parent" if comparison.parent else "bilateral" if comparison.links else "direct"


def equation_1(comparison: Description) -> Paragraph:
    return Paragraph(rich(_EQUATION_1[linking_of(comparison)][comparison.additive]), "equation")


def equation(account: Account, comparison: Description) -> Iterator[Block]:
    """Equation (1) once with its means, or else the weights that an estimator gave."""
    whole = account.equation
    added = sorted(x.name for x in whole.free_symbols if not x.name.startswith(_FACTORS))
    # Sources of one name, as each of a pair has, are told apart by a number.
    added = [name for name in added if re.sub(r"_\d+$", "", name) not in set(added) - {name}]
    if not account.routes:
        right = formulas.from_sympy(whole, _factor)
        yield Paragraph(joined([between("=", Math("symbol", "D"), right)]), "equation")
        return
    yield equation_1(comparison)
    yield from _means(account.routes, comparison, added)


def _factor(name: str) -> Math:
    letter, label = (name[0], name[2:-1]) if name.startswith(_FACTORS) else ("δ", name)
    return row(Math("symbol", letter), fenced(Math("word", label), "[]"))


def _weights(route: Route) -> dict[tuple[str, str], float]:
    return {
        (k, j): route.links[k] * weight
        for k, instruments in route.instruments.items()
        for j, weight in instruments.items()
    }


def _means(routes: Sequence[Route], comparison: Description, added: list[str]) -> Iterator[Block]:
    weights = [_weights(route) for route in routes]
    links, instruments = (list(dict.fromkeys(key[i] for w in weights for key in w)) for i in (0, 1))
    terms = len(links) * len(instruments)
    equal = all(
        len(w) == terms and all(math.isclose(x * terms, 1) for x in w.values()) for w in weights
    )
    linked = bool(comparison.links)
    sums, R, w = ("Σ_k Σ_j ", "R_ijk", "w_ijk") if linked else ("Σ_j ", "R_ij", "w_ij")
    mean = R if terms == 1 else f"frac{{1}}{{{terms}}} {sums}{R}" if equal else f"{sums}{w} {R}"
    D = "R_A − R_B" if routes[1:] else "R_i" + " − 1" * (not comparison.additive)
    yield Paragraph(rich(f"$R_i = {mean}{' + δ' * bool(added)}$"), "equation")
    yield Paragraph(rich(f"$D = {D}$"), "equation")
    labs = [route.lab for route in routes]
    clauses = [
        rich("Here $i$ is $A$, {}, or $B$, {}", *labs)
        if labs[1:]
        else rich("Here $i$ is {}", *labs)
    ]
    if any(instruments):
        clauses.append(rich("$j$ is {}", _each(instruments, "instrument")))
    if linked:
        clauses.append(rich("$k$ is {}", _each(links, "link")))
    if added:
        clauses.append(rich("$δ$ is zero, and carries further uncertainty ({})", ", ".join(added)))
    yield Paragraph(joined([joined(clauses, "; "), "."]))
    if not equal:
        rows: list[list[Cell]] = [
            [lab, k * linked, *(fixed(own.get((k, j)), 4) for j in instruments)]
            for lab, own in zip(labs, weights, strict=True)
            for k in links
            if any(key[0] == k for key in own)
        ]
        columns = ["Laboratory", "Link", *(j or "Weight" for j in instruments)]
        yield Table(columns, rows, caption=rich(f"The weights ${w}$")).without_empty_columns()


def _each(names: list[str], noun: str) -> str:
    listed = ", ".join(names)
    return f"each of {count(len(names), noun)} ({listed})" if names[1:] else f"the {noun} {listed}"
