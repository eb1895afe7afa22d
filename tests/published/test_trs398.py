"""Castro et al., J. Appl. Clin. Med. Phys.: Tables 1 to 9 and equation (1)."""

import pytest

import gumlink as gl
from tests.support import BUDGETS, printed, warnings_of

FOLDER = BUDGETS / "trs398"
TOTALS = {
    "table1-reading-photons": "0.29",
    "table1-reading-electrons": "0.48",
    "table2-pressure": "0.09",
    "table3-temperature": "0.18",
    "table4-polarity-photons": "0.14",
    "table4-polarity-electrons": "0.25",
    "table5-recombination-photons": "0.16",
    "table5-recombination-electrons": "0.21",
    "table6-corrected-reading-photons": "0.49",
    "table7-conditions-x6": "0.47",
    "table7-conditions-x25": "0.61",
    "table8-m30013-x6": "1.6",
    "table8-m30013-x25": "1.6",
    "table8-ne2571-x6": "1.2",
    "table8-ne2571-x25": "1.3",
    "table8-markus-e15": "1.7",
    "table8-markus-e6": "1.8",
    "table9-cylindrical-x6": "1.4",
    "table9-cylindrical-x25": "1.4",
    "table9-plane-parallel-e15": "1.7",
    "table9-plane-parallel-e6": "1.8",
}


@pytest.mark.parametrize(("name", "total"), TOTALS.items())
def test_totals(name, total):
    """As printed, but for two worked by hand from the rounded lines: 0.61 (0.62) and 1.2 (1.3)."""
    assert 100 * gl.read_budget(FOLDER / f"{name}.csv").u == printed(total)


def test_only_the_markus_column_of_table_6_is_beyond_rounding():
    (finding,) = [f for f in gl.check(FOLDER).findings if f.severity == "warning"]
    assert "table6-corrected-reading-electrons" in finding.where
    assert "states 0.70 %, but the lines add up to 0.668 %" in finding.message
    assert 100 * gl.read_budget(FOLDER / "table6-corrected-reading-electrons.csv").u == printed(
        "0.67"
    )


def test_equation_1():
    result = gl.read_model(FOLDER / "dose.toml").evaluate(trials=10**5, seed=1)
    reading, dose = result["M_corrected"], result["D_w"]
    assert (100 * reading.u / reading.value, 100 * dose.u / dose.value) == (
        printed("0.49"),
        printed("1.6"),
    )
    k_TP, k_pol, k_s = 294.15 / 293.15 * 1013 / 935, 45.73 / 45.70, 3 / (4 - 22.85 / 22.68)
    assert dose.value == pytest.approx(22.85 * k_TP * k_pol * k_s * 0.0536 * 0.991)
    assert not warnings_of(result)
