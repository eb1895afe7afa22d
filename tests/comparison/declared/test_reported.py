"""What is said about the u that laboratories report, and that it is said once."""

import pytest

import gumlink as gl


def findings(u, **method):
    """R is the reference, and X has the uncertainties `u` on instruments of values 4, 5 and 6."""
    rows = [
        gl.Result(name, value, size, instrument=str(value), where=f"{name} {value}")
        for name, own in {"R": ["0.2 %"] * 3, "X": u}.items()
        for value, size in zip((4, 5, 6), own, strict=True)
    ]
    comparison = gl.Comparison(rows, reference="R", method=gl.Method(**method))
    return comparison.evaluate(trials=0).findings


def test_a_blank_u_is_a_warning_where_each_result_has_its_own():
    (found,) = findings(["0.3 %", "0.3 %", None], reported_u="each")
    assert (found.code, found.severity, found.where) == ("u-missing", "warning", "X 6")
    assert findings(["0.3 %", "0.3 %", None]) == ()


@pytest.mark.parametrize(
    ("u", "said"),
    [([0.01] * 3, "reports one u for different values"), ([0.01, 0.02, 0.03], "reports different")],
)
def test_the_note_on_a_mean_u_says_what_differs(u, said):
    (found,) = findings(u)
    assert (found.code, said in found.message) == ("reported-u-varies", True)


def test_what_holds_for_every_measurand_is_said_once():
    rows = [gl.Result(n, 1.0, "1 %", measurand=m) for m in ("low", "high") for n in "RX"]
    rows[-1] = gl.Result("X", 1.05, "1 %", measurand="high")
    found = gl.Comparison(rows, reference="R").evaluate(trials=0).findings
    assert [(f.code, f.where) for f in found] == [
        ("no-spread", "u_transfer"),
        ("not-equivalent", "X, high"),
    ]
