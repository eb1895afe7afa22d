"""The judgements in a comparison that could have gone otherwise, each as one change to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial

from gumlink.budget.components import Budget, Component
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import (
    METHODS,
    WITH_EXCESS,
    Laboratory,
    Particulars,
    Result,
    with_choices,
)
from gumlink.core.names import name_key

Edit = Callable[[Component], Component]


@dataclass(frozen=True)
class Alternative:
    """`change` completes "if ...". `make` builds the changed comparison, or says why it cannot."""

    kind: str
    subject: str
    change: str
    make: Callable[[], Description]


def alternatives(c: Description) -> list[Alternative]:
    families = (_methods, _omissions, _traceabilities, _correlated, _shared, _fractions, _varying)
    return [alternative for family in families for alternative in family(c)]


def _used(c: Description) -> list[Result]:
    return [result for result in c.results if result.use]


def _keys_that_apply(c: Description) -> list[str]:
    used, consensus = _used(c), c.by_consensus
    several = len({result.instrument for result in used}) > 1
    applies = {
        "instruments": several and not c.apart,
        "links": bool(c.links) or (several and not c.apart),
        "u_transfer": not consensus or bool(c.stability or c.pilot),
        "u_link": bool(c.links),
        "link_formula": bool(c.links) and c.parent is None,
        "reference_value": consensus and c.method.loops == "separate",
        "drift": c.pilot is not None and any(result.date is not None for result in used),
        "loops": several and c.method.reference_value == "weighted-mean",
        "reported_u": any(result.u is not None for result in used),
    }
    return [key for key, applicable in applies.items() if applicable]


def _methods(c: Description) -> Iterator[Alternative]:
    def changed(key: str, value: str | bool) -> Description:
        if key == "drift" and c.coded:
            c.fail("", "it is withheld from an anonymous draft, since it shows each code's date")
        method = with_choices(c.method, {key: value})
        excess = method.add_excess and method.reference_value in WITH_EXCESS
        return replace(c, method=replace(method, add_excess=excess))

    for key in _keys_that_apply(c):
        for value in METHODS[key]:
            if value != getattr(c.method, key) and (
                c.links or (key, value) != ("links", "weighted")
            ):
                yield Alternative("method", key, f'{key} = "{value}"', partial(changed, key, value))
    if c.method.reference_value in WITH_EXCESS:
        other = not c.method.add_excess
        change = f"add_excess = {str(other).lower()}"
        yield Alternative("method", "add_excess", change, partial(changed, "add_excess", other))


def _omissions(c: Description) -> Iterator[Alternative]:
    def without_link(lab: str) -> Description:
        if len(c.links) == 1:
            c.fail(f"links.{lab}", "it is the only link")
        return replace(c, links=[link for link in c.links if link.lab != lab])

    def without_instrument(j: str) -> Description:
        return replace(c, results=[replace(r, use=r.use and r.instrument != j) for r in c.results])

    def without_member(lab: str) -> Description:
        rows = [replace(r, in_reference=False) if r.lab == lab else r for r in c.results]
        return replace(c, results=rows)

    for lab in (link.lab for link in c.links):
        yield Alternative("without-link", lab, f"{lab} is not a link", partial(without_link, lab))
    instruments = dict.fromkeys(result.instrument for result in _used(c))
    for j in instruments if len(instruments) > 1 else ():
        yield Alternative(
            "without-instrument", j, f"{j} is left out", partial(without_instrument, j)
        )
    for lab in dict.fromkeys(r.lab for r in _used(c) if r.in_reference and c.by_consensus):
        change = f"{lab} is not in the reference value"
        yield Alternative("without-member", lab, change, partial(without_member, lab))


def _with_labs(c: Description, *changed: Laboratory) -> Description:
    """Without any laboratory that was described only as the head of a chain, and no longer is."""
    by_name = {lab.name: lab for lab in changed}
    labs = [by_name.get(lab.name, lab) for lab in c.labs]
    present = {c.reference, *(result.lab for result in c.results)}
    while True:
        wanted = present | {lab.traceable_to for lab in labs}
        if all(lab.name in wanted for lab in labs):
            return replace(c, labs=labs)
        labs = [lab for lab in labs if lab.name in wanted]


def _edited(lab: Laboratory, edit: Edit) -> Laboratory:
    """With each line of each of its budgets edited."""

    def budget(original: Budget | None) -> Budget | None:
        return original and replace(original, components=list(map(edit, original.components)))

    measurands = {
        name: own | Particulars(budget=budget(own["budget"])) if "budget" in own else own
        for name, own in (lab.measurands or {}).items()
    }
    return replace(lab, budget=budget(lab.budget), measurands=measurands or None)


def _lines(lab: Laboratory) -> list[Component]:
    return [line for budget in lab.budgets() for line in budget.components]


def _unshared(name: str) -> Edit:
    """A line that stops being shared varies as its type does."""
    return lambda line: (
        replace(line, shared="", f=1.0, varies="")
        if name_key(line.shared) == name_key(name)
        else line
    )


def _traceabilities(c: Description) -> Iterator[Alternative]:
    """One that the parent states is for the parent to weigh."""
    above = {name_key(lab.name) for own in c.lineage[1:] for lab in own.labs if lab.traceable_to}
    for lab in c.labs:
        if lab.traceable_to is not None and name_key(lab.name) not in above:
            alone = replace(_edited(lab, _unshared(lab.traceable_to)), traceable_to=None)
            change = f"{lab.name} is not traceable to {lab.traceable_to}"
            yield Alternative("sharing", lab.name, change, partial(_with_labs, c, alone))


def _correlated(c: Description) -> Iterator[Alternative]:
    for lab in c.labs:
        given = lab.measurands or {}
        if lab.correlated is not None or any("correlated" in own for own in given.values()):
            measurands = {name: own | Particulars(correlated=None) for name, own in given.items()}
            alone = replace(lab, correlated=None, measurands=measurands or None)
            change = f"{lab.name}'s correlated figure is dropped"
            yield Alternative("sharing", lab.name, change, partial(_with_labs, c, alone))


def _named_sources(c: Description) -> list[str]:
    issuers = {name_key(lab.name) for own in c.lineage for lab in own.labs}
    lines = [line for lab in c.labs for line in _lines(lab) if line.shared]
    names = {name_key(line.shared): line.shared for line in reversed(lines)}
    return [name for key, name in reversed(names.items()) if key not in issuers]


def _everywhere(c: Description, edit: Edit) -> Description:
    return _with_labs(c, *(_edited(lab, edit) for lab in c.labs))


def _shared(c: Description) -> Iterator[Alternative]:
    for name in _named_sources(c):
        make = partial(_everywhere, c, _unshared(name))
        yield Alternative("sharing", name, f'"{name}" is not shared', make)


def _fractions(c: Description) -> Iterator[Alternative]:
    """Each laboratory's f for a source at 0 and at 1; and, if several have one, all at 1."""

    def at(name: str, f: float) -> Edit:
        key = name_key(name)
        return lambda line: (
            replace(line, f=f) if name_key(line.shared) == key and line.f < 1 else line
        )

    for name in _named_sources(c):
        partly = [lab for lab in c.labs if any(at(name, 1.0)(line) != line for line in _lines(lab))]
        for lab in partly:
            for f in (0.0, 1.0):
                change = f'f = {f:g} for "{name}" at {lab.name}'
                make = partial(_with_labs, c, _edited(lab, at(name, f)))
                yield Alternative("sharing", name, change, make)
        if partly[1:]:
            make = partial(_everywhere, c, at(name, 1.0))
            yield Alternative("sharing", name, f'f = 1 for "{name}" at every laboratory', make)


class _TypeAFixed(Laboratory):
    VARIES = ("never", "never")


class _TypeBVarying(Laboratory):
    VARIES = ("occasion", "occasion")


class _RestVarying(Laboratory):
    REST_VARIES = "occasion"


def _as(kind: type[Laboratory], lab: Laboratory) -> Laboratory:
    return kind(**{field.name: getattr(lab, field.name) for field in fields(lab)})


def _states(lab: Laboratory, key: str) -> bool:
    return getattr(lab, key) is not None or any(key in x for x in (lab.measurands or {}).values())


def _type_a_fixed(line: Component) -> Component:
    return replace(line, varies="never") if line.type == "A" else line


def _type_b_varying(line: Component) -> Component:
    own = line.type != "A" and line.varies == "never" and not line.shared
    return replace(line, varies="occasion") if own else line


_VARYING = (
    ("type_a", _TypeAFixed, _type_a_fixed, "Type A never varies"),
    ("type_b", _TypeBVarying, _type_b_varying, "Type B varies by occasion"),
)


def _varying(c: Description) -> Iterator[Alternative]:
    """For the links and the reference, and for the laboratories that join loops."""
    tying = {c.reference, *(link.lab for link in c.links)}
    if c.method.loops == "joined":
        first = {result.lab: result.instrument for result in _used(c)}
        tying |= {result.lab for result in _used(c) if result.instrument != first[result.lab]}
    for lab in (lab for lab in c.labs if lab.name in tying):
        for key, kind, edit, change in _VARYING:
            if _states(lab, key) or any(edit(line) != line for line in _lines(lab)):
                make = partial(_with_labs, c, _as(kind, _edited(lab, edit)))
                yield Alternative("varies", lab.name, f"{lab.name}'s {change}", make)
        # Without a Type B of its own, what it reports beyond its Type A stands for one.
        reports = any(result.lab == lab.name and result.u is not None for result in _used(c))
        if reports and not (_states(lab, "type_b") or lab.budgets()):
            change = f"{lab.name}'s reported u varies by occasion"
            make = partial(_with_labs, c, _as(_RestVarying, lab))
            yield Alternative("varies", lab.name, change, make)
