"""Each refusal lists the headings and prints commands. They are run here, as if pasted."""

import json
import shlex
import tomllib

import pytest

import gumlink as gl
from gumlink.tables import refusals
from gumlink.tables.budgets import choice


def commands(error):
    lines = [line.strip() for line in error.splitlines()]
    return [shlex.split(line)[1:] for line in lines if line.startswith("gumlink ")]


def run(cli, command):
    finished = cli(*command, "--json", "--trials", "0")
    assert finished.status == 0, finished.err
    return json.loads(finished.out)


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        ("Blorp,Wug\na,3\nb,4", [5]),
        ("a,3\nb,4", [5]),
        ("component,U\na,6\nb,8", [5, 10]),
        ("component,Relative uncertainty\na,0.3\nb,0.4", [0.5, 0.005, 5e-7]),
        ('component,u\na,"3,000"\nb,"4,000"', [5000, 5]),
        ("component,u,sensitivty\na,3,1\nb,2,2", [5, 13**0.5]),
        ("component,u\na,3\nTotal,3\nb,4", [3, 5]),
        ("component,u\na,3\nb,4\nc (it's $5!),tbd", [5]),
        ("component,u (mg),u (g)\na,3,0.005\nb,4,0.012", [5, 0.013]),
        ("component,Uncertainty\na,6 (k=2)\nb,4", [5, 52**0.5, 28**0.5]),
        ("component,u\nx,1 g\na,3 %\nb,4 %", [0.05]),
        ("component,u\na,3\n,12\nb,4", [5, 13]),
        ("component,u,Foo,Bar\na,1.1,3.0,3.3\nb,2.2,4.0,8.8", [88.33**0.5, 6.05**0.5]),
        ("point,u_drift,u_cal\nlow,3,4\nhigh,5,12", [5, 34**0.5]),
        ("Quantity,Source,u\nI,cal,1\nI,drift,2\nV,cal,2\nV,drift,4", [5, 5**0.5]),
        # One cause after another: the divisor, and then the unit.
        ("component,Relative U\na,6\nb,8", [5, 10, 0.05, 0.1, 5e-6, 1e-5]),
    ],
)
def test_a_budget(cli, file, text, answers):
    refused = cli("budget", file("my table.csv", text))
    assert refused.status == 2
    assert "The headings seen are" in refused.err or text.startswith("a,")
    results = [run(cli, command) for command in commands(refused.err)]
    assert [result["outputs"][0]["u"] for result in results] == pytest.approx(answers)
    assert {result["inputs"][0]["reading"] for result in results} <= {"told", "headings"}


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        ("Wer,Was,Wie\nP,1,0.2\nQ,3,0.2", [0.2]),
        ("lab,value,U\nP,1,0.2\nQ,3,0.2", [0.1, 0.2]),
        ("lab,value\nP,1.0 ± 0.2\nQ,3.0(2)", [0.2, 0.1]),
        ("lab,value,u,k\nP,1,0.2,2\nQ,3,0.2,2", [0.2, 0.1]),
    ],
)
def test_results_with_the_line_for_a_comparison_file(cli, file, text, answers):
    refused = cli("compare", file("r.csv", text))
    references = [run(cli, c)["measurands"][0]["reference"] for c in commands(refused.err)[:2]]
    assert [r["u"] * 2**0.5 for r in references if r] == pytest.approx(answers)
    line = refused.err.split("in a TOML file: ")[1].splitlines()[0]
    assert tomllib.loads(line)["results"]["columns"]
    comparison = gl.read_comparison(file("c.toml", f"format = 1\n{line}"))
    assert comparison.results[0].u == pytest.approx(answers[0])


def test_unnamed_rows_for_several_sensors(file):
    text = "Component,Value,Units,Notes\nFit,0.3,K,one\n,0.4,K,two\nCombined,0.3,K,one\n,0.4,K,two"
    with pytest.raises(gl.GumlinkError, match=r"row 3: there are figures without a name.*several"):
        gl.read_budget(file("b.csv", text))


def test_the_search_is_bounded(file, monkeypatch):
    """Every column is the product of any two others here, and no remedy helps."""
    read_block, calls = choice.read_block, []
    monkeypatch.setattr(choice, "read_block", lambda *a: calls.append(1) or read_block(*a))
    head = "name," + ",".join(f"x{'y' * n}z" for n in range(40))
    with pytest.raises(gl.GumlinkError):
        gl.read_budget(file("b.csv", "\n".join([head, *[f"a{',1.0' * 40}"] * 4])))
    assert len(calls) <= (choice.MOST_CANDIDATES + 1) * (refusals.MOST_COMMANDS + 1)
