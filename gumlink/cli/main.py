"""Runs a command. Exit 0: done. 1: a warning, under --strict or `check`. 2: bad input."""

from __future__ import annotations

import argparse
import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import closing

from gumlink.cli import budgets, comparisons, starters
from gumlink.cli.arguments import Parser
from gumlink.cli.outcome import ProgressBar
from gumlink.core.errors import GumlinkError
from gumlink.core.version import __version__
from gumlink.files import disk
from gumlink.report import present
from gumlink.report.document import clean


def parser() -> argparse.ArgumentParser:
    top = Parser(
        prog="gumlink",
        description="Uncertainty budgets and interlaboratory comparisons, by the GUM.",
        epilog="To try it: gumlink examples demo && gumlink compare demo/comparisons/apmp-k4",
    )
    top.add_argument("--version", action="version", version=f"gumlink {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, job: str, run: Callable[..., object]) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
        command.set_defaults(run=run)
        return command

    for family in (comparisons, budgets, starters):
        family.declare(add)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page has no χ or √
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(parser().parse_args(argv))
    except GumlinkError as error:
        print(f"gumlink: {clean(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _run(args: Namespace) -> int:
    for path in getattr(args, "output", ()):
        present.check_format(path)
    with closing(ProgressBar()) as progress:
        outcome = args.run(args, progress)
    if isinstance(outcome, str):
        print(outcome)
        return 0
    for path in outcome.also:
        if any(disk.same_file(path, output) for output in args.output):
            raise GumlinkError(f"{path}: the same file is named for two purposes")
    result = outcome.result
    present.write(result, *args.output, also=outcome.also)
    print(
        present.to_json(result)
        if args.json
        else present.text(result, rows=getattr(args, "rows", False)),
        flush=True,
    )
    if outcome.remark:
        print(outcome.remark, file=sys.stderr)
    warned = any(finding.severity == "warning" for finding in result.findings)
    return int(warned and (args.strict or args.command == "check"))
