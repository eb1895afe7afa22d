"""The commands and their options."""

from __future__ import annotations

import argparse
from typing import NoReturn

from gumlink.comparison.checks.simulation import DEFAULT_REPLICATES
from gumlink.comparison.declared.description import METHODS
from gumlink.core.contributions import GROUPINGS
from gumlink.core.errors import GumlinkError
from gumlink.core.sampling.run import DEFAULT_TRIALS, SAMPLINGS
from gumlink.core.version import __version__
from gumlink.files.starters import KINDS

_COMPARISON = "a comparison file, its folder, or a table of results"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise GumlinkError(f"{message} (see {self.prog} --help)")


def _count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    try:
        number = int(text) if text.isdigit() else float(text)
    except ValueError:
        number = -1
    if not 0 <= number < 2**128 or number % 1:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number of zero or more')
    return int(number)


def _trials(text: str) -> int | str:
    return text if text == "adaptive" else _count(text)


def _pair(text: str) -> tuple[str, str]:
    # Either side may hold "k=2", so the split is at the first "=" outside brackets.
    for index, character in enumerate(text):
        if character == "=" and text[:index].count("(") == text[:index].count(")"):
            return text[:index].strip(), text[index + 1 :].strip()
    raise argparse.ArgumentTypeError(f'"{text}" is not of the form NAME=VALUE')


def _reporting(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )
    command.add_argument(
        "--output", "-o", action="append", default=[], metavar="FILE",
        help="also write .html, .xlsx, .csv, .md, .tex, .json, .txt, .svg, .png or .pdf "
        "(repeatable)",
    )  # fmt: skip
    command.add_argument("--strict", action="store_true", help="exit 1 if there is a warning")


def _seed(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--seed", type=_count, default=1, metavar="N", help="of the random numbers (default 1)"
    )


def _monte_carlo(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--trials", type=_trials, default=DEFAULT_TRIALS, metavar="N",
        help='Monte Carlo trials (default 1e6); 0 skips it; "adaptive" runs until stable',
    )  # fmt: skip
    _seed(command)
    command.add_argument("--sampling", choices=SAMPLINGS, default="random", help="default random")


def _tables(command: argparse.ArgumentParser, budgets: bool) -> None:
    group = command.add_argument_group("reading a table")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument(
        "--columns", "--column", type=_pair, action="append", default=[], metavar="FOUND=MEANT",
        help='read a heading as another, as in "Stat.=type A (%%)" (repeatable)',
    )  # fmt: skip
    group.add_argument(
        "--unit",
        help='of the uncertainties: "%%", "ppm", "fraction", "absolute", or one such as "mg"',
    )
    group.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help='the decimal mark, "." or ","'
    )
    group.add_argument("--encoding", metavar="NAME", help="of a text file, such as cp1250")
    if budgets:
        group.add_argument(
            "--table", metavar="N", help="one of several budgets, by number or title"
        )
        group.add_argument(
            "--line", type=_pair, action="append", default=[], metavar="NAME=KEY=VALUE",
            help='set a column of one line, as in "Gesamt=kind=total" (repeatable)',
        )  # fmt: skip


def _comparison(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--method", type=_pair, action="append", default=[], metavar="KEY=VALUE",
        help=f"override [method] (repeatable): {', '.join(METHODS)}, add_excess",
    )  # fmt: skip
    command.add_argument(
        "--anonymous", action="store_true", help="put codes in place of the laboratories"
    )
    command.add_argument(
        "--key",
        metavar="FILE",
        help="the key to the codes (default: anonymous-key.json beside the input)",
    )
    _reporting(command)
    _tables(command, budgets=False)


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="gumlink",
        description="Uncertainty budgets and interlaboratory comparisons, by the GUM.",
        epilog="To try it: gumlink examples demo && gumlink compare demo/comparisons/apmp-k4",
    )
    top.add_argument("--version", action="version", version=f"gumlink {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, job: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")

    compare = add("compare", "degrees of equivalence by Burns, the model and Monte Carlo")
    compare.add_argument("path", metavar="PATH", help=_COMPARISON)
    compare.add_argument(
        "--rows", action="store_true", help="also show how each row of the tables was read"
    )
    _monte_carlo(compare)
    _comparison(compare)

    budget = add("budget", "u, dof, U and Monte Carlo for a budget table or a model")
    budget.add_argument(
        "path", metavar="FILE", help="a table, a model (.toml), or - for standard input"
    )
    coverage = budget.add_mutually_exclusive_group()
    coverage.add_argument("--k", type=float, help="the coverage factor (default 2)")
    coverage.add_argument(
        "--probability",
        type=float,
        metavar="P",
        help="take k from the effective dof, for P such as 0.95",
    )
    budget.add_argument(
        "--second-order", action="store_true", help="add the terms of JCGM 100, 5.1.2"
    )
    budget.add_argument(
        "--by",
        choices=[g for g in GROUPINGS if g != "laboratory"],
        default="source",
        help="group the budget",
    )
    budget.add_argument(
        "--save",
        metavar="FILE",
        help="save the outputs with their sources, as inputs to other models",
    )
    _monte_carlo(budget)
    _reporting(budget)
    _tables(budget, budgets=True)

    explain = add("explain", "why one result, or one pair, has its uncertainty")
    explain.add_argument("path", metavar="PATH", help=_COMPARISON)
    explain.add_argument("lab", metavar="LAB")
    explain.add_argument("other", metavar="LAB", nargs="?", help="a second laboratory, for a pair")
    explain.add_argument("--measurand", metavar="NAME", help="default: each of them")
    _comparison(explain)

    check = add("check", "audit tables, models and comparisons; exit 1 on a warning")
    check.add_argument(
        "paths", metavar="PATH", nargs="+", help="files or folders, or - for standard input"
    )
    _reporting(check)
    _tables(check, budgets=True)

    simulate = add("simulate", "how often each method's interval covers the truth")
    simulate.add_argument("path", metavar="PATH", help=_COMPARISON)
    simulate.add_argument(
        "--replicates",
        "--trials",
        type=_count,
        default=DEFAULT_REPLICATES,
        metavar="N",
        help="comparisons to draw (default 1e4)",
    )
    simulate.add_argument(
        "--analysed-as", metavar="PATH", help="analyse them under another file's assumptions"
    )
    _seed(simulate)
    _comparison(simulate)

    converge = add("converge", "the error of Monte Carlo against first order, by trials and time")
    converge.add_argument("path", metavar="PATH", help="a budget table, a model or a comparison")
    converge.add_argument(
        "--trials",
        type=_count,
        default=2**18,
        metavar="N",
        help="the most trials in one run (default 262144)",
    )
    converge.add_argument(
        "--repeats", type=_count, default=8, metavar="N", help="runs at each size (default 8)"
    )
    _seed(converge)
    _reporting(converge)
    _tables(converge, budgets=True)

    examples = add("examples", "copy the published budgets and comparisons into a folder")
    examples.add_argument("path", metavar="DIR")

    new = add("new", "write a starter comparison, model or participants' workbook")
    new.add_argument("kind", choices=KINDS)
    new.add_argument("path", metavar="PATH", nargs="?", help="default: named after the kind")
    return top
