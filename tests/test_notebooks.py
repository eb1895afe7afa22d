"""The example notebooks run, and give the answers that are stored in them."""

import ast
import json
import re

import pytest
from matplotlib import pyplot

from tests.support import ROOT


def run(source, names):
    """As a kernel does: the value of a last expression is shown, unless a semicolon follows."""
    tree = ast.parse(source)
    shown = isinstance(tree.body[-1], ast.Expr) and not source.endswith(";")
    last = ast.Expression(tree.body.pop().value) if shown else None
    exec(compile(tree, "cell", "exec"), names)
    return last and eval(compile(last, "cell", "eval"), names)


def opening(html):
    """The answer, which comes first. Monte Carlo's last digits, further on, vary with numpy."""
    return re.sub("<[^>]*>", "", html).split()[:25]


@pytest.mark.parametrize("name", ["budget", "comparison"])
def test_notebook(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    book = json.loads((ROOT / "docs" / "notebooks" / f"{name}.ipynb").read_text("utf-8"))
    names = {}
    pyplot.close("all")
    for cell in (cell for cell in book["cells"] if cell["cell_type"] == "code"):
        value = run("".join(cell["source"]), names)
        stored = [output.get("data", output) for output in cell["outputs"]]
        assert capsys.readouterr().out == "".join("".join(x.get("text", "")) for x in stored)
        assert len(pyplot.get_fignums()) == sum("image/png" in x for x in stored)
        pyplot.close("all")
        pages = ["".join(x["text/html"]) for x in stored if "text/html" in x]
        assert len(pages) == (value is not None)
        if type(value).__module__.startswith("gumlink"):
            assert opening(value._repr_html_()) == opening(pages[0]), "run the notebook again"
    assert len(list(tmp_path.glob("*.html"))) == 1
