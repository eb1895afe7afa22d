"""Published consensus values: the NIST Consensus Builder's manual, Kacker (2004) through R's
metafor, and the reports of BIPM.RI(II)-K1.Ra-223 (2022) and Sr-85 (2020)."""

import pytest

import gumlink as gl
from tests.support import COMPARISONS, evaluated, printed

KACKER = (
    [61.0, 61.4, 62.21, 62.3, 62.34, 62.6, 62.7, 62.84, 65.9],
    [0.45, 1.1, 0.3, 0.45, 0.62, 0.75, 0.26, 0.15, 1.35],
)


def consensus(x, u, method, outside=()):
    results = [
        gl.Result(str(i), *figures, in_reference=i not in outside)
        for i, figures in enumerate(zip(x, u, strict=True))
    ]
    return evaluated(gl.Comparison(results, method=gl.Method(reference_value=method)))


def test_pcb_28():
    """The manual's u of 0.77 is a bootstrap; the closed formula gives 0.745."""
    reference = evaluated(gl.read_comparison(COMPARISONS / "ccqm-k25-pcb28")).reference
    assert (reference.value, reference.u) == (printed("33.6"), printed("0.745"))


@pytest.mark.parametrize(
    ("method", "value", "u", "tau2"),
    [
        ("weighted-mean", 62.5833970939982, 0.107845705498231, None),
        ("dersimonian-laird", 62.3901386044504, 0.245749668040304, 0.288049246973751),
        ("mandel-paule", 62.4076199113286, 0.338030602684471, 0.705395309224248),
    ],
)
def test_kacker(method, value, u, tau2):
    reference = consensus(*KACKER, method).reference
    # metafor iterates Mandel-Paule only to about 1e-4 in τ².
    tolerance = 1e-4 if method == "mandel-paule" else 1e-10
    assert (reference.value, reference.u) == pytest.approx((value, u), abs=tolerance)
    assert (reference.tau and reference.tau**2) == (tau2 and pytest.approx(tau2, abs=tolerance))
    assert (reference.chi_squared, reference.dof, reference.p) == pytest.approx(
        (24.801897741835, 8, 0.00167935146372742)
    )


def test_ra_223():
    result = consensus([54400, 54740, 55055, 54590], [120, 300, 210, 150], "power-moderated")
    assert (result.reference.value, result.reference.u) == pytest.approx((54670, 140), abs=5)
    assert [lab.D for lab in result] == pytest.approx([-270, 70, 390, -80], abs=5)
    assert [lab.U for lab in result] == pytest.approx([320, 560, 420, 350], abs=5)


def test_sr_85():
    x = [29970, 30150, 29890, 29782, 30000, 30086, 29850, 30130, 29920, 30130, 30180]
    u = [340, 100, 140, 71, 79, 91, 140, 150, 200, 170, 110]
    result = consensus(x, u, "power-moderated", outside=(5, 7))
    assert (result.reference.value, result.reference.u) == (printed("29983"), printed("52"))
    published = {"5": (100, 210), "7": (150, 320), "9": (150, 330), "10": (200, 220)}
    for lab, figures in published.items():
        assert pytest.approx(figures, abs=5) == (result[lab].D, result[lab].U)
