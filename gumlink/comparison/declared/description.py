"""What a pilot laboratory states about a comparison, checked for consistency."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import NoReturn, TypeVar

from gumlink.comparison.declared import result_rows
from gumlink.comparison.declared.entries import (
    METHODS,
    WITH_EXCESS,
    DisplayUnit,
    Laboratory,
    Link,
    Method,
    Particulars,
    Result,
    Stated,
    by_measurand,
)
from gumlink.core.errors import (
    Finding,
    GumlinkError,
    all_of,
    choice,
    finite,
    located,
    place,
    positive,
    suggestion,
)
from gumlink.core.names import name_key
from gumlink.core.provenance import InputFile
from gumlink.units.parsing import conversion, ratio_size

T = TypeVar("T")
GENERATIONS = 10  # a comparison, its parent, and so on
_DEFAULTS = Method()
Unit = str | Mapping[str, str] | None


@dataclass(frozen=True, eq=False)
class Description:
    """`unit_for` remembers the equivalence that `unit` was given for; `coded` marks a draft."""

    results: Sequence[Result]
    labs: Sequence[Laboratory] = ()
    links: Sequence[Link] = ()
    _: KW_ONLY
    reference: str | None = None
    method: Method = _DEFAULTS
    stability: Mapping[str, float | str] = field(default_factory=dict)
    pilot: str | None = None
    unit: Unit = None
    parent: Description | None = field(default=None, repr=False)
    title: str = "Comparison"
    where: str = field(default="", repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    files: tuple[InputFile, ...] = field(default=(), repr=False)
    unit_for: tuple[str | None, Unit] | None = field(default=None, repr=False)
    coded: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        for name, kind in (("results", Result), ("labs", Laboratory), ("links", Link)):
            self._set(name, all_of(getattr(self, name), kind, name))
        all_of([self.method], Method, "method")
        self._settle_parent()
        self._settle_method()
        self._set("results", result_rows.settled(self.results, self.labs, self.additive))
        if not any(result.use for result in self.results):
            self.fail("results", "there are no results to use")
        self._settle_labs()
        self._settle_reference()
        self._settle_links()
        self._settle_instruments()
        self._settle_units()
        method = self.method
        sigma_pt: Stated | Mapping[str, float | str] = self._by_known_measurand(
            "method.sigma_pt", method.sigma_pt
        )
        self._set("method", replace(method, sigma_pt=sigma_pt))

    @property
    def additive(self) -> bool:
        return self.method.equivalence == "difference"

    @property
    def by_consensus(self) -> bool:
        """Whether the reference value comes from the participants' own results."""
        return not self.links and self.reference is None

    @property
    def lineage(self) -> list[Description]:
        """This comparison, its parent, and so on."""
        return [self, *(self.parent.lineage if self.parent else ())]

    def names_of(self, result: Result) -> tuple[str, ...]:
        """The name of a result's measurand, then shorter ones that figures may be given under."""
        if self.apart:
            return place(result.measurand, result.instrument), result.measurand, result.instrument
        return (result.measurand,)

    @cached_property
    def apart(self) -> bool:
        """Whether each instrument is a measurand of its own: in a consensus, or as in a parent."""
        if (above := self.parent) and above.apart and above.method.loops == "separate":
            return not self._instruments.isdisjoint(above._instruments)
        return self.by_consensus and len(self._instruments) > 1

    @property
    def _instruments(self) -> set[str]:
        return {name_key(result.instrument) for result in self.results if result.use}

    @cached_property
    def _first_results(self) -> dict[str, Result]:
        """One for each measurand."""
        used = [result for result in self.results if result.use]
        return {self.names_of(result)[0]: result for result in reversed(used)}

    @property
    def display(self) -> DisplayUnit:
        """How all measurands are shown; without a label, if their units differ."""
        first, *others = dict.fromkeys(map(self.display_of, self._first_results))
        return DisplayUnit("", 1.0) if others else first

    def display_of(self, measurand: str) -> DisplayUnit:
        """How the D and U of one measurand are shown."""
        result = self._first_results[measurand]
        label = by_measurand(self.unit, self.names_of(result))
        if self.additive:
            return DisplayUnit(label or result.unit, 1.0)
        # The results' own unit, such as ng/g, would pass a ratio off as a difference.
        if label is None or (label == result.unit and not _names_a_share(label)):
            label = "%"
        if size := 1.0 if label in ("", "1") else ratio_size(label):
            return DisplayUnit(label, float(f"{1 / size:.12g}"))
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
        spellings = {name_key(known): known for known in reversed(list(names))}
        if name_key(name) not in spellings:
            known = filter(None, reversed(spellings.values()))
            self.fail(key, f'no {what} "{name}"{suggestion(name, known)}')
        return spellings[name_key(name)]

    def _by_known_measurand(
        self, key: str, stated: T | Mapping[str, T] | None
    ) -> T | dict[str, T] | None:
        """A figure that is given once, or for each of some measurands."""
        return self._respelt(key, stated) if isinstance(stated, Mapping) else stated

    def _respelt(self, key: str, stated: Mapping[str, T]) -> dict[str, T]:
        names = dict.fromkeys(name for result in self.results for name in self.names_of(result))
        known = {self._known(key, name, names, "measurand"): x for name, x in stated.items()}
        if len(known) < len(stated):
            self.fail(key, "a measurand is given twice")
        return known

    def _settle_parent(self) -> None:
        if self.parent is None:
            return
        if not isinstance(self.parent, Description):
            self.fail("parent", "expected a gumlink.Comparison; gumlink.read_comparison reads one")
        if len(self.lineage) > GENERATIONS:
            self.fail("parent", f"a chain of parents may have at most {GENERATIONS} comparisons")
        if self.reference is not None:
            self.fail("reference", "the reference is that of the parent; remove this key")
        if not self.links:
            theirs = {name_key(result.lab) for result in self.parent.results}
            both = dict.fromkeys(r.lab for r in self.results if name_key(r.lab) in theirs)
            self.fail(
                "parent",
                "name the laboratories that link to it, each as [links.NAME]; in both comparisons: "
                + (", ".join(both) or "none"),
            )
        if self.method.equivalence not in (None, theirs_is := self.parent.method.equivalence):
            self.fail(
                "method.equivalence",
                f'the parent has "{theirs_is}"; both comparisons need the same equivalence',
            )
        self._set("method", replace(self.method, equivalence=theirs_is))

    def _settle_method(self) -> None:
        method, consensus = self.method, self.by_consensus
        for key, options in METHODS.items():
            if getattr(method, key) is not None:
                with located(self.where, f"method.{key}"):
                    choice(getattr(method, key), options, "choice")
        for key in () if consensus else ("reference_value", "add_excess", "loops"):
            if getattr(method, key) != getattr(_DEFAULTS, key):
                self.fail(f"method.{key}", "this is for a comparison without links or a reference")
        if not self.links and method.links != "mean" and (consensus or method.links == "weighted"):
            self.fail("method.links", "the comparison has no links")
        method = replace(
            method,
            equivalence=method.equivalence or ("difference" if consensus else "ratio"),
            reference_value=method.reference_value or ("weighted-mean" if consensus else None),
        )
        if method.add_excess and method.reference_value not in WITH_EXCESS:
            self.fail("method.add_excess", f"only {', '.join(WITH_EXCESS)} can add their excess")
        if method.loops == "joined" and method.reference_value != "weighted-mean":
            self.fail(
                "method.loops",
                'loops are joined by least squares, which is reference_value = "weighted-mean"',
            )
        if method.drift == "linear" and self.pilot is None:
            self.fail("method.drift", "name the pilot, whose dated results give the drift")
        self._set("method", method)

    def _settle_labs(self) -> None:
        participants = list(dict.fromkeys(result.lab for result in self.results))
        described: dict[str, Laboratory] = {}
        for lab in self.labs:
            if described.setdefault(name_key(lab.name), lab) is not lab:
                self.fail(f"labs.{lab.name}", "the laboratory is described twice")
        labs = [*self.labs, *(Laboratory(n) for n in participants if name_key(n) not in described)]
        above = [lab for comparison in self.lineage[1:] for lab in comparison.labs]
        names = [lab.name for lab in (*labs, *above)]
        # A laboratory has the traceability that it has in the parent, unless it states another.
        inherited = {name_key(lab.name): lab.traceable_to for lab in reversed(above)}
        for index, lab in enumerate(labs):
            issuer = lab.traceable_to or inherited.get(name_key(lab.name))
            if issuer is not None:
                issuer = self._known(f"labs.{lab.name}.traceable_to", issuer, names, "laboratory")
            labs[index] = replace(lab, traceable_to=issuer, measurands=self._particulars(lab))
        self._set("labs", tuple(labs))
        if self.pilot is not None:
            self._set("pilot", self._known("pilot", self.pilot, participants, "results from"))

    def _particulars(self, lab: Laboratory) -> dict[str, Particulars] | None:
        key = f"labs.{lab.name}"
        if lab.budget is not None and (lab.type_a, lab.type_b) != (None, None):
            self.fail(key, "give a budget or type_a and type_b, not both")
        if lab.measurands is None:
            return None
        if not isinstance(lab.measurands, Mapping) or not all(
            isinstance(own, Mapping) for own in lab.measurands.values()
        ):
            self.fail(f"{key}.measurands", 'expected a dict such as {"1 kg": {"type_b": 0.02}}')
        for name, own in lab.measurands.items():
            with located(self.where, f"{key}.measurands.{name}"):
                for given in own:
                    choice(given, Particulars.__annotations__, "key")
                typed = {"type_a", "type_b"} & own.keys()
                if typed and "budget" in own:
                    raise GumlinkError("give a budget or type_a and type_b, not both")
                if len(typed) == 1 and lab.budget is not None:
                    raise GumlinkError("these replace the whole budget, so give type_a and type_b")
        return self._respelt(f"{key}.measurands", lab.measurands)

    def _settle_reference(self) -> None:
        participants = list(dict.fromkeys(result.lab for result in self.results))
        if self.links and self.reference is None and self.parent is None:
            self.fail(
                "reference",
                "a comparison with links must name its reference laboratory, or its parent",
            )
        if self.reference is not None:
            names = [lab.name for lab in self.labs]
            self._set("reference", self._known("reference", self.reference, names, "laboratory"))
            if not self.links and not any(r.use and r.lab == self.reference for r in self.results):
                self.fail(
                    "reference",
                    "a reference laboratory needs [links], or results of its own; without one, "
                    "the reference value comes from the participants",
                )
        wanted = {*participants, self.reference, *(lab.traceable_to for lab in self.labs)}
        for lab in self.labs:
            if lab.name not in wanted:
                self._known(f"labs.{lab.name}", lab.name, participants, "results from a laboratory")
            figures = [
                lab.correlated,
                *(x.get("correlated") for x in (lab.measurands or {}).values()),
            ]
            if any(x is not None for x in figures) and self.reference in (None, lab.name):
                self.fail(
                    f"labs.{lab.name}.correlated",
                    "this is the part that a participant has in common with a reference laboratory",
                )

    def _settle_links(self) -> None:
        used = dict.fromkeys(result.lab for result in self.results if result.use)
        links: dict[str, Link] = {}
        for link in self.links:
            key = f"links.{link.lab}"
            name = self._known(key, link.lab, used, "results from a laboratory")
            if name in links or name == self.reference:
                self.fail(key, "it is the reference, or is given as a link twice")
            self._check_bilateral(link, key)
            links[name] = replace(
                link,
                lab=name,
                ratio=self._by_known_measurand(f"{key}.ratio", link.ratio),
                difference=self._by_known_measurand(f"{key}.difference", link.difference),
                u_link=self._by_known_measurand(f"{key}.u_link", link.u_link),
                published_U=self._by_known_measurand(f"{key}.published_U", link.published_U),
            )
        self._set("links", tuple(links.values()))

    def _check_bilateral(self, link: Link, key: str) -> None:
        if self.parent is not None:
            if (link.ratio, link.difference, link.occasion) != (None, None, ""):
                self.fail(
                    key,
                    "the parent gives its degree of equivalence, so it takes no ratio, difference "
                    "or occasion",
                )
            theirs = [*(r.lab for r in self.parent.results if r.use), self.parent.reference or ""]
            self._known(key, link.lab, theirs, "results in the parent from")
            return
        wanted, other = ("difference", "ratio") if self.additive else ("ratio", "difference")
        stated = getattr(link, wanted)
        if stated is None or getattr(link, other) is not None:
            self.fail(key, f'with equivalence = "{wanted}", a link gives a {wanted} only')
        with located(self.where, f"{key}.{wanted}"):
            for number in stated.values() if isinstance(stated, Mapping) else [stated]:
                (finite if self.additive else positive)(number, f"the {wanted}")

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

    def _settle_units(self) -> None:
        unit = self._by_known_measurand("unit", self.unit)
        if self.unit_for and self.unit_for != (self.method.equivalence, self.unit_for[1]):
            # A variant of a comparison of the other kind, where `unit` meant something else.
            unit = None if unit == self.unit_for[1] else unit
        labels = unit.values() if isinstance(unit, Mapping) else [unit or ""]
        if not all(isinstance(label, str) for label in labels):
            self.fail("unit", "expected text, or one text for each measurand")
        self._set("unit", unit)
        self._set("unit_for", (self.method.equivalence, unit))
        groups: dict[tuple[str, str], list[Result]] = {}
        keys = [(self.names_of(r)[0], "" if self.additive else r.instrument) for r in self.results]
        for key, result in zip(keys, self.results, strict=True):
            groups.setdefault(key, []).append(result)
        units = {key: self._unit_of(rows) for key, rows in groups.items()}
        pairs = zip(self.results, keys, strict=True)
        self._set(
            "results", tuple(result_rows.in_unit(r, units[key], self.additive) for r, key in pairs)
        )
        with located(self.where, "unit"):
            _ = self.display

    def _unit_of(self, rows: Sequence[Result]) -> str:
        """That in which the results of one measurand (for ratios, of one instrument) are taken."""
        stated = by_measurand(self.unit, self.names_of(rows[0])) if self.additive else None
        with located(self.where, "unit"):
            unit = result_rows.common_unit(rows, stated)
        others = {r.unit for r in rows if r.use and r.unit and conversion(r.unit, unit) != 1}
        if others and not stated and self.additive and self.has_bare_figures:
            self.fail(
                "unit",
                f"the results are in {unit} and {', '.join(sorted(others))}; say which of these "
                "the plain numbers of the laboratories, links and instruments are in",
            )
        return unit

    @property
    def has_bare_figures(self) -> bool:
        """Whether any figure beside the results relies on their unit."""
        figures: list[object] = [*self.stability.values(), self.method.sigma_pt]
        for lab in self.labs:
            figures += [lab.type_a, lab.type_b, lab.correlated, *(lab.measurands or {}).values()]
            figures += [b.u for b in lab.budgets() if not (b.relative or b.unit)]
        figures += [x for k in self.links for x in (k.difference, k.u_link, k.published_U)]
        flat = (x for f in figures for x in (f.values() if isinstance(f, Mapping) else [f]))
        return any(isinstance(x, int | float) and x for x in flat)


def _names_a_share(label: str) -> bool:
    return "/" not in label and ratio_size(label) is not None
