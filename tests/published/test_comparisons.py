"""The published comparisons. The tables beside this file are the reports' own figures,
model-transcribed: K4 Tables 7 to 11, and K3 Tables 12 to 16 with Appendix B."""

import csv
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import gumlink as gl
from tests.support import BUDGETS, COMPARISONS, K4, codes, evaluated, printed, warnings_of


@cache
def result(name):
    return gl.read_comparison(COMPARISONS / name).evaluate(trials=0)


def published(name):
    return list(csv.DictReader((Path(__file__).parent / f"{name}.csv").read_text().splitlines()))


def messages(name, code):
    return [f"{f.where}: {f.message}" for f in result(name).findings if f.code == code]


def rounding(name, row):
    """KRISS's K3 ratios were worked from more digits of its coefficients than are printed."""
    return 1.2e-4 if (name, row["lab"]) == ("apmp-k3", "KRISS") else 0.0


@pytest.mark.parametrize("name", ["apmp-k4", "apmp-k3"])
def test_ratios_by_link_and_instrument(name):
    rows = published(f"{name}-ratios")
    assert len(rows) == sum(len(r.through) for m in result(name).measurands for r in m)
    for row in rows:
        (through,) = [
            t
            for t in result(name).measurand(row["measurand"])[row["lab"]].through
            if t.link == row["link"]
        ]
        extra = rounding(name, row)
        assert [*through.by_instrument.values(), through.mean] == [
            printed(row[key], extra) for key in ("R1", "R2", "R3", "mean")
        ], row
        assert 100 * through.spread == printed(row["u_tr"], 100 * extra), row


@pytest.mark.parametrize(
    ("name", "D_within", "U_within"), [("apmp-k4", 0.06, 0.06), ("apmp-k3", 0.07, 0.1)]
)
def test_burns_reproduces_the_final_tables(name, D_within, U_within):
    rows = published(f"{name}-results")
    assert len(rows) == len(result(name).table())
    for row in rows:
        lab = result(name).measurand(row["measurand"])[row["lab"]]
        burns, extra = lab.burns, rounding(name, row)
        assert printed(row["R"], extra) == 1 + burns.D, row
        # K4 prints the component that is subtracted twice, and K3 the root of the whole sum.
        assert 100 * math.sqrt(burns.summation / (2 if name == "apmp-k4" else 1)) == printed(
            row["u_corr"]
        ), row
        for key, figure in (("u_tr", burns.u_transfer), ("u_link", burns.u_link), ("u", burns.u)):
            # K3's u for BATAN (100 kV) and ARPANSA (180 kV) miss their rounding by under 0.0006 %,
            # which is well within the rounding of the u_i that they are worked from.
            slack = 6e-4 * (name == "apmp-k3" and key == "u")
            assert 100 * figure == printed(row[key], 100 * extra + slack), (key, row)
        assert bool(row["D"]) == (lab.eligible and not lab.link)
        if row["D"]:
            assert pytest.approx(float(row["D"]), abs=D_within) == 1000 * burns.D
            assert pytest.approx(float(row["U"]), abs=U_within) == 1000 * burns.U


def test_k4_model_against_an_independent_calculation():
    k4 = result("apmp-k4").measurand()
    for lab, U in {"KRISS": "8.15", "INER": "8.26", "NMISA": "11.83", "BATAN": "18.89"}.items():
        assert printed(U) == 1000 * k4[lab].U
    (pair,) = [p for p in k4.pairs if p.labs == ("KRISS", "NIM")]
    assert printed("11.0") == 1000 * pair.U
    assert all(r.U > r.burns.U for r in k4 if not r.link)
    assert 100 * k4["KRISS"].burns.u_link_budget == printed("0.14")


def test_k4_with_arpansas_conversion_marked_never():
    lines = {"Conversion from graphite to water by calculation": {"varies": "never"}}
    budget = gl.read_budget(BUDGETS / "apmp-k4" / "arpansa.csv", lines=lines)
    comparison = gl.read_comparison(K4)
    # NRL's whole budget is smaller than what it would then inherit.
    labs = [
        replace(lab, budget=budget)
        if lab.name == "ARPANSA"
        else gl.Laboratory("NRL")
        if lab.name == "NRL"
        else lab
        for lab in comparison.labs
    ]
    assert printed("8.0") == 1000 * evaluated(replace(comparison, labs=labs))["KRISS"].U


def test_k4_monte_carlo():
    k4 = gl.read_comparison(K4).evaluate(seed=1).measurand()
    assert [r.monte_carlo.u for r in k4] == pytest.approx([r.u for r in k4], rel=0.004)
    assert [p.monte_carlo_u for p in k4.pairs] == pytest.approx([p.u for p in k4.pairs], rel=0.004)
    assert {r.monte_carlo.digits for r in k4} == {2}


def test_k3_measurands_and_their_shared_sources():
    k3 = result("apmp-k3")
    assert [(m.name, len(m.labs)) for m in k3.measurands] == [
        ("100 kV", 11),
        ("135 kV", 11),
        ("180 kV", 11),
        ("250 kV", 9),
    ]
    # BATAN's own fixed variance, 0.73² - 0.37² - 0.01², is common to its beams.
    first, second = (m["BATAN"] for m in k3.measurands[:2])
    covariance = gl.covariance([first.quantity, second.quantity])[0, 1] / (first.R * second.R)
    assert covariance == pytest.approx((0.73**2 - 0.37**2 - 0.01**2) * 1e-4)
    (W,) = [s for s in k3.explain("NIS").accounts[0].sources if s.name == "W_air"]
    assert (W.contribution, W.cancelled) == (0, pytest.approx(0.0035, rel=0.01))


@pytest.mark.parametrize(
    ("name", "table"),
    [
        (
            "euramet-k1",
            {
                "SSM": (0.0, 5.7),
                "DSA": (-0.1, 6.2),
                "STUK": (0.5, 6.0),
                "DTU": (0.6, 6.9),
                "CIEMAT": (0.8, 7.3),
                "IAEA": (-0.1, 7.1),
            },
        ),
        (
            "euramet-k4",
            {
                "SSM": (1.2, 9.1),
                "DSA": (2.2, 9.7),
                "STUK": (2.4, 9.1),
                "DTU": (1.6, 11.5),
                "CIEMAT": (0.2, 10.7),
                "IAEA": (-0.2, 10.3),
            },
        ),
    ],
)
def test_euramet_tables_6_and_7(name, table):
    for lab, (D, U) in table.items():
        burns = result(name).measurand()[lab].burns
        assert (
            pytest.approx(D, abs=0.07),
            pytest.approx(U, abs=0.1),
        ) == (1000 * burns.D, 1000 * burns.U)


def test_what_the_findings_bring_out():
    (stated,) = messages("euramet-k4", "link-term-mostly-stated")
    # 2√(0.25² - 0.19² + 0.05² + 2 × 0.01²) % = 3.4 mGy/Gy
    assert "3.4 mGy/Gy for SSM (now 9.1 mGy/Gy)" in stated
    for name in ("euramet-k1", "euramet-k4"):
        assert any(
            m.startswith("CIEMAT: reports") for m in messages(name, "reported-differs-from-budget")
        )
    assert "alone give 0.15 %" in messages("apmp-k3", "link-term-below-budgets")[0]
    assert "spreads-not-independent" in codes(result("apmp-k3"))
    assert {m.split(",")[0] for m in messages("apmp-k3", "instrument-out-of-line")} == {
        "BARC",
        "Nuclear Malaysia",
    }
    (certificate,) = messages("apmp-k4", "certificate-too-small")
    assert "NIS's certificate line, 0.17 %, is smaller than the 0.21 %" in certificate


def test_the_audit_of_the_published_budgets():
    for folder in ("apmp-k4", "euramet-k1", "euramet-k4"):
        assert not warnings_of(gl.check(BUDGETS / folder))
    for lab in ("kriss", "barc", "nim"):
        assert not gl.check(BUDGETS / "apmp-k4" / f"{lab}.csv").findings
    assert (
        "states Type B 0.49 %, but the lines add up to 0.52 %"
        in messages("apmp-k3", "total-mismatch")[0]
    )
    assert "kriss-standard.csv" in messages("apmp-k3", "duplicate-line")[0]
    assert 100 * gl.read_budget(BUDGETS / "apmp-k4" / "batan.csv").u == printed("0.891")
