import re
from xml.dom import minidom

import numpy as np
import pytest
import sympy

import gumlink as gl
from gumlink.report import formulas, maths
from gumlink.report.formats import mathml
from gumlink.report.sensitivities import sensitivities
from tests.support import BUDGETS, K4

VALUES = {"a": 1.3, "b": 0.7, "c": 2.1, "d": 0.4}


def value_of(math):
    """As a reader would take it: fractions and scripts bind, and the rest is read in order."""

    def written(x):
        parts = [written(part) for part in x.parts]
        if x.kind == "fenced":
            return f"{'abs' * (x.text == '||')}({parts[0]})"
        forms = {"fraction": "(({})/({}))", "sup": "({}**({}))", "root": "sqrt({})"}
        return forms[x.kind].format(*parts) if x.kind in forms else x.text + "".join(parts)

    text = written(math).translate(str.maketrans("−·×", "-**"))
    return eval(text, {**VALUES, "sqrt": np.sqrt, "exp": np.exp, "ln": np.log, "sign": np.sign})


def random_equation(rng, depth):
    if depth == 0:
        return str(rng.choice([*VALUES, "2", "1.5e-7", "3e20 / 1e20"]))
    a, b = (random_equation(rng, rng.integers(depth)) for _ in "ab")
    forms = ["{} + {}", "{} - ({})", "({}) * ({})", "({}) / ({})", "{} * {}", "{} / {}", "-({})"]
    return rng.choice([*forms, "({})**2", "sqrt(abs({}) + 1)", "b**-(a / c) * {}"]).format(a, b)


def test_a_typeset_equation_and_its_derivatives_mean_what_was_written():
    rng = np.random.default_rng(1)
    for number in range(200):
        text = f"a / 7 + {random_equation(rng, 4)}"
        try:
            expected = eval(text, {**VALUES, "sqrt": np.sqrt})
        except ZeroDivisionError:
            continue
        (tree,) = formulas.equation(f"y = {text}").pieces
        assert value_of(maths.row(*tree.parts[4:])) == pytest.approx(expected), text
        minidom.parseString(f"<p>{mathml.text(maths.joined([tree]))}</p>")
        if number % 8 == 0:
            inputs = {name: gl.normal(value, 1e-9, name=name) for name, value in VALUES.items()}
            rows = gl.Model(inputs, {"y": text}).evaluate(trials=0)["y"].contributions
            for name, x in sensitivities("y", [f"y = {text}"], ["y"], [*VALUES], []).items():
                (c,) = [row.sensitivity for row in rows if row.name == name]
                shown = formulas.from_sympy(x.subs(sympy.Symbol("y", real=True), expected))
                assert value_of(shown) == pytest.approx(c, rel=1e-4, abs=1e-9), text


def section(result, tmp_path, start):
    result.write(tmp_path / "r.md")
    return (tmp_path / "r.md").read_text("utf-8").replace("\\", "").partition(start)[2]


def test_sensitivities_follow_the_chain_of_equations(tmp_path):
    result = gl.read_model(BUDGETS / "trs398" / "dose.toml").evaluate(trials=0)
    text = section(result, tmp_path, "Appendix A: Sensitivity coefficients")
    for line in "| k_h | D_w / k_h |", "| P | −D_w / P |", "| T | D_w / absolute(T) |":
        assert line in text


def test_the_sensitivity_of_an_implicit_result(tmp_path):
    inputs = {"a": gl.normal(8, 0.1, name="a"), "b": 0.0}
    model = gl.Model(inputs, {"x": "a = x**3 + b"}, guesses={"x": 1})
    assert "| a | 1 / (3 · x²) | 0.08333 |" in section(model.evaluate(trials=0), tmp_path, "App")


def test_symbols_signs_and_powers_are_set_but_names_are_not(file):
    model = gl.Model(
        {
            "k_Q": gl.normal(-2e-9, 1e-11, name="k_Q"),
            "e": gl.normal(0, 1e-12, name="Lab-1 u_x 1e-05"),
        },
        {"alpha_0": "k_Q / 2 + e"},
        title="T_1 -2e-05",
    )
    html = model.evaluate(trials=0)._repr_html_()
    assert "<i>α</i><sub>0</sub> = (−1.000 ± 0.010)\u202f×\u202f10<sup>−9</sup>" in html
    assert "<mfrac><msub><mi>k</mi><mtext>Q</mtext></msub><mn>2</mn></mfrac>" in html
    assert ">T_1 -2e-05<" in html
    assert ">Lab-1 u_x 1e-05<" in html


def test_a_value_is_never_read_as_notation():
    text = maths.rich("$u_tr$ of {}", "$x_1$ {} <b>")
    assert text == "u_tr of $x_1$ {} <b>"
    assert mathml.text(text) == "<i>u</i><sub>tr</sub> of $x_1$ {} &lt;b&gt;"


def test_a_figure_sets_the_symbols_of_a_model():
    inputs = {name: gl.normal(1, u, name=name) for name, u in (("k_Q", 0.2), ("温度", 0.1))}
    ax = gl.Model(inputs, {"y": "k_Q * 温度"}).plot()
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == [r"${\mathit{k}}_{\mathrm{Q}}$", "温度"]


def test_explain_states_its_equation_once():
    comparison = gl.read_comparison(K4)
    for labs in ["KRISS"], ["KRISS", "NIM"]:
        text = " ".join(str(comparison.explain(*labs)).split())
        assert len(re.findall("N_reference|N\\[", text)) == 1
        assert "R_i = (1/9) Σ_k Σ_j R_ijk + δ" in text
        assert "k is each of 3 links (PTB, ARPANSA, NMIJ)" in text
