"""Findings about a comparison itself. Their codes are listed in docs/findings.md."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gumlink.comparison.checks import closed_form
from gumlink.comparison.checks.burns import mean_ratio
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.spreads import has_instrument_spread
from gumlink.comparison.model.allowances import link_variance
from gumlink.comparison.model.forms import accumulate
from gumlink.comparison.model.subsets import CONSISTENT_ABOVE
from gumlink.comparison.results import LabResult, MeasurandResult
from gumlink.core.errors import Finding, place
from gumlink.core.names import name_key
from gumlink.core.notation import percent
from gumlink.core.sampling.validation import tolerance

METHODS_AGREE_WITHIN = 0.10


def method_gap(result: LabResult) -> float:
    """How far the model's U is from Burns's, as a fraction of Burns's."""
    if result.burns is None or result.u == result.burns.u:
        return 0.0
    return float(result.u / result.burns.u - 1) if result.burns.u else math.inf


class Review:
    def __init__(self, description: Description, result: MeasurandResult) -> None:
        self._description, self._result = description, result
        self._dataset, self._allowances = result.model.dataset, result.model.equation.allowances
        self._show = description.display.show
        self._participants = [r for r in result.labs if not r.link]

    def findings(self) -> Iterator[Finding]:
        yield from self._names()
        yield from self._reported()
        yield from self._equivalence()
        if self._dataset.links:
            yield from self._spreads()
            yield from self._link_term()
            yield from self._links_out_of_line()
            yield from self._instruments_out_of_line()
            yield from self._cross_check()
        yield from self._consistency()

    def _size(self, u: float) -> str:
        return self._show(u) if self._dataset.additive else percent(u)

    def _where(self, subject: str) -> str:
        return place(subject, self._dataset.name)

    def _names(self) -> Iterator[Finding]:
        """A misspelt name makes a new laboratory, or an instrument that no link measured."""
        dataset = self._dataset
        spellings: dict[str, str] = {}
        for lab in dataset.values:
            other = spellings.setdefault(re.sub(r"[\W_]", "", name_key(lab)), lab)
            if other != lab:
                message = f'"{other}" and "{lab}" are counted as two laboratories'
                yield Finding("similar-names", "warning", "results", message)
        linked = {j for k in dataset.links for j in dataset.values[k]}
        for lab, j in dataset.rows if dataset.links and self._result.model.fit is None else ():
            if j not in linked:
                message = f'no link measured "{j}", so this result is not used'
                yield Finding("result-not-linked", "warning", self._where(lab), message)

    def _reported(self) -> Iterator[Finding]:
        for lab in (result.lab for result in self._result.labs):
            profile = self._dataset.profiles[lab]
            reported, itemised = profile.reported, profile.itemised
            if reported is None or itemised is None:
                continue
            if abs(reported - itemised) > max(0.03 * reported, tolerance(reported, 2)):
                used = (
                    'the model adds the rest as "not itemised"'
                    if reported > itemised
                    else ("Burns uses the reported figure and the model the budget")
                )
                yield Finding(
                    "reported-differs-from-budget",
                    "warning",
                    lab,
                    f"reports {self._size(reported)}, but its budget adds up to "
                    f"{self._size(itemised)}; {used}",
                )
        reference = self._dataset.profiles.get(self._dataset.reference)
        for entry in self._description.labs:
            own = self._dataset.profiles.get(entry.name)
            if entry.correlated is None or own is None or reference is None:
                continue
            common = [own.fixed[key] for key in own.fixed.keys() & reference.fixed.keys()]
            if own.named.keys() & reference.named.keys() or any(
                p.owner != reference.lab for p in common
            ):
                message = "the correlated figure counts in addition to the other sources it shares"
                yield Finding("correlated-twice", "warning", entry.name, message)

    def _equivalence(self) -> Iterator[Finding]:
        for r in self._participants:
            if abs(r.D) > r.U * (1 + 1e-12):
                message = f"|D| exceeds U: D = {self._show(r.D, r.U)}, U = {self._show(r.U)}"
                yield Finding("not-equivalent", "warning", self._where(r.lab), message)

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
                yield Finding(
                    "no-spread", "note" if known else "warning", self._where("u_transfer"), message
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
            if route is None or r.burns is None:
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
            elif r.burns.u_link < 0.95 * budgets:
                yield Finding(
                    "link-term-below-budgets",
                    "note",
                    self._where("links"),
                    f"Burns's link term is {self._size(r.burns.u_link)}, but the links' varying "
                    f"components alone give {self._size(budgets)}, which the model keeps",
                )
            return

    def _with_budgets_alone(self) -> str:
        dataset, model = self._dataset, self._result.model
        alone = replace(self._allowances, stated=dict.fromkeys(dataset.links, 0.0))
        figures = []
        for r in sorted(self._participants, key=lambda r: r.u)[:8]:
            form = model.estimator(r.lab) or closed_form.lab_form(dataset, r.lab)
            U = 2 * math.sqrt(closed_form.variance(dataset, alone, form))
            figures.append(f"{self._show(U)} for {r.lab} (now {self._show(r.U, U)})")
        return ", ".join(figures) + (", and so on" if self._participants[8:] else "")

    def _links_out_of_line(self) -> Iterator[Finding]:
        dataset = self._dataset
        # The top-up to the spread between links grows with the very discrepancy under test.
        allowances = replace(self._allowances, common=0.0, per_link=0.0)
        for k, link in dataset.links.items():
            if route := dataset.routes[k]:
                gap = mean_ratio(dataset, route) - link.value
                form = closed_form.mean_form(dataset, route)
                form -= closed_form.bilateral_form(dataset, k, "bilateral")
                U = 2 * math.sqrt(closed_form.variance(dataset, allowances, form))
                if abs(gap) > U + 1e-12 * abs(link.value):
                    yield Finding(
                        "link-out-of-line",
                        "warning",
                        self._where(f"links.{k}"),
                        f"its check value differs from its bilateral one by {self._show(gap)}, "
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
                yield Finding(
                    "methods-differ",
                    "warning",
                    self._where(r.lab),
                    f"U is {self._show(r.U)} by the model and {self._show(r.burns.U)} by Burns, "
                    f"mainly because {main_cause([r])}",
                )

    def _consistency(self) -> Iterator[Finding]:
        fit, reference = self._result.least_squares, self._result.reference
        test = fit or reference
        if test is not None and test.p < CONSISTENT_ABOVE:
            message = (
                "the results scatter more than their uncertainties allow: χ² = "
                f"{test.chi_squared:.1f} for {test.dof} dof, p = {test.p:.2g}"
            )
            if reference is not None and reference.consistent_subset:
                message += f"; a consistent subset is {', '.join(reference.consistent_subset)}"
            allowed = reference is not None and reference.tau is not None
            yield Finding(
                "inconsistent", "note" if allowed else "warning", self._where("results"), message
            )
        if self._result.model.fit is not None and self._result.model.fit.chi_squared()[2]:
            message = (
                "the instruments disagree, but no source varies between readings, so χ² cannot "
                "test that and U leaves it out; choose another u_transfer"
            )
            yield Finding("unexplained-scatter", "warning", self._where("results"), message)


def main_cause(results: Sequence[LabResult]) -> str | None:
    """The meaning of the term of the reconciliation that weighs most among some results."""
    weights: dict[str, float] = {}
    for result in results:
        for term in result.differences:
            accumulate(weights, term.meaning, abs(term.variance) / (result.u**2 or 1.0))
    return max(weights, key=weights.__getitem__, default=None)
