"""Every example in the README and the manual runs, and shows what the page says it does.

A block marked `file=NAME` is written to that file. In a console block, `...` stands for any text.
"""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import gumlink as gl
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.M | re.S)
NOT_RUN = ("sh", "text")  # installation and benchmarks, and outlines of JSON


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gl.copy_examples(".")
    names = {}
    for language, file, body in BLOCK.findall(page.read_text("utf-8")):
        if file:
            (tmp_path / file).write_text(body, "utf-8")
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(example, clear_globs=False).failed == 0
            names = example.globs
        elif language == "console":
            for transcript in re.split(r"^\$ gumlink ", body, flags=re.M)[1:]:
                command, _, expected = transcript.partition("\n")
                done = cli(*shlex.split(command))
                pattern = ".*".join(re.escape(" ".join(x.split())) for x in expected.split("..."))
                assert done.status == 0, done.err
                assert re.search(pattern, " ".join(done.out.split())), done.out
        else:
            assert language in NOT_RUN


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


MODULES = [
    found.name
    for found in pkgutil.walk_packages(gl.__path__, "gumlink.")
    if not found.name.endswith("__main__")
    and ">>>" in Path(found.module_finder.find_spec(found.name).origin).read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_examples_in_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gl.copy_examples(".")
    names = {"gl": gl, "np": np}
    done = doctest.testmod(importlib.import_module(name), globs=names, report=False)
    assert (done.failed, done.attempted > 0) == (0, True)


@pytest.mark.parametrize("name", [name for name in gl.__all__ if name != "__version__"])
def test_help_has_an_example(name):
    assert ">>>" in getattr(gl, name).__doc__


def test_every_finding_is_documented():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "gumlink").rglob("*.py"))
    page = (ROOT / "docs" / "findings.md").read_text("utf-8")
    documented = set(
        re.findall(r"`([a-z]+(?:-[a-z]+)*)`", "".join(re.findall(r"^\|[^|]*", page, re.M)))
    )
    assert set(re.findall(r'Finding\(\s*"([a-z-]+)"', source)) == documented
