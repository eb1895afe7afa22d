"""Checks the results one by one, and gives them one spelling of each name and one unit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from gumlink.comparison.declared.entries import Laboratory, Result
from gumlink.core import limits
from gumlink.core.errors import GumlinkError, degrees_of_freedom, finite, located
from gumlink.core.names import name_key
from gumlink.units.meaning import Amount, amount, converted
from gumlink.units.parsing import conversion


def settled(
    results: Sequence[Result], labs: Sequence[Laboratory], additive: bool
) -> tuple[Result, ...]:
    spellings: dict[str, dict[str, str]] = {
        "lab": {name_key(lab.name): lab.name for lab in labs},
        "instrument": {},
        "measurand": {},
    }
    checked = []
    for number, result in enumerate(results, 1):
        where = result.where or f"result {number}"
        lab, instrument, measurand = (
            known.setdefault(name_key(name := str(getattr(result, key))), name)
            for key, known in spellings.items()
        )
        with located(where):
            value = _checked_value(result, additive)
        checked.append(
            replace(
                result,
                lab=lab,
                value=value,
                instrument=instrument,
                measurand=measurand,
                where=where,
            )
        )
    used = [result for result in checked if result.use]
    for what in ("instrument", "measurand"):
        unnamed = [result for result in used if not getattr(result, what)]
        if 0 < len(unnamed) < len(used):
            raise GumlinkError(f"{unnamed[0].where}: no {what} is named, but other rows name one")
    return tuple(checked)


def _checked_value(result: Result, additive: bool) -> float:
    if not name_key(result.lab):
        raise GumlinkError("the laboratory has no name")
    value = finite(result.value, "the value")
    if not additive and result.use and not value > 1 / limits.MAGNITUDE:
        raise GumlinkError(
            f'a ratio needs positive values, not {value:g}; or set equivalence = "difference"'
        )
    if abs(value) > limits.MAGNITUDE:
        raise GumlinkError("the figure is too large to calculate with")
    if not isinstance(result.unit, str):
        raise GumlinkError(f"the unit must be text, not {result.unit!r}")
    degrees_of_freedom(result.dof)
    return value


def reported_u(result: Result, additive: bool) -> Amount | None:
    """What the u of a result means."""
    if result.u is None:
        return None
    with located(result.where):
        stated = amount(result.u, "u", result.unit, "differences" if additive else "ratios")
        if max(stated.fixed, stated.fraction) > limits.MAGNITUDE:
            raise GumlinkError("the figure is too large to calculate with")
    return stated


def common_unit(rows: Sequence[Result], stated: str | None) -> str:
    """The unit that some results are compared in: the stated one, or that of most of them."""
    counts = Counter(row.unit for row in rows if row.use and row.unit)
    if stated and counts and not any(conversion(stated, unit) == 1 for unit in counts):
        of = f' for "{rows[0].measurand}"' if rows[0].measurand else ""
        raise GumlinkError(f"differences are in the unit of the results{of}, {', '.join(counts)}")
    return stated or max(sorted(counts), key=counts.__getitem__, default="")


def in_unit(row: Result, unit: str, additive: bool) -> Result:
    """A result without a unit is taken to be in it already, and an unused one stays as it is."""
    if row.use and row.unit and row.unit != unit:
        scale, u = conversion(row.unit, unit), reported_u(row, additive)
        with located(row.where):
            if scale is None:
                raise GumlinkError(f"the value is in {row.unit}, but others are in {unit}")
            value = converted(row.value, row.unit, unit)
            if (scale, value) != (1, row.value):
                row = replace(row, value=value, u=u.absolute(row.value) * scale if u else None)
            _checked_value(row, additive)
    row = replace(row, unit=unit) if row.use and row.unit != unit else row
    if row.use:
        reported_u(row, additive)
    return row
