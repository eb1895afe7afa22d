"""Unit names and spellings. Sizes come from pint, or from the definitions named beside them."""

import math

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gumlink as gl
from gumlink.units.names import table
from gumlink.units.parsing import conversion, is_unit, parse_unit, ratio_size

REGISTRY = pint.UnitRegistry()
BASES = {
    "length": "m", "mass": "g", "time": "s", "current": "A", "temperature": "K", "amount": "mol",
    "luminosity": "cd",
}  # fmt: skip
# pint lacks these, or gives them the meaning that a metrologist would not.
NOT_AS_IN_PINT = {
    "R", "G", "var", "%RH", "ppb", "pH", "cycle", "rev", "turn", "rpm", "rps", "cpm", "dpm", "ΔK",
    "m°C", "dB", "IU", "CFU", "NTU", "HV", "HRC", "HBW", "LSB", "px", "dimensionless", "cfm", "lpm",
}  # fmt: skip
SYMBOLS = [*table()["prefixed"], *table()["plain"]]


@pytest.mark.parametrize("symbol", [s for s in SYMBOLS if s not in NOT_AS_IN_PINT])
def test_a_listed_unit_has_the_size_that_pint_gives_it(symbol):
    unit = parse_unit(symbol)
    bases = "*".join(f"{BASES[base]}**{power}" for base, power in unit.dimension)
    expected = REGISTRY.Quantity(1.0, symbol).to_root_units()
    assert float(unit.size) == pytest.approx(expected.magnitude, rel=2e-9, abs=0)
    assert expected.dimensionality == REGISTRY.parse_units(bases).dimensionality


@pytest.mark.parametrize(
    ("written", "meant", "factor"),
    [
        ("%RH", "%", 1), ("% r.h.", "1", 0.01), ("Nm", "N*m", 1), ("mNm", "J", 1e-3),
        ("kNm", "N·m", 1e3), ("N.m", "J", 1), ("N-m", "J", 1), ("mrad", "rad", 1e-3),
        ("Ohm", "V/A", 1), ("kOhm", "Ω", 1e3), ("MOhm", "ohm", 1e6), ("\N{OHM SIGN}", "ohms", 1),
        ("℃", "K", 1), ("deg C", "K", 1), ("degrees Celsius", "K", 1), ("ºF", "K", 5 / 9),
        ("m°C", "K", 1e-3), ("mg/100 g", "mg/kg", 10), ("g/100mL", "g/L", 10),
        ("W/m·K", "W/(m*K)", 1), ("W/m2K", "W/(m^2*K)", 1), ("W m-1 K-1", "W/m/K", 1),
        ("J/kgK", "J/(g K)", 1e-3), ("kJ/molK", "J/mol/K", 1e3), ("nm/mK", "µm/K", 1),
        ("kg/m3", "g/L", 1), ("m s⁻²", "Gal", 100), ("/K", "1/degC", 1), ("ppm/°C", "1/K", 1e-6),
        ("10^-6/K", "ppm/K", 1), ("10⁻⁶ K⁻¹", "1e-6/K", 1), ("nV/√Hz", "V*s^0.5", 1e-9),
        ("Hz⁰⋅⁵", "s^(-1/2)", 1), ("μm", "um", 1), ("mPas", "cP", 1),
        ("mm Hg", "Pa", 133.322387415),
        ("cycle/s", "Hz", 1), ("cycles per minute", "Hz", 1 / 60), ("rpm", "rad/s", math.pi / 30),
        ("revolutions/min", "Hz", 1 / 60), ("turns", "deg", 360), ("°", "arcsec", 3600),
        ("cfm", "L/s", 0.4719474432), ("lpm", "L/h", 60),
        ("mR/h", "C/kg/h", 2.58e-7), ("G", "mT", 0.1), ("dpm", "Bq", 1 / 60), ("kvar", "W", 1e3),
        ("millimeters", "m", 1e-3), ("nautical_mile", "m", 1852),
        ("force_kilogram", "N", 9.80665), ("mm", "", None), ("pcs", "m", None), ("pt", "L", None),
    ],
)  # fmt: skip
def test_units_as_metrologists_write_them(written, meant, factor):
    assert conversion(written, meant) == (factor and pytest.approx(factor, rel=1e-12, abs=0))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ppt", "per thousand or per trillion"),
        ("W/mK", r'"W/\(m K\)"'),
        ("J/kg*K", "what is below the line"),
        ("mil", "0.001 inch or an angle"),
        ("Nm³/h", "normal cubic metre"),
        ("% FS", "full scale"),
        ("k", 'the kelvin is "K"'),
        ("V rms", '"rms" is not on the list'),
        ("KPa", "unknown unit"),
        ("c", "unknown unit"),
        ("m**9**9**9", "unknown unit"),
        ("(m^99)^99", "beyond 100"),
        ("2 m", "unknown unit"),
        ("m" * 101, "unknown unit"),
    ],
)
def test_a_doubtful_name_is_refused_by_name(text, cause):
    with pytest.raises(gl.GumlinkError, match=cause):
        parse_unit(text)


def test_what_is_a_ratio():
    sizes = {"%": 1e-2, "mGy/Gy": 1e-3, "µmol/mol": 1e-6, "10^-4": 1e-4, "fraction": 1, "g/g": 1}
    assert {text: ratio_size(text) for text in sizes} == sizes
    assert not any(map(ratio_size, ["", "1", "mm", "deg", "mrad", "Sv/Gy", "count", "pH", "x"]))
    assert (is_unit("mg/100 g"), is_unit("furlong"), is_unit("")) == (True, False, False)


@pytest.mark.parametrize(
    ("product", "simplest"),
    [
        ("mm*µm", "µm²"), ("mm/m", ""), ("(mg/L)*mL", "mg"), ("V^2/ohm", "V²/Ω"), ("%*m", "m·%"),
        ("(Sv/Gy)*mGy", "mSv"), ("mGy*Sv/Gy", "mSv"), ("(mSv/Gy)*µGy", "mSv"), ("Sv/Gy", "Sv/Gy"),
        ("(Bq/Hz)*kHz", "kBq"), ("(mg/100 g)*g", "mg"), ("mV/degC", "mV/Δ°C"),
    ],
)  # fmt: skip
def test_the_simplest_unit(product, simplest):
    assert str(parse_unit(product).simplest()) == simplest


@given(
    st.lists(
        st.tuples(
            st.sampled_from([*SYMBOLS, "kg", "µV", "°C", "100", "1e-6", "furlong", "daN", "mmH2O"]),
            st.sampled_from([1, 1, -1, 2, -3, 12, 0.5, -1.5, 1 / 3]),
        ),
        max_size=4,
    )
)
def test_every_unit_that_is_written_can_be_read(terms):
    unit = parse_unit("")
    for symbol, power in terms:
        unit *= parse_unit(symbol) ** power
    assert set(parse_unit(str(unit)).terms) == set(unit.terms)


@given(st.text("mkgKs°C%/*^()·-. 0123⁻²√Δ_", max_size=10))
def test_any_text_is_a_unit_or_is_refused(text):
    assert conversion(text, text + " ") in (None, 1)
