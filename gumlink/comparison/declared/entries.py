"""The entries of a comparison: its method, laboratories, links and results."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import ClassVar, TypedDict, overload

from gumlink.budget.components import Budget
from gumlink.comparison.declared.dates import decimal_year
from gumlink.core.errors import located
from gumlink.core.notation import to_place_of
from gumlink.units.meaning import amount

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
        "hierarchical-bayes",
        "algorithm-a",
    ),
    "equivalence": ("ratio", "difference"),
    "drift": ("none", "linear"),
    "loops": ("separate", "joined"),
    "reported_u": ("mean", "each"),
}
WITH_EXCESS = ("dersimonian-laird", "mandel-paule", "power-moderated")


@overload
def by_measurand(stated: str | Mapping[str, str] | None, names: Sequence[str]) -> str | None: ...
@overload
def by_measurand(stated: Stated | Mapping[str, float | str], names: Sequence[str]) -> Stated: ...
def by_measurand(stated: Stated | Mapping[str, float | str], names: Sequence[str]) -> Stated:
    """A figure that is given once, or the entry for the first of a measurand's `names`."""
    if not isinstance(stated, Mapping):
        return stated
    return next((stated[name] for name in names if name in stated), None)


@dataclass(frozen=True, kw_only=True)
class Method:
    """How a comparison is evaluated. Each choice lists its default first; see docs/method.md.

    instruments: "mean", or "weighted" by their stabilities.
    links: "mean", "weighted" or "least-squares".
    u_transfer: "spread", "spread-combined", "stability" or "none".
    u_link: "larger", "budget" or "spread".
    link_formula: "quadrature", "inverse-variance" or "mean".
    reference_value: of a consensus: "weighted-mean", "mean", "median", "dersimonian-laird",
        "mandel-paule", "power-moderated", "hierarchical-bayes" or "algorithm-a".
    equivalence: "ratio" or "difference". The default is the parent's, if there is one, else
        "ratio" against a reference laboratory and "difference" for a consensus.
    add_excess: whether each laboratory gets the excess variance that the estimator finds.
    drift: "none", or "linear" to correct every result by the line through the pilot's.
    loops: "separate", or "joined" to estimate all instruments' reference values together.
    reported_u: "mean" of a laboratory's reported u, or "each" for every result's own.
    sigma_pt: the standard deviation for proficiency assessment, which gives z scores; one
        figure, or one for each measurand.

    >>> results = [gl.Result("A", 1.0, 0.3), gl.Result("B", 2.0, 0.4)]
    >>> comparison = gl.Comparison(results, method=gl.Method(reference_value="mean"))
    >>> comparison.evaluate(trials=0).measurand().reference.value
    1.5
    """

    instruments: str = "mean"
    links: str = "mean"
    u_transfer: str = "spread"
    u_link: str = "larger"
    link_formula: str = "quadrature"
    reference_value: str | None = None
    equivalence: str | None = None
    add_excess: bool = False
    drift: str = "none"
    loops: str = "separate"
    reported_u: str = "mean"
    sigma_pt: Stated | Mapping[str, float | str] = None


def with_choices(method: Method, choices: Mapping[str, str | float | bool]) -> Method:
    """A method with other values for some keys. A comparison checks them when it is given one."""
    return Method(**{**vars(method), **choices})


class Particulars(TypedDict, total=False):
    """What a laboratory states for one measurand, in place of its general figures."""

    budget: Budget | None
    type_a: Stated
    type_b: Stated
    correlated: Stated


@dataclass(frozen=True)
class Laboratory:
    """What a laboratory's uncertainty is made of. One that reports a u with its results needs none.

    A figure is a number in the unit of the results, or text such as "0.21 %" or "25 nm".

    budget: its components; or, in place of that,
    type_a, type_b: the part that varies between occasions, and the part that never does.
    traceable_to: the laboratory whose fixed sources it inherits.
    correlated: the part that it has in common with the reference laboratory.
    eligible: false leaves it out of the table for publication.
    measurands: for any measurand, a dict with its own budget, type_a, type_b or correlated.

    >>> lab = gl.Laboratory("A", type_a="0.1 %", measurands={"100 kV": {"type_b": "0.3 %"}})
    >>> lab.for_measurand(["100 kV"]).type_b
    '0.3 %'
    """

    VARIES: ClassVar[tuple[str, str]] = ("occasion", "never")  # how type_a and type_b vary
    REST_VARIES: ClassVar[str] = "never"  # and how the rest of a reported u does

    name: str
    budget: Budget | None = None
    _: KW_ONLY
    type_a: Stated = None
    type_b: Stated = None
    traceable_to: str | None = None
    correlated: Stated = None
    eligible: bool = True
    measurands: Mapping[str, Particulars] | None = None

    def for_measurand(self, names: Sequence[str]) -> Laboratory:
        """The laboratory as it is for the measurand that goes by any of `names`."""
        given = self.measurands or {}
        own = next((given[name] for name in names if name in given), None)
        if not own:
            return self
        if "budget" in own:
            return replace(replace(self, type_a=None, type_b=None), **own)
        typed = "type_a" in own or "type_b" in own
        return replace(replace(self, budget=None) if typed else self, **own)

    def budgets(self) -> list[Budget]:
        """Its general budget, and those of single measurands."""
        found = [self.budget, *(own.get("budget") for own in (self.measurands or {}).values())]
        return [budget for budget in found if budget is not None]


@dataclass(frozen=True)
class Link:
    """A participant that ties the comparison to the reference, or to the parent comparison.

    Each figure is one for all measurands, or a dict with one for each.

    ratio, difference: its bilateral result against the reference; with a parent, neither.
    u_link: the whole uncertainty of linking through it, if more than its budget gives.
    occasion: links that name different ones meet different values of the reference's Type A.
    published_U: only copied into the KCDB-style table. It is never an input to the model,
        because it contains the link's fixed sources.

    >>> gl.Link("PTB", {"100 kV": 1.0027, "250 kV": 1.0055}, u_link="0.1 %").lab
    'PTB'
    """

    lab: str
    ratio: float | Mapping[str, float] | None = None
    _: KW_ONLY
    difference: float | Mapping[str, float] | None = None
    u_link: Stated | Mapping[str, float | str] = None
    occasion: str = ""
    published_U: Stated | Mapping[str, float | str] = None

    def existing_U(self, measurand: str, unit: str = "") -> float | None:
        """`published_U` as a plain number: a fraction, or in the `unit` of a difference."""
        stated = by_measurand(self.published_U, [measurand])
        if stated is None:
            return None
        return amount(stated, "published_U", unit, "differences" if unit else "ratios").size


@dataclass(frozen=True)
class Result:
    """One value that a laboratory reports.

    u: its standard uncertainty: a number, or text such as "0.3 %" or "25 nm"; dof: that of u.
    instrument, measurand: what travelled, and what was measured on it.
    use: false leaves the result out altogether.
    in_reference: false compares it with a consensus value to which it does not contribute.
    date: a decimal year, a `datetime.date` or ISO text. It is kept as a decimal year.
    unit: that of the value.

    >>> gl.Result("A", 12.1, "25 nm", unit="µm", date="2020-07-02").date
    2020.5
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
