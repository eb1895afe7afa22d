"""Findings about how the results are tied to the reference: spreads, links and the cross-check."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from gumlink.comparison.declared.entries import DisplayUnit
from gumlink.comparison.declared.spreads import has_instrument_spread
from gumlink.comparison.model.allowances import link_variance
from gumlink.comparison.model.equation import LINK_SCATTER, TO_SPREAD, TO_STATED
from gumlink.comparison.model.forms import accumulate
from gumlink.comparison.results import LabResult, MeasurandResult
from gumlink.core.errors import Finding, place
from gumlink.core.first_order import FirstOrder
from gumlink.core.notation import percent
from gumlink.core.quantity import Quantity, nodes_of

METHODS_AGREE_WITHIN = 0.10
_BEYOND_BURNS = ("drift", "results' own u")  # terms that the method asks for, and Burns lacks


def method_gap(result: LabResult) -> float:
    """How far the model's U is from Burns's, as a fraction of Burns's."""
    if result.burns is None or result.u == result.burns.u:
        return 0.0
    return float(result.u / result.burns.u - 1) if result.burns.u else math.inf


def _u_without(quantity: Quantity, top_ups: Collection[str]) -> float:
    """Without the sources of those names that the linking adds."""
    components = FirstOrder(nodes_of(quantity)).components(0)
    return math.hypot(
        *(c for s, c in components if not (s.origin.role == "link" and s.name in top_ups))
    )


class LinkReview:
    def __init__(self, result: MeasurandResult, unit: DisplayUnit) -> None:
        self._result, self._show = result, unit.show
        self._dataset, self._allowances = result.model.dataset, result.model.equation.allowances
        self._participants = [r for r in result.labs if not r.link]

    def findings(self) -> Iterator[Finding]:
        yield from self._spreads()
        if self._dataset.linking != "direct":
            yield from self._link_term()
            yield from self._links_out_of_line()
        yield from self._instruments_out_of_line()
        yield from self._cross_check()

    def _size(self, u: float) -> str:
        return self._show(u) if self._dataset.additive else percent(u)

    def _where(self, subject: str) -> str:
        return place(subject, self._dataset.name)

    def _spreads(self) -> Iterator[Finding]:
        dataset, method = self._dataset, self._dataset.method
        if not method.u_transfer.startswith("spread"):
            return
        routes = [route for r in self._result.labs if (route := dataset.routes[r.lab])]
        lacking = [route for route in routes if not has_instrument_spread(route)]
        for known in (True, False):
            labs = [
                route.lab
                for route in lacking
                if known
                == all(j in dataset.stability for js in route.instruments.values() for j in js)
            ]
            if labs:
                instead = (
                    "its stability is used" if known else "no stability is known, so u_tr is zero"
                )
                message = f"one instrument gives no spread for {', '.join(labs)}; {instead}"
                usual = known or dataset.linking == "direct"  # as in a proficiency test
                yield Finding(
                    "no-spread", "note" if usual else "warning", self._where("u_transfer"), message
                )
        if method.u_transfer == "spread-combined" and any(len(route.links) > 1 for route in routes):
            yield Finding(
                "spreads-not-independent",
                "note",
                "u_transfer",
                "spread-combined treats the estimates through different links as independent, "
                "although they share the laboratory's readings; it gives a smaller u_tr than "
                "their mean",
            )

    def _link_term(self) -> Iterator[Finding]:
        dataset, allowances = self._dataset, self._allowances
        for k, link in dataset.links.items():
            if link.u_link is None and dataset.u_link(k) == 0:
                message = (
                    "the link has neither varying components nor u_link, so it counts as perfect"
                )
                yield Finding("link-without-uncertainty", "warning", f"links.{k}", message)
        for r in self._participants:
            route = dataset.routes[r.lab]
            if route is None:
                continue
            budgets, whole = (
                math.sqrt(link_variance(dataset, route, s)) for s in ({}, allowances.stated)
            )
            if whole**2 > 2 * budgets**2:
                yield Finding(
                    "link-term-mostly-stated",
                    "warning",
                    self._where("links"),
                    f"the link term, {self._size(whole)}, is mostly the stated u_link: the links' "
                    f"varying components give {self._size(budgets)}, and their fixed ones cancel. "
                    f"With the budgets alone, U would be {self._with_budgets_alone()}",
                )
            elif r.burns and r.burns.u_link < 0.95 * budgets:
                yield Finding(
                    "link-term-below-budgets",
                    "note",
                    self._where("links"),
                    f"Burns's link term is {self._size(r.burns.u_link)}, but the links' varying "
                    f"components alone give {self._size(budgets)}, which the model keeps",
                )
            return

    def _with_budgets_alone(self) -> str:
        figures = []
        for r in sorted(self._participants, key=lambda r: r.u)[:8]:
            U = r.k * _u_without(r.quantity, [TO_STATED])
            figures.append(f"{self._show(U)} for {r.lab} (now {self._show(r.U, U)})")
        return ", ".join(figures) + (", and so on" if self._participants[8:] else "")

    def _links_out_of_line(self) -> Iterator[Finding]:
        dataset, equation = self._dataset, self._result.model.equation
        own = "result in the parent" if dataset.linking == "parent" else "bilateral one"
        for k, link in dataset.links.items():
            if route := dataset.routes[k]:
                difference = equation.linked(route) - equation.link_ratio(k)
                # The top-up to the spread between links grows with the very discrepancy under test.
                gap, U = difference.value, 2 * _u_without(difference, [TO_SPREAD, LINK_SCATTER])
                if abs(gap) > U + 1e-12 * abs(float(link.value)):
                    yield Finding(
                        "link-out-of-line",
                        "warning",
                        self._where(f"links.{k}"),
                        f"its check value differs from its {own} by {self._show(gap)}, "
                        f"with an expanded uncertainty of {self._show(U)}",
                    )

    def _instruments_out_of_line(self) -> Iterator[Finding]:
        """A result far from what its laboratory and its instrument give elsewhere."""
        dataset = self._dataset
        labs = [r.lab for r in self._result.labs if len(dataset.values[r.lab]) > 1]
        instruments = list(dict.fromkeys(j for lab in labs for j in dataset.values[lab]))
        if len(labs) < 4:
            return
        y = np.array([[dataset.values[lab].get(j, np.nan) for j in instruments] for lab in labs])
        residuals = y if dataset.additive else np.log(y)
        for _ in range(10):
            residuals = residuals - np.nanmedian(residuals, axis=0)
            residuals = residuals - np.nanmean(residuals, axis=1, keepdims=True)
        typical = 1.4826 * float(np.nanmedian(np.abs(residuals)))
        for lab, row in zip(labs, residuals, strict=True):
            worst, p = int(np.nanargmax(np.abs(row))), len(dataset.values[lab])
            gap, profile = float(row[worst]) * p / (p - 1), dataset.profiles[lab]
            expected = math.hypot(
                dataset.stability.get(instruments[worst], 0.0), profile.variance["reading"] ** 0.5
            )
            if abs(row[worst]) > 3 * max(typical, expected) and abs(gap) > profile.u:
                yield Finding(
                    "instrument-out-of-line",
                    "warning",
                    self._where(lab),
                    f'its result for "{instruments[worst]}" lies {self._size(gap)} from what its '
                    f"other results imply; the typical scatter is {self._size(typical)}",
                )

    def _cross_check(self) -> Iterator[Finding]:
        for r in self._result.labs:
            if r.burns is None:
                continue
            left = r.u**2 - r.burns.u**2 - math.fsum(d.variance for d in r.differences)
            if abs(left) > 1e-8 * (r.u**2 + r.burns.u_lab**2 + r.burns.u_reference**2):
                message = (
                    "the named terms do not account for the difference between the model and "
                    "Burns; do not use this result"
                )
                yield Finding("reconciliation-failed", "warning", self._where(r.lab), message)
            elif abs(method_gap(r)) > METHODS_AGREE_WITHIN and not r.link:
                asked = sum(d.variance for d in r.differences if d.name in _BEYOND_BURNS)
                rest = math.sqrt(max(r.u**2 - asked, 0.0))
                yield Finding(
                    "methods-differ",
                    "warning"
                    if abs(rest - r.burns.u) > METHODS_AGREE_WITHIN * r.burns.u
                    else "note",
                    self._where(r.lab),
                    f"U is {self._show(r.U)} by the model and {self._show(r.burns.U)} by Burns, "
                    f"mainly because {main_cause([r])}",
                )


def main_cause(results: Sequence[LabResult]) -> str | None:
    """The meaning of the term of the reconciliation that weighs most among some results."""
    weights: dict[str, float] = {}
    for result in results:
        for term in result.differences:
            accumulate(weights, term.meaning, abs(term.variance) / (result.u**2 or 1.0))
    return max(weights, key=weights.__getitem__, default=None)
