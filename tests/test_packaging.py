"""What setup.cfg puts into a wheel is all that the package needs."""

import ast
from configparser import ConfigParser

import gumlink as gl
from tests.support import ROOT

SETUP = ConfigParser()
SETUP.read(ROOT / "setup.cfg", "utf-8")


def test_every_module_and_data_file_is_shipped():
    packages = SETUP["options"]["packages"].split()
    for path in (ROOT / "gumlink").rglob("*.*"):
        if "__pycache__" not in path.parts and not path.name.startswith("."):
            package = ".".join(path.parent.relative_to(ROOT).parts)
            patterns = SETUP["options.package_data"].get(package, "").replace(",", " ").split()
            assert package in packages
            assert any(map(path.match, ["*.py", *patterns])), path


def test_editors_see_the_names_that_are_imported_on_use():
    tree = ast.parse((ROOT / "gumlink" / "__init__.py").read_text("utf-8"))
    guarded = next(node for node in tree.body if isinstance(node, ast.If)).body
    homes = {alias.name: node.module for node in guarded for alias in node.names}
    assert homes == {name: f"gumlink.{module}" for name, module in gl._HOME_OF.items()}
    assert {*homes, "__version__"} == set(gl.__all__) == set(dir(gl))
