"""What setup.cfg puts into a wheel is all that the package needs."""

from configparser import ConfigParser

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
