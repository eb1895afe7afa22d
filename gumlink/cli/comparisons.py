"""The commands that work on a comparison."""

from __future__ import annotations

import argparse
import os
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gumlink.cli.arguments import AddCommand, add_monte_carlo, add_reporting, add_seed, count, pair
from gumlink.cli.outcome import Outcome, ProgressBar
from gumlink.cli.table_options import add_table_options, table_options
from gumlink.comparison.checks.simulation import DEFAULT_REPLICATES
from gumlink.comparison.comparison import Comparison
from gumlink.comparison.declared.entries import METHODS, with_choices
from gumlink.core.display import Presentable
from gumlink.core.errors import GumlinkError, choice, located
from gumlink.core.names import name_key
from gumlink.files.comparison_file import METHOD_KEYS, comparison_at
from gumlink.files.key_file import encode_key, read_key
from gumlink.tables.numbers import yes_or_no
from gumlink.tables.options import TableOptions


def _setting(key: str, text: str) -> str | float | bool:
    choice(key, METHOD_KEYS, "key")
    if key in METHODS:
        choice(text, METHODS[key], key)
    elif key == "add_excess":
        return yes_or_no(text)
    with suppress(ValueError):
        return float(text)
    return text


def _with_method(comparison: Comparison, args: Namespace) -> Comparison:
    with located("--method"):
        changes = {key: _setting(key, text) for key, text in args.method}
    if not (changes or args.pilot):
        return comparison
    method = with_choices(comparison.method, changes)
    return replace(comparison, method=method, pilot=args.pilot or comparison.pilot)


def _on_comparison(
    args: Namespace, job: Callable[[Comparison, dict[str, str]], Presentable]
) -> Outcome:
    comparison = _with_method(comparison_at(args.path, table_options(args)), args)
    if not args.anonymous:
        if args.key:
            raise GumlinkError("--key goes with --anonymous")
        return Outcome(job(comparison, {}))
    path = Path(args.key or os.path.join(os.path.dirname(comparison.where), "anonymous-key.json"))
    earlier = read_key(path)
    coded, key = comparison.anonymous(earlier)
    remark = f"The key is in {path}; keep it apart from the report."
    if any(own.method.drift != "none" for own in comparison.lineage):
        remark += " The slope's share of a U depends on the date, and can give a code away."
    return Outcome(job(coded, key), {path: encode_key(earlier | key)}, remark)


def _compare(args: Namespace, progress: ProgressBar) -> Outcome:
    return _on_comparison(
        args,
        lambda c, _: c.evaluate(
            trials=args.trials,
            seed=args.seed,
            probability=args.probability,
            sampling=args.sampling,
            progress=progress,
        ),
    )


def _explain(args: Namespace, _: ProgressBar) -> Outcome:
    def job(comparison: Comparison, key: dict[str, str]) -> Presentable:
        codes = {name_key(lab): code for lab, code in key.items()}
        labs = (lab and codes.get(name_key(lab), lab) for lab in (args.lab, args.other))
        return comparison.explain(*labs, measurand=args.measurand, probability=args.probability)

    return _on_comparison(args, job)


def _simulate(args: Namespace, progress: ProgressBar) -> Outcome:
    def job(comparison: Comparison, key: dict[str, str]) -> Presentable:
        other = comparison_at(args.analysed_as, TableOptions()) if args.analysed_as else None
        other = other.anonymous(key)[0] if other and key else other
        return comparison.simulate(
            args.replicates,
            seed=args.seed,
            analysed_as=other,
            probability=args.probability,
            progress=progress,
        )

    return _on_comparison(args, job)


def _what_if(args: Namespace, progress: ProgressBar) -> Outcome:
    return _on_comparison(
        args, lambda c, _: c.what_if(probability=args.probability, progress=progress)
    )


_COMPARISON = "a comparison file, its folder, or a table of results"


def _add_common(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--method", type=pair, action="append", default=[], metavar="KEY=VALUE",
        help=f"override [method] (repeatable): {', '.join(METHOD_KEYS)}",
    )  # fmt: skip
    command.add_argument(
        "--pilot", metavar="LAB", help="whose repeated results give the stability and the drift"
    )
    command.add_argument(
        "--probability", type=float, metavar="P",
        help="the coverage probability of U, such as 0.95, in place of k = 2",
    )  # fmt: skip
    command.add_argument(
        "--anonymous", action="store_true", help="put codes in place of the laboratories"
    )
    command.add_argument(
        "--key",
        metavar="FILE",
        help="the key to the codes (default: anonymous-key.json beside the input)",
    )
    add_reporting(command)
    add_table_options(command, budgets=False)


def declare(add: AddCommand) -> None:
    compare = add("compare", _compare)
    compare.add_argument("path", metavar="PATH", help=_COMPARISON)
    compare.add_argument(
        "--rows", action="store_true", help="also show how each row of the tables was read"
    )
    add_monte_carlo(compare)
    _add_common(compare)

    explain = add("explain", _explain)
    explain.add_argument("path", metavar="PATH", help=_COMPARISON)
    explain.add_argument("lab", metavar="LAB")
    explain.add_argument("other", metavar="LAB", nargs="?", help="a second laboratory, for a pair")
    explain.add_argument("--measurand", metavar="NAME", help="default: each of them")
    _add_common(explain)

    what_if = add("whatif", _what_if)
    what_if.add_argument("path", metavar="PATH", help=_COMPARISON)
    _add_common(what_if)

    simulate = add("simulate", _simulate)
    simulate.add_argument("path", metavar="PATH", help=_COMPARISON)
    simulate.add_argument(
        "--replicates",
        "--trials",
        type=count,
        default=DEFAULT_REPLICATES,
        metavar="N",
        help="comparisons to draw (default 1e4)",
    )
    simulate.add_argument(
        "--analysed-as", metavar="PATH", help="analyse them under another file's assumptions"
    )
    add_seed(simulate)
    _add_common(simulate)
