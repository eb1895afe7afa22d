"""Reading the [conformity.OUTPUT] tables of a model file."""

from __future__ import annotations

from gumlink.budget.conformity.stated import Limit, Stated
from gumlink.core.errors import Finding
from gumlink.core.quantity import Quantity
from gumlink.files.stated_inputs import StatedInput
from gumlink.files.toml_file import NUMBER, STATED, Section

_LIMITS = ("lower", "upper")
_KEYS = (*_LIMITS, "guard", "min_probability", "acceptance", "consumer_risk", "process", "method")
_OF_PROCESS = ("value", "u", "half_width", "distribution", "parameters", "beta", "dof", "unit")


def read_specifications(top: Section, findings: list[Finding]) -> dict[str, Stated]:
    """The limits and the decision rule of each output that has them. It adds to `findings`."""
    for key in top.section("conformity").data.keys() & set(_KEYS):
        if not isinstance(top.section("conformity").data[key], dict):
            top.fail("conformity", "name the output that the limits are for, as in [conformity.y]")
    return {name: _stated(section, findings) for name, section in top.sections("conformity", _KEYS)}


def _limits(section: Section) -> tuple[Limit, Limit]:
    return section.get("lower", STATED), section.get("upper", STATED)


def _stated(section: Section, findings: list[Finding]) -> Stated:
    agreed, process = "acceptance" in section.data, section.section("process", _OF_PROCESS)
    return Stated(
        *_limits(section),
        section.get("guard", NUMBER),
        section.get("min_probability", NUMBER),
        _limits(section.section("acceptance", _LIMITS)) if agreed else None,
        section.get("consumer_risk", NUMBER),
        _process(process, findings) if "process" in section.data else None,
        section.get("method", str),
        process.get("unit", str, ""),
        section.where(),
    )


def _process(section: Section, findings: list[Finding]) -> Quantity:
    if section.data.keys() & {"value", "parameters"}:
        process = StatedInput("process", section, findings).quantity()
        if isinstance(process, Quantity):
            return process
    section.fail("", "give the items' mean as value and their standard deviation as u")
