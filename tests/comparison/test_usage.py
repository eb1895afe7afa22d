"""Every run says what it used, and a report's summary agrees with its table."""

import json

import gumlink as gl
from tests.support import linked


def test_every_command_says_what_it_used(cli, file):
    rows = (
        "P,X,1.000,0.3,\nP,X,1.002,0.3,\nP,Y,2.0,0.3,\nA,X,1.001,0.3,\nA,Y,2.0,0.3,\nA,Y,9,0.3,no"
    )
    file("r.csv", f"lab,instrument,value (mGy),u (%),use\n{rows}")
    text = 'format = 1\nresults = "r.csv"\npilot = "P"\n[instruments.Y]\nstability = 0.004'
    path = file("comparison.toml", text)
    expected = [
        "5 from 2 laboratories, in mGy, compared as differences; 2 instruments, each a measurand "
        "of its own: X, Y",
        "reported by 2 laboratories and read as relative",
        "X 0.0014 mGy (the sd of the pilot's 2 results; added to each result); "
        "Y 0.0040 mGy (as stated; added to each result)",
        "A for Y (marked not to use)",
    ]
    for command in (("compare", "--trials", 0), ("explain", "A"), ("simulate", "--trials", 10)):
        arguments = command[0], path, *command[1:]
        assert [x["text"] for x in json.loads(cli(*arguments, "--json").out)["used"]] == expected
        assert all(text in " ".join(cli(*arguments).out.split()) for text in expected)


def test_the_summary_names_a_link_that_lies_beyond_its_U(tmp_path):
    labs = [gl.Laboratory(name, type_a="0.05 %", type_b="0.3 %") for name in ("REF", "L", "A")]
    result = linked(labs, {"A": [0.99]}, [gl.Link("L", 1.01)]).evaluate(trials=0)
    result.write(tmp_path / "report.md")
    text = " ".join((tmp_path / "report.md").read_text("utf-8").replace("\\", "").split())
    assert "Links aside, every degree of equivalence lies within" in text
    assert "Among the links' own values, |D| exceeds U for L." in text
