"""Reading a measurement model."""

from __future__ import annotations

from pathlib import PurePath

from gumlink.budget.model import Model
from gumlink.core.provenance import distinct
from gumlink.files.model_inputs import Inputs
from gumlink.files.toml_file import NUMBER, read_toml
from gumlink.sheets.content import Content, PathLike, read_file

_KEYS = ("title", "outputs", "equations", "implicit", "units", "inputs", "fits", "correlations")


def read_model(path: PathLike) -> Model:
    """The measurement model in the TOML file at `path`, as a `Model`.

    >>> gl.read_model("budgets/jcgm/h1-end-gauge.toml").quantities["l"]
    50000838 ± 32
    """
    return model_from(read_file(path))


def model_from(content: Content) -> Model:
    top, findings = read_toml(content, _KEYS)
    reader = Inputs(top, findings)
    equations, guesses = top.texts("equations"), {}
    labels = top.texts("units")
    for name in labels.keys() & reader.quantities.keys():
        top.fail(f"units.{name}", "this is an input; give its unit with its value")
    for name, section in top.sections("implicit", ("equation", "guess", "unit")):
        if name in equations:
            section.fail("", "it is also under [equations]")
        equations[name] = section.need("equation", str)
        guesses[name] = section.need("guess", NUMBER)
        if "unit" in section.data:
            labels[name] = section.get("unit", str)
    return Model(
        reader.quantities,
        equations,
        outputs=list(dict.fromkeys(top.listed("outputs", str))),
        units=reader.units | labels,
        guesses=guesses,
        title=top.get("title", str, PurePath(content.name).stem),
        where=content.name,
        findings=tuple(reader.findings),
        files=distinct([content.record(), *reader.files]),
        thermal=tuple(reader.thermal.items()),
    )
