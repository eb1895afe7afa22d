"""k from the effective dof: Welch-Satterthwaite by hand, and Student's t from JCGM 100, G.2."""

import json

import pytest

import gumlink as gl
from tests.support import codes, printed


def against_a_perfect_reference(*labs, value=10.0, dof=4):
    results = [
        gl.Result("REF", 10.0, 0.0),
        gl.Result("A", value, 0.5, dof=dof),
        gl.Result("B", 10.0, 0.5, dof=5),
    ]
    return gl.Comparison(
        results,
        labs,
        reference="REF",
        method=gl.Method(equivalence="difference", u_transfer="none"),
    )


@pytest.mark.parametrize(
    "figures",
    [
        {},
        {"type_a": 0.3},
        {"type_a": 0.3, "type_b": 0.4},
        {"budget": gl.Budget([gl.Component("one", 0.3, dof=50), gl.Component("two", 0.4)])},
    ],
)
def test_the_reported_dof_hold_however_the_u_is_itemised(figures):
    comparison = against_a_perfect_reference(gl.Laboratory("A", **figures))
    m = comparison.evaluate(trials=0, probability=0.95).measurand()
    assert (m["A"].dof, m["A"].U / 0.5, m["A"].burns.U / 0.5) == (
        pytest.approx(4),
        *[printed("2.78")] * 2,
    )
    assert m["A"].quantity.dof == pytest.approx(4)
    assert m.pairs[0].k == printed("2.31")  # 4 / (1/4 + 1/5) = 8.9 dof


def test_a_verdict_that_the_dof_would_reverse_is_a_finding():
    def found(probability=None, **options):
        return codes(
            against_a_perfect_reference(**options).evaluate(trials=0, probability=probability)
        )

    assert found(value=11.2) == ["not-equivalent", "verdict-depends-on-dof"]
    assert found(value=11.2, dof=50) == found(value=12.0) == ["not-equivalent"]
    assert found(0.95, value=11.2) == found(value=10.99, dof=1000) == []


def test_the_option_reaches_every_command(cli, file):
    path = file("r.csv", "lab,value,u,dof\nA,1,0.3,4\nB,2,0.3,4")
    compared, explained, simulated = (
        json.loads(cli(*command, "--probability", 0.99, "--json").out)
        for command in (
            ("compare", path, "--trials", 1e5),
            ("explain", path, "A"),
            ("simulate", path, "--trials", 10),
        )
    )
    a, u = compared["measurands"][0]["labs"][0], 0.3 / 2**0.5
    assert (a["dof"], a["k"]) == (pytest.approx(8), printed("3.36"))
    assert a["model"]["U"] == pytest.approx(a["k"] * u) == explained["measurands"][0]["model"]["U"]
    assert a["monte_carlo"]["high"] - a["D"] == pytest.approx(2.576 * u, rel=0.02)
    assert (simulated["nominal"], simulated["coverage"][0]["mean_U"] / u) == (
        0.99,
        printed("2.576"),
    )
    assert "between 0 and 1" in cli("compare", path, "--probability", 95).err
