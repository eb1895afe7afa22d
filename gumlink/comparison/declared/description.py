"""What a pilot laboratory states about a comparison, checked for consistency."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import NoReturn

from gumlink.budget.components import Budget
from gumlink.comparison.declared.dates import decimal_year
from gumlink.core import limits
from gumlink.core.errors import (
    Finding,
    GumlinkError,
    all_of,
    choice,
    degrees_of_freedom,
    finite,
    located,
    place,
    positive,
    suggestion,
)
from gumlink.core.names import name_key
from gumlink.core.notation import to_place_of
from gumlink.core.provenance import InputFile
from gumlink.units.figures import amount, ratio_size

Stated = float | str | None

METHODS = {
    "instruments": ("mean", "weighted"),
    "links": ("mean", "weighted", "least-squares"),
    "u_transfer": ("spread", "spread-combined", "stability", "none"),
    "u_link": ("larger", "budget", "spread"),
    "link_formula": ("quadrature", "inverse-variance", "mean"),
    "reference_value": (
        "weighted-mean",
        "mean",
        "median",
        "dersimonian-laird",
        "mandel-paule",
        "power-moderated",
    ),
    "equivalence": ("ratio", "difference"),
}
WITH_EXCESS = ("dersimonian-laird", "mandel-paule", "power-moderated")


@dataclass(frozen=True, kw_only=True)
class Method:
    """The choices of docs/method.md. `equivalence` defaults to "ratio" only if there are links."""

    instruments: str = "mean"
    links: str = "mean"
    u_transfer: str = "spread"
    u_link: str = "larger"
    link_formula: str = "quadrature"
    reference_value: str | None = None
    equivalence: str | None = None
    add_excess: bool = False


@dataclass(frozen=True)
class Laboratory:
    """Uncertainties are numbers if absolute, and text such as "0.21 %" if relative."""

    name: str
    budget: Budget | None = None
    _: KW_ONLY
    type_a: Stated = None
    type_b: Stated = None
    traceable_to: str | None = None
    correlated: Stated = None
    eligible: bool = True


@dataclass(frozen=True)
class Link:
    """A laboratory's bilateral result against the reference: one, or one for each measurand.

    `published_U` is only copied into the KCDB-style table. It is never an input to the model,
    because it contains the link's fixed sources.
    """

    lab: str
    ratio: float | Mapping[str, float] | None = None
    _: KW_ONLY
    difference: float | Mapping[str, float] | None = None
    u_link: Stated = None
    occasion: str = ""
    published_U: Stated | Mapping[str, float | str] = None

    def existing_U(self, measurand: str) -> float | None:
        stated = self.published_U
        figure = stated.get(measurand) if isinstance(stated, Mapping) else stated
        return None if figure is None else amount(figure, "published_U").size


@dataclass(frozen=True)
class Result:
    """One reported value. `u` is the standard uncertainty that the laboratory reports.

    `date` is a decimal year, a `datetime.date` or ISO text, and is kept as a decimal year.
    `unit` is that of the value.
    """

    lab: str
    value: float
    u: Stated = None
    _: KW_ONLY
    instrument: str = ""
    measurand: str = ""
    dof: float = math.inf
    use: bool = True
    in_reference: bool = True
    date: float | datetime.date | str | None = None
    unit: str = ""
    where: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.date is not None:
            with located(self.where):
                object.__setattr__(self, "date", decimal_year(self.date))


@dataclass(frozen=True)
class DisplayUnit:
    """How D and U are shown: multiplied by `scale`, and labelled."""

    label: str
    scale: float

    def show(self, number: float, u: float | None = None, digits: int = 2) -> str:
        place_of = abs(number if u is None else u) * self.scale
        return f"{to_place_of(number * self.scale, place_of, digits)} {self.label}".strip()


@dataclass(frozen=True, eq=False)
class Description:
    results: Sequence[Result]
    labs: Sequence[Laboratory] = ()
    links: Sequence[Link] = ()
    _: KW_ONLY
    reference: str | None = None
    method: Method = Method()
    stability: Mapping[str, float | str] = field(default_factory=dict)
    pilot: str | None = None
    unit: str | None = None
    title: str = "Comparison"
    where: str = field(default="", repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    files: tuple[InputFile, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for name, kind in (("results", Result), ("labs", Laboratory), ("links", Link)):
            self._set(name, all_of(getattr(self, name), kind, name))
        all_of([self.method], Method, "method")
        self._settle_method()
        self._settle_results()
        self._settle_labs()
        self._settle_links()
        self._settle_instruments()
        with located(self.where, "unit"):
            _ = self.display

    @property
    def additive(self) -> bool:
        return self.method.equivalence == "difference"

    @property
    def display(self) -> DisplayUnit:
        if self.additive:
            return DisplayUnit(self.unit or "", 1.0)
        label = "%" if self.unit is None else self.unit
        if size := 1.0 if label in ("", "1") else ratio_size(label):
            return DisplayUnit(label, float(f"{1 / size:.0e}"))
        raise GumlinkError(
            f'"{label}" is not a unit of a ratio; use "%", "ppm", "1e-3", or a quotient such as '
            '"mGy/Gy"'
        )

    def fail(self, key: str, message: str) -> NoReturn:
        raise GumlinkError(f"{place(self.where, key)}: {message}")

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _known(self, key: str, name: str, names: Iterable[str], what: str) -> str:
        """The one spelling of a name that must be among `names`."""
        spellings = {name_key(known): known for known in names}
        if name_key(name) not in spellings:
            self.fail(key, f'no {what} "{name}"{suggestion(name, spellings.values())}')
        return spellings[name_key(name)]

    def _settle_method(self) -> None:
        method = self.method
        for key, options in METHODS.items():
            if getattr(method, key) is not None:
                with located(self.where, f"method.{key}"):
                    choice(getattr(method, key), options, "choice")
        if self.links and (method.reference_value or method.add_excess):
            key = "reference_value" if method.reference_value else "add_excess"
            self.fail(f"method.{key}", "this is for a comparison without links")
        if not self.links and method.links != "mean":
            self.fail("method.links", "the comparison has no links")
        method = replace(
            method,
            equivalence=method.equivalence or ("ratio" if self.links else "difference"),
            reference_value=None if self.links else method.reference_value or "weighted-mean",
        )
        if method.add_excess and method.reference_value not in WITH_EXCESS:
            self.fail("method.add_excess", f"only {', '.join(WITH_EXCESS)} estimate an excess")
        self._set("method", method)

    def _settle_results(self) -> None:
        """Check each result, and give each laboratory, instrument and measurand one spelling."""
        labs = {name_key(lab.name): lab.name for lab in self.labs}
        instruments: dict[str, str] = {}
        measurands: dict[str, str] = {}
        settled = []
        for number, result in enumerate(self.results, 1):
            where = result.where or f"result {number}"
            result = replace(
                result,
                lab=str(result.lab),
                instrument=str(result.instrument),
                measurand=str(result.measurand),
            )
            with located(where):
                if not name_key(result.lab):
                    raise GumlinkError("the laboratory has no name")
                value = finite(result.value, "the value")
                if not self.additive and result.use and not value > 1 / limits.MAGNITUDE:
                    raise GumlinkError(
                        f"a ratio needs positive values, not {value:g}; or set equivalence = "
                        '"difference"'
                    )
                if abs(value) > limits.MAGNITUDE or (
                    result.u is not None and amount(result.u, "u").size > limits.MAGNITUDE
                ):
                    raise GumlinkError("the figure is too large to calculate with")
                degrees_of_freedom(result.dof)
            settled.append(
                replace(
                    result,
                    lab=labs.setdefault(name_key(result.lab), result.lab),
                    value=value,
                    instrument=instruments.setdefault(
                        name_key(result.instrument), result.instrument
                    ),
                    measurand=measurands.setdefault(name_key(result.measurand), result.measurand),
                    where=where,
                )
            )
        for what, names in (("instrument", instruments), ("measurand", measurands)):
            for result in settled if len(names) > 1 else ():
                if not getattr(result, what):
                    raise GumlinkError(
                        f"{result.where}: no {what} is named, but other rows name one"
                    )
        if not any(result.use for result in settled):
            self.fail("results", "there are no results to use")
        self._set("results", tuple(settled))

    def _settle_labs(self) -> None:
        participants = list(dict.fromkeys(result.lab for result in self.results))
        described: dict[str, Laboratory] = {}
        for lab in self.labs:
            if described.setdefault(name_key(lab.name), lab) is not lab:
                self.fail(f"labs.{lab.name}", "the laboratory is described twice")
        labs = [*self.labs, *(Laboratory(n) for n in participants if name_key(n) not in described)]
        names = [lab.name for lab in labs]
        for index, lab in enumerate(labs):
            if lab.budget is not None and (lab.type_a, lab.type_b) != (None, None):
                self.fail(f"labs.{lab.name}", "give a budget or type_a and type_b, not both")
            if lab.traceable_to is not None:
                key = f"labs.{lab.name}.traceable_to"
                labs[index] = replace(
                    lab, traceable_to=self._known(key, lab.traceable_to, names, "laboratory")
                )
        if self.links and self.reference is None:
            self.fail("reference", "a comparison with links must name its reference laboratory")
        if self.reference is not None:
            if not self.links:
                self.fail(
                    "reference",
                    "a reference laboratory needs [links]; without them the reference value "
                    "comes from the participants",
                )
            self._set("reference", self._known("reference", self.reference, names, "laboratory"))
        if self.pilot is not None:
            self._set("pilot", self._known("pilot", self.pilot, participants, "results from"))
        wanted = {*participants, self.reference, *(lab.traceable_to for lab in labs)}
        for lab in labs:
            if lab.name not in wanted:
                self._known(f"labs.{lab.name}", lab.name, participants, "results from a laboratory")
            if lab.correlated is not None and self.reference in (None, lab.name):
                self.fail(
                    f"labs.{lab.name}.correlated",
                    "this is the part that a participant has in common with a reference laboratory",
                )
        self._set("labs", tuple(labs))

    def _settle_links(self) -> None:
        used = [result for result in self.results if result.use]
        measurands = list(dict.fromkeys(result.measurand for result in self.results))
        wanted, other = ("difference", "ratio") if self.additive else ("ratio", "difference")
        links: dict[str, Link] = {}
        for link in self.links:
            key = f"links.{link.lab}"
            name = self._known(key, link.lab, (r.lab for r in used), "results from a laboratory")
            if name in links or name == self.reference:
                self.fail(key, "it is the reference, or is given as a link twice")
            stated = getattr(link, wanted)
            if stated is None or getattr(link, other) is not None:
                self.fail(key, f'with equivalence = "{wanted}", a link gives a {wanted} only')
            key = f"{key}.{wanted}"
            if isinstance(stated, Mapping):
                stated = {
                    self._known(key, m, measurands, "measurand"): x for m, x in stated.items()
                }
            with located(self.where, key):
                for number in stated.values() if isinstance(stated, Mapping) else [stated]:
                    finite(number, "the difference") if self.additive else positive(
                        number, "the ratio"
                    )
            published, key = link.published_U, f"links.{link.lab}.published_U"
            if isinstance(published, Mapping):
                published = {
                    self._known(key, m, measurands, "measurand"): x for m, x in published.items()
                }
            links[name] = replace(link, lab=name, published_U=published, **{wanted: stated})
            with located(self.where, key):
                for measurand in measurands:
                    links[name].existing_U(measurand)
        self._set("links", tuple(links.values()))

    def _settle_instruments(self) -> None:
        names = list(dict.fromkeys(result.instrument for result in self.results))
        stability = {}
        for name, stated in self.stability.items():
            # A table without an instrument column has one instrument, whatever it is called.
            anonymous = names == [""] and len(self.stability) == 1
            known = (
                "" if anonymous else self._known(f"instruments.{name}", name, names, "instrument")
            )
            stability[known] = stated
        self._set("stability", stability)
