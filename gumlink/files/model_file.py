"""Reading a measurement model."""

from __future__ import annotations

from pathlib import PurePath
from typing import overload

from gumlink.budget.calculation import FromFile, given_inputs
from gumlink.budget.model import Model
from gumlink.budget.points import ModelOverPoints
from gumlink.core.errors import GumlinkError, located
from gumlink.core.provenance import distinct
from gumlink.files.conformity_sections import read_specifications
from gumlink.files.fit_sections import Fits, read_fits
from gumlink.files.model_inputs import Inputs
from gumlink.files.points_table import PointsTable
from gumlink.files.toml_file import NUMBER, Section, read_toml
from gumlink.sheets.content import Content, PathLike, read_file
from gumlink.tables.options import TableOptions
from gumlink.tables.plain_columns import read_columns

_KEYS = (
    "title",
    "outputs",
    "equations",
    "implicit",
    "units",
    "inputs",
    "fits",
    "correlations",
    "conformity",
)


@overload
def read_model(path: PathLike, *, over: None = None) -> Model: ...
@overload
def read_model(path: PathLike, *, over: PathLike) -> ModelOverPoints: ...
def read_model(path: PathLike, *, over: PathLike | None = None) -> Model | ModelOverPoints:
    """The measurement model in the TOML file at `path`, as a `Model`.

    With `over`, the path of a table of points, it is the model at each of them. Its `evaluate()`
    then gives a result whose `table()` has a row for each point, as docs/points.md describes.

    >>> gl.read_model("budgets/jcgm/h1-end-gauge.toml").quantities["l"]
    50000838 ± 32
    """
    content = read_file(path)
    return model_from(content) if over is None else model_over(content, over, TableOptions())


def model_from(content: Content) -> Model:
    top, findings = read_toml(content, _KEYS)
    return _Rest(top, Inputs(top, findings)).model()


def model_over(content: Content, path: PathLike, options: TableOptions) -> ModelOverPoints:
    """The inputs that the table does not name are read once, and so are common to all points."""
    top, findings = read_toml(content, _KEYS)
    points = PointsTable(read_columns(read_file(path), options), top)
    common = Inputs(points.common(), findings)
    rest = _Rest(top, common)
    models = []
    for row, where in enumerate(points.places):
        with located(where):
            own = points.inputs(row)
            for name in own.shared & common.shared:
                raise GumlinkError(
                    f'the source "{name}" is shared between an input of the table and one that is '
                    "common to all points; make it an input of its own"
                )
            models.append(rest.model(own))
    return ModelOverPoints(tuple(models), points.described(), (points.file,))


class _Rest:
    """All of a model file but its inputs."""

    def __init__(self, top: Section, inputs: Inputs) -> None:
        self._top, self._inputs = top, inputs
        known = given_inputs(inputs.quantities, inputs.units, inputs.thermal, top.content.name)
        self._fits = read_fits(top, known)
        self._specifications = read_specifications(top, inputs.findings)
        self._equations, self._labels = top.texts("equations"), top.texts("units")
        self._guesses: dict[str, complex] = {}
        for name in self._labels.keys() & {*top.section("inputs").data, *self._fits.inputs}:
            top.fail(f"units.{name}", "this is an input; give its unit with its value")
        for name, section in top.sections("implicit", ("equation", "guess", "unit")):
            if name in self._equations:
                section.fail("", "it is also under [equations]")
            self._equations[name] = section.need("equation", str)
            guess = section.need("guess", (*NUMBER, list))
            is_pair = isinstance(guess, list)
            self._guesses[name] = complex(*section.pair("guess", NUMBER)) if is_pair else guess
            if "unit" in section.data:
                self._labels[name] = section.get("unit", str)

    def model(self, *more: Inputs) -> Model:
        top, fits, parts = self._top, self._fits, (self._inputs, *more)
        given: tuple[Inputs | Fits, ...] = (*parts, fits)
        thermal = {name: kind for part in parts for name, kind in part.thermal.items()}
        return Model(
            {name: x for part in parts for name, x in part.quantities.items()} | fits.inputs,
            self._equations,
            outputs=list(dict.fromkeys(top.listed("outputs", str))),
            units={n: u for part in given for n, u in part.units.items()} | self._labels,
            guesses=self._guesses,
            title=top.get("title", str, PurePath(top.content.name).stem),
            where=top.content.name,
            findings=tuple(finding for part in given for finding in part.findings),
            files=distinct([top.content.record(), *(f for p in given for f in p.files)]),
            from_file=FromFile(thermal, fits.curves, self._specifications),
        )
