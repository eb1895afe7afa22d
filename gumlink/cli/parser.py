"""The commands, each with its job. A command's own options are declared only when it is run."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NoReturn

from gumlink.core.errors import GumlinkError
from gumlink.core.version import __version__

# Each command's module in this package, and its job
_COMMANDS = {
    "compare": ("comparisons", "degrees of equivalence by Burns, the model and Monte Carlo"),
    "explain": ("comparisons", "why one result, or one pair, has its uncertainty"),
    "whatif": ("comparisons", "which of the pilot's judgements the verdicts rest on"),
    "simulate": ("comparisons", "how often each method's interval covers the truth"),
    "budget": ("budgets", "u, dof, U and Monte Carlo for a budget table or a model"),
    "check": ("budgets", "audit tables, models and comparisons; exit 1 on a warning"),
    "converge": ("budgets", "the error of Monte Carlo against first order, by trials and time"),
    "examples": ("starters", "copy the example budgets and comparisons into a folder"),
    "new": ("starters", "write a starter comparison, model or participants' workbook"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise GumlinkError(f"{message} (see {self.prog} --help)")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """`run` in the result is the function that does the command."""
    top = _Parser(
        prog="gumlink",
        description="Uncertainty budgets and interlaboratory comparisons, by the GUM.",
        epilog="To try it: gumlink examples demo && gumlink compare demo/comparisons/apmp-k4",
    )
    top.add_argument("--version", action="version", version=f"gumlink {__version__}")
    group = top.add_subparsers(dest="command", metavar="COMMAND", required=True)
    commands = {
        name: group.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
        for name, (_, job) in _COMMANDS.items()
    }

    def add(name: str, run: Callable[..., object]) -> argparse.ArgumentParser:
        commands[name].set_defaults(run=run)
        return commands[name]

    for name in [word for word in argv if word in _COMMANDS][:1]:
        import_module(f"gumlink.cli.{_COMMANDS[name][0]}").declare(add)
    return top.parse_args(argv)
