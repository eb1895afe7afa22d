"""What a calculation used, in a few lines, so that a misread input shows at once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.drift import Drift, Stability
from gumlink.comparison.declared.entries import Result
from gumlink.comparison.declared.result_rows import reported_u
from gumlink.comparison.declared.selection import Selection
from gumlink.comparison.declared.spreads import has_instrument_spread
from gumlink.comparison.model.modelled import Modelled
from gumlink.core.errors import place
from gumlink.core.notation import percent, to_place_of, write_pair

_LISTED = 8
_BASES = {
    "stated": "as stated",
    "repeats": "the sd of the pilot's {} results",
    "residuals": "the sd of the pilot's {} results about their line",
}


@dataclass(frozen=True)
class Used:
    """One line, on the results, uncertainties, stability, drift, parent or what is left out."""

    topic: str
    text: str

    def __str__(self) -> str:
        return f"{self.topic.capitalize()}: {self.text}."


def what_was_used(description: Description, models: Sequence[Modelled]) -> tuple[Used, ...]:
    """The pilot is never named, since that would give its code away in an anonymous draft."""
    selection = Selection(description)
    rows = [row for measurand in selection.measurands for row in measurand.rows]
    drifts = (_drift(model, line) for model in models for line in model.dataset.drifts)
    lines = {
        "results": _results(description, rows),
        "uncertainties": _uncertainties(description, rows),
        "stability": _stabilities(models),
        "drift": _listed(drifts, "; "),
        "parent": _parent(description),
        "left out": _left_out(description, selection, rows),
    }
    return tuple(Used(topic, text) for topic, text in lines.items() if text)


def _listed(items: Iterable[str], between: str = ", ") -> str:
    distinct = list(dict.fromkeys(filter(None, items)))
    more = len(distinct) - _LISTED
    return between.join(distinct if more < 2 else [*distinct[:_LISTED], f"and {more} more"])


def _counted(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"


def _labs(names: Iterable[str]) -> str:
    return _counted(len(set(names)), "laboratory", "laboratories")


def _results(description: Description, rows: Sequence[Result]) -> str:
    text = f"{len(rows)} from {_labs(row.lab for row in rows)}"
    if units := _listed((row.unit for row in rows), " and "):
        text += f", in {units}"
    text += f", compared as {description.method.equivalence}s"
    if description.reference and not description.links:
        text += f" against those of {description.reference}"
    if (measurands := len({row.measurand for row in rows})) > 1:
        text += f"; {measurands} measurands"
    instruments = dict.fromkeys(row.instrument for row in rows)
    if len(instruments) > 1:
        how = {"joined": "in joined loops", "separate": "each a measurand of its own"}
        fitted = description.method.links == "least-squares"
        combined = "fitted together" if fitted else "averaged"
        combined = how[description.method.loops] if description.apart else combined
        text += f"; {len(instruments)} instruments, {combined}: {_listed(instruments)}"
    elif instrument := _listed(instruments):
        text += f"; instrument {instrument}"
    return text


def _reading(description: Description, row: Result) -> str:
    meant = reported_u(row, description.additive)
    if meant is None:
        return ""
    if meant.fixed and meant.fraction:
        return "a relative plus an absolute part"
    return "relative" if meant.relative else "absolute"


def _uncertainties(description: Description, rows: Sequence[Result]) -> str:
    clauses = []
    if reporting := [row.lab for row in rows if row.u is not None]:
        readings = _listed((_reading(description, row) for row in rows), " or ")
        each = ", each result with its own" * (description.method.reported_u == "each")
        clauses.append(f"reported by {_labs(reporting)} and read as {readings}{each}")
    names = {description.names_of(row) for row in rows}
    labs = [lab.for_measurand(own) for lab in description.labs for own in names]
    if budgets := [lab.name for lab in labs if lab.budget]:
        clauses.append(f"a budget for {_labs(budgets)}")
    if typed := [lab.name for lab in labs if (lab.type_a, lab.type_b) != (None, None)]:
        clauses.append(f"type_a or type_b for {_labs(typed)}")
    if silent := {row.lab for row in rows} - {*reporting, *budgets, *typed}:
        clauses.append(f"none from {_labs(silent)}, for which s* stands in")
    return "; ".join(clauses)


def _stabilities(models: Sequence[Modelled]) -> str:
    """Grouped by where they are from. Where every measurand has the same, none is named."""
    own = [(model, stability) for model in models for stability in model.dataset.stabilities]
    distinct = {(stability.instrument, _size(model, stability)) for model, stability in own}
    alike = len(own) > len(distinct) == len({instrument for instrument, _ in distinct})
    groups: dict[str, list[str]] = {}
    for model, stability in own:
        subject = stability.instrument if alike else _subject(model, stability.instrument)
        basis = _BASES[stability.basis].format(stability.rows)
        sizes = groups.setdefault(f"{basis}; {_part_played(model)}", [])
        sizes.append(f"{subject} {_size(model, stability)}".strip())
    clauses = [f"{_listed(sizes)} ({origin})" for origin, sizes in groups.items()]
    return _listed(clauses, "; ") or "none stated, and no repeated results of a pilot"


def _subject(model: Modelled, instrument: str) -> str:
    dataset = model.dataset
    return dataset.name if instrument in dataset.names else place(dataset.name, instrument)


def _size(model: Modelled, stability: Stability) -> str:
    dataset, u = model.dataset, stability.u
    return f"{to_place_of(u, u)} {dataset.unit}".strip() if dataset.additive else percent(u)


def _part_played(model: Modelled) -> str:
    dataset, allowances = model.dataset, model.equation.allowances
    if allowances.per_result and not allowances.pooled:
        return "added to each result"
    routes = [route for lab in allowances.on_ratio if (route := dataset.routes[lab])]
    if not all(map(has_instrument_spread, routes)):
        return "added where one instrument gives no spread"
    if dataset.drifts or dataset.method.instruments == "weighted":
        return "used for the slope only" if dataset.drifts else "used as a weight only"
    return f'not used by u_transfer = "{dataset.method.u_transfer}"'


def _drift(model: Modelled, line: Drift) -> str:
    slope = f"{write_pair(line.slope, line.u_slope)} {line.unit}".strip()
    subject = _subject(model, line.instrument)
    return f"{subject} corrected by {slope} a year (k = 1) to {line.date}".strip()


def _parent(description: Description) -> str:
    parent = description.parent
    if parent is None:
        return ""
    reference = next((c.reference for c in description.lineage if c.reference), None)
    value = description.lineage[-1].method.reference_value
    target = f"its reference, {reference}" if reference else f"its reference value ({value})"
    links = _listed(sorted(link.lab for link in description.links))
    return f'"{parent.title}"; linked to {target} through {links}'


def _left_out(description: Description, selection: Selection, rows: Sequence[Result]) -> str:
    by_reason: dict[str, list[Result]] = {}
    for row, why in selection.left_out:
        by_reason.setdefault(why, []).append(row)
    outside = [row for row in rows if description.by_consensus and not row.in_reference]
    by_reason |= {"from the reference value only": outside} if outside else {}
    clauses = [f"{_named(left)} ({why})" for why, left in by_reason.items()]
    return "; ".join(clauses) or "nothing"


def _named(rows: Sequence[Result]) -> str:
    """A few results one by one; more, by their number and laboratories."""
    if len(rows) > 3:
        return f"{len(rows)} results of {_listed(row.lab for row in rows)}"
    subjects = (" ".join(filter(None, (row.measurand, row.instrument))) for row in rows)
    return _listed(
        f"{row.lab} for {what}" if what else row.lab
        for row, what in zip(rows, subjects, strict=True)
    )
