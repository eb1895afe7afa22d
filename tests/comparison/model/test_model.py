"""The subtraction emerges from the model. Expected values are hand derivations, in %²."""

import math
from dataclasses import replace

import numpy as np
import pytest

import gumlink as gl
from gumlink.comparison.model import equation
from tests.support import evaluated, in_percent, lab, line, linked, random_comparison, warnings_of

REF = lab("REF", line("fixed", 0.2), line("noise", 0.1, type="A"))
LINK = lab("L", line("fixed", 0.3), line("noise", 0.05, type="A"))
A = lab("A", line("fixed", 0.4))
LINK_TERM = 2 * 0.05**2


def test_the_simplest_case():
    result = evaluated(linked([REF, LINK, A], {"A": [5.01], "L": [5.0]}, [gl.Link("L", 0.997)]))[
        "A"
    ]
    R = 5.01 / 5 * 0.997
    assert pytest.approx((R, R - 1)) == (result.R, result.D)
    assert result.u / R == in_percent(0.16, 0.05, LINK_TERM) == result.burns.u


@pytest.mark.parametrize("seed", range(10))
def test_a_links_fixed_components_change_nobody_else(seed):
    comparison = random_comparison(seed)
    plain = [gl.Component("fixed", "0.3 %" if comparison.method.equivalence == "ratio" else 0.003)]
    name = comparison.links[0].lab

    def with_link_scaled(factor):
        varying = [
            c
            for entry in comparison.labs
            if entry.name == name
            for c in entry.budget.components
            if c.varies != "never"
        ]
        budget = gl.Budget([*varying, *(replace(c, u=c.u * factor) for c in plain)])
        labs = [
            gl.Laboratory(name, budget)
            if entry.name == name
            else replace(entry, traceable_to=None)
            if entry.traceable_to == name
            else entry
            for entry in comparison.labs
        ]
        return [r.u for r in evaluated(replace(comparison, labs=labs)) if r.lab != name]

    assert with_link_scaled(10) == pytest.approx(with_link_scaled(1), rel=1e-10)


def test_a_component_shared_with_the_reference_changes_nothing():
    W = line("W", 5.0, shared="W")
    labs = [lab("REF", *REF.budget.components, W), LINK, lab("A", line("fixed", 0.4), W)]
    assert evaluated(linked(labs))["A"].u == in_percent(0.16, 0.05, LINK_TERM)


def test_partly_shared_components_are_correlated_by_the_product_of_f():
    labs = [
        lab("REF", line("k", 0.2, shared="k", f=0.7)),
        LINK,
        lab("A", line("k", 0.3, shared="K ", f=0.5)),
    ]
    result = evaluated(linked(labs))["A"]
    assert result.u == in_percent(0.09, 0.04, -2 * 0.35 * 0.3 * 0.2, LINK_TERM)
    assert result.burns.u == in_percent(0.09, 0.04, -0.35 * (0.09 + 0.04), LINK_TERM)
    assert [(d.name, d.variance) for d in result.differences] == [
        ("unequal shared components", pytest.approx(0.35 * 0.1**2 * 1e-4))
    ]


def test_traceability_runs_through_chains_and_keeps_each_total():
    B = lab("B", line("certificate", 0.5, shared="A"), line("own", 0.1), traceable_to="A")
    result = evaluated(linked([REF, LINK, replace(A, traceable_to="ref"), B]))
    assert result["A"].u == in_percent(0.16 - 0.04, 0.01, LINK_TERM)
    assert result["B"].u == in_percent(0.26 - 0.04, 0.01, LINK_TERM)
    assert result.pairs[-1].u == in_percent(0.26 - 0.16) == result.pairs[-1].burns_u


def test_summary_figures_nest():
    labs = [
        REF,
        LINK,
        replace(A, correlated="0.19 %"),
        lab("B", line("fixed", 0.3), correlated="0.13 %"),
    ]
    result = evaluated(linked(labs))
    assert result["A"].u == in_percent(0.16, 0.05, -2 * 0.19**2, LINK_TERM)
    assert result["B"].u == in_percent(0.09, 0.05, -2 * 0.13**2, LINK_TERM)
    assert result.pairs[-1].u == in_percent(0.16, 0.09, -2 * 0.13**2)


@pytest.mark.parametrize(
    ("varies", "variance"), [("never", 0.09), ("occasion", 0.09), ("reading", 0.03)]
)
def test_only_readings_average_over_instruments(varies, variance):
    result = evaluated(linked([REF, LINK, lab("A", line("x", 0.3, varies=varies))], measured="abc"))
    assert result["A"].u == in_percent(variance, 0.05, LINK_TERM)


def test_a_reported_uncertainty_and_a_stated_link_term_are_never_undercut():
    comparison = linked(
        [REF, LINK, A], u={"A": "0.5 %"}, through=[gl.Link("L", 1.0, u_link="0.2 %")]
    )
    assert evaluated(comparison)["A"].u == in_percent(0.25, 0.05, 0.04)
    sources = {s.name: abs(s.contribution) for s in comparison.explain("A").accounts[0].sources}
    assert sources["not itemised"] == in_percent(0.09)
    assert sources["top-up to the stated u_link"] == in_percent(0.04 - LINK_TERM)


def test_the_references_noise_is_drawn_once_unless_links_name_occasions():
    labs = [REF, LINK, replace(LINK, name="M"), A]
    once = evaluated(linked(labs, through="LM"))
    twice = evaluated(
        linked(
            labs, through=[gl.Link("L", 1.0, occasion="2009"), gl.Link("M", 1.0, occasion="2015")]
        )
    )
    assert once["A"].u == in_percent(0.16, 0.04, 0.01, LINK_TERM / 2)
    assert twice["A"].u == in_percent(0.16, 0.04, 0.005, LINK_TERM / 2)


def test_check_values_and_pairs_of_links():
    labs = [REF, LINK, replace(LINK, name="M"), A]
    result = evaluated(linked(labs, {"L": [1.002]}, [gl.Link("L", 0.999), gl.Link("M", 1.001)]))
    assert (result["L"].basis, result["L"].R) == ("check", pytest.approx(1.002 * 1.001))
    assert pytest.approx(0.002 * (0.999 / 1.002 + 1.001) / 2) == result.pairs[0].D
    assert (
        pytest.approx(0.999)
        == evaluated(linked([REF, LINK, A], through=[gl.Link("L", 0.999)]))["L"].R
    )


def test_a_missing_instrument_is_left_out_of_the_mean():
    result = evaluated(
        linked([REF, LINK, A], {"L": [2, 3, None], "A": [2.002, None, 7]}, measured="abc")
    )
    assert pytest.approx(1.001) == result["A"].R


def test_the_spread_between_links_tops_the_link_term_up():
    labs = [REF, LINK, replace(LINK, name="M"), A]
    comparison = linked(labs, through=[gl.Link("L", 0.998), gl.Link("M", 1.002)], u_link="larger")
    assert evaluated(comparison)["A"].u == pytest.approx(
        math.sqrt(0.21 + 0.08 / 1.2) / 100, rel=1e-6
    )


def test_differences_with_absolute_budgets():
    def mass(name, fixed, noise, **options):
        return lab(
            name, gl.Component("fixed", fixed), gl.Component("noise", noise, type="A"), **options
        )

    labs = [mass("REF", 2, 1), mass("L", 7, 2), mass("A", 5, 3, traceable_to="REF")]
    comparison = linked(
        labs,
        {"A": [-12.0], "L": [-20.0]},
        [gl.Link("L", difference=-3.0)],
        equivalence="difference",
    )
    result = comparison.evaluate(trials=10**5, seed=1).measurand()["A"]
    assert (result.R, result.D) == (None, 5)
    assert result.u**2 == pytest.approx(25 - 4 + 9 + 1 + 8) == result.burns.u**2
    assert result.monte_carlo.u == pytest.approx(39**0.5, rel=0.01)


@pytest.mark.parametrize("seed", range(25))
def test_model_and_burns_agree_under_the_stated_conditions(seed):
    rng = np.random.default_rng(seed)
    W = line("W", rng.uniform(0.05, 0.2), shared="W", f=rng.uniform(0, 1))
    labs = [lab("REF", line("fixed", 0.3), line("noise", 0.1, type="A"), W)]
    for name in "LMNABC":
        own = [line("fixed", rng.uniform(0.6, 1)), line("noise", rng.uniform(0, 0.3), type="A")]
        kind = int(rng.integers(4))
        correlated = f"{rng.uniform(0, 0.3)} %" if kind == 2 else None
        labs.append(
            lab(
                name,
                *own,
                *[W] * (kind == 0),
                traceable_to="REF" if kind == 1 else None,
                correlated=correlated,
            )
        )
    result = evaluated(linked(labs, through="LMN"[: rng.integers(1, 4)], measured="abc"))
    assert [r.u for r in result] == pytest.approx([r.burns.u for r in result], rel=1e-12)
    assert [p.u for p in result.pairs] == pytest.approx(
        [p.burns_u for p in result.pairs], rel=1e-12
    )


@pytest.mark.parametrize("seed", range(150))
def test_the_named_terms_leave_nothing_over(seed):
    result = random_comparison(seed).evaluate(trials=0)
    labs = [r.lab for r in result.measurand()]
    pairs = [
        result.explain(a, b).accounts[0] for a, b in ((labs[0], labs[-1]), labs[:2], labs[-2:])
    ]
    for item in [*result.measurand(), *pairs]:
        assert item.u**2 - item.burns.u**2 == pytest.approx(
            sum(d.variance for d in item.differences), abs=1e-11 * item.u**2
        )


def test_the_cross_check_can_fail(monkeypatch):
    unequal = [lab("REF", line("W", 0.1, shared="W")), LINK, lab("A", line("W", 0.5, shared="W"))]
    assert "methods-differ" in warnings_of(linked(unequal).evaluate(trials=0))
    # A model that forgets the link's second occasion no longer cancels its fixed sources.
    monkeypatch.setattr(
        equation, "equation_1", lambda N, regional, _, reference: N / regional / reference
    )
    assert "reconciliation-failed" in warnings_of(linked([REF, LINK, A]).evaluate(trials=0))


def test_monte_carlo_can_fail_too():
    dominant = lab("A", line("limit", 9.0, distribution="arcsine"))
    result = linked([REF, LINK, dominant]).evaluate(trials=10**5, seed=1)
    assert result.measurand()["A"].monte_carlo.digits == 0
    assert "not-validated" in warnings_of(result)


def test_explanation():
    (account,) = linked([REF, LINK, replace(A, traceable_to="REF")]).explain("a").accounts
    assert str(account.equation) == "N[A, x]*N[L, bilateral]/(N[L, x]*N[REF, reference]) - 1"
    cancelled = {
        (s.laboratory, s.adds, s.removes): s.cancelled for s in account.sources if s.cancelled
    }
    assert cancelled == pytest.approx(
        {("REF", ("A",), ("REF",)): 0.002, ("L", ("L (bilateral)",), ("L",)): 0.003}
    )
    assert account.correlated == pytest.approx(2 * 0.002**2) == account.burns.summation
    assert account.by_role()["L", "occasion"] == in_percent(LINK_TERM)


@pytest.mark.parametrize(
    ("code", "comparison"),
    [
        ("reported-differs-from-budget", lambda: linked([REF, LINK, A], u={"A": "0.3 %"})),
        ("not-equivalent", lambda: linked([REF, LINK, A], {"A": [1.01]})),
        ("link-without-uncertainty", lambda: linked([REF, lab("L", line("fixed", 0.3)), A])),
        (
            "link-out-of-line",
            lambda: linked(
                [REF, LINK, replace(LINK, name="M"), A], {"M": [1.003]}, "LM", u_link="larger"
            ),
        ),
        ("no-spread", lambda: linked([REF, LINK, A], u_transfer="spread")),
        ("lone-shared-name", lambda: linked([REF, LINK, lab("A", line("W", 0.3, shared="Wair"))])),
        ("result-not-linked", lambda: linked([REF, LINK, A], {"L": [1, None]}, measured="ab")),
        ("similar-names", lambda: linked([REF, LINK, A, replace(A, name="A.")])),
    ],
)
def test_findings(code, comparison):
    assert code in warnings_of(comparison().evaluate(trials=0))
    assert not linked([REF, LINK, A]).evaluate(trials=0).findings


def test_summary_figures_nest_along_a_chain():
    B = lab("B", line("fixed", 0.6), traceable_to="A", correlated="0.19 %")
    result = evaluated(linked([REF, LINK, replace(A, correlated="0.13 %"), B]))
    assert result["B"].u == in_percent(0.36, 0.05, -2 * 0.19**2, LINK_TERM)


def test_the_order_of_laboratories_does_not_choose_a_shared_distribution():
    shapes = {"A": "rectangular", "B": "normal"}
    both = [
        lab(name, line("W", 3, shared="W", distribution=shape)) for name, shape in shapes.items()
    ]
    for labs in (both, both[::-1]):
        result = linked([REF, LINK, *labs]).evaluate(trials=10**5, seed=1).measurand()
        assert result["B"].monte_carlo.high == pytest.approx(0.95 * 3**0.5 * 0.03, rel=0.02)
