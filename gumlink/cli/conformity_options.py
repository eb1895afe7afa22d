"""The options of `gumlink budget` that ask for a statement of conformity."""

from __future__ import annotations

import argparse
import re
from dataclasses import replace
from typing import Any

from gumlink.budget.conformity.specification import METHODS, RULES
from gumlink.budget.conformity.stated import Stated, decided
from gumlink.budget.result import BudgetResult, Measurand
from gumlink.core.errors import GumlinkError, located
from gumlink.units.meaning import value_in
from gumlink.units.numerals import NUMBER, plain_digits
from gumlink.units.parsing import in_degrees, parse_unit


def add_conformity_options(command: argparse.ArgumentParser) -> None:
    # argparse would take -1e-3 and -5mV for options.
    command._negative_number_matcher = re.compile(r"-\.?\d")
    group = command.add_argument_group("conformity (JCGM 106)")
    for end in ("lower", "upper"):
        group.add_argument(
            f"--{end}",
            action="append",
            default=[],
            metavar="LIMIT",
            help=f'the {end} tolerance limit, such as 12.5 or "12.5 mV"; among several outputs, '
            "NAME=LIMIT",
        )
    group.add_argument("--value", help="the measured value, which a table does not hold")
    rule = group.add_mutually_exclusive_group()
    rule.add_argument(
        "--guard", type=float, metavar="R", help="a guard band of R times U (default 0)"
    )
    rule.add_argument(
        "--min-probability",
        type=float,
        metavar="P",
        help="accept only at a probability of conformity of P, such as 0.95",
    )
    group.add_argument(
        "--method", choices=METHODS, help="default: first order, unless Monte Carlo refutes it"
    )


def at_value(measurand: Measurand, args: argparse.Namespace) -> Measurand:
    """The result of a table, at the value that --value gives it."""
    stated = getattr(args, "value", None)
    if stated is None:
        return measurand
    match = re.fullmatch(rf"{NUMBER}\s*(.*)", plain_digits(stated))
    unit = measurand.unit or (match[1] if match and measurand.relative else "")
    with located("--value"):
        value = value_in(stated, unit, "the value")
        if not measurand.relative:
            return replace(measurand, quantity=measurand.quantity + value)
        parse_unit(unit)
        if value == 0 or in_degrees(unit):
            raise GumlinkError(
                f'the table is relative, and a share of "{stated}" is zero or depends on the zero '
                "of its scale"
            )
    return replace(measurand, quantity=measurand.quantity * value, unit=unit)


def with_limits(result: BudgetResult, args: argparse.Namespace) -> BudgetResult:
    """The options take the place of a model file's limits and rule, where they are given."""
    limits = {end: _by_output(result, end, getattr(args, end)) for end in ("lower", "upper")}
    names = [o.name for o in result if any(o.name in stated for stated in limits.values())]
    is_table = not result.outputs[0].equation
    if args.value is not None and not is_table:
        raise GumlinkError("--value is for a table; a model gives its own value")
    if names and is_table and args.value is None:
        raise GumlinkError(
            f"{args.path}: a table gives an uncertainty but no measured value; give it with --value"
        )
    rule = {"guard": args.guard, "min_probability": args.min_probability}
    rule = dict.fromkeys(RULES) | rule if any(x is not None for x in rule.values()) else {}
    rule |= {"method": args.method} if args.method else {}
    if rule:
        names = names or [output.name for output in result if output.specification]
        if not names:
            raise GumlinkError("a decision rule needs limits: give --lower or --upper")
    specifications = {}
    for name in names:
        own: dict[str, Any] = {
            end: stated[name] for end, stated in limits.items() if name in stated
        }
        specifications[name] = replace(
            result[name].specification or Stated(), **own, **rule, where=""
        )
    return decided(result, specifications)


def _by_output(result: BudgetResult, end: str, stated: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    with located(f"--{end}"):
        for text in stated:
            name, _, limit = (part.strip() for part in text.rpartition("="))
            if not name and result.outputs[1:]:
                names = ", ".join(output.name for output in result)
                raise GumlinkError(
                    f"there are several outputs ({names}); say which, as in "
                    f'--{end} "{result.outputs[-1].name}={limit}"'
                )
            output = result[name] if name else result.outputs[0]
            if output.name in found:
                raise GumlinkError(f"it is given twice for {output.name}")
            value_in(limit, output.unit, "a limit")
            found[output.name] = limit
    return found
