"""Runs a command. Exit 0: done. 1: a warning, under --strict or `check`. 2: bad input."""

from __future__ import annotations

import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing

from gumlink.cli import commands
from gumlink.cli.arguments import parser
from gumlink.core.errors import GumlinkError
from gumlink.files import disk
from gumlink.report import present
from gumlink.report.document import clean

_WRITERS = {"examples": commands.examples, "new": commands.new}
_CALCULATIONS = {
    "compare": commands.compare,
    "budget": commands.budget,
    "explain": commands.explain,
    "check": commands.check,
    "simulate": commands.simulate,
    "converge": commands.converge,
}


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page has no χ or √
            stream.reconfigure(errors="backslashreplace")
    try:
        args = parser().parse_args(argv)
        if args.command in _WRITERS:
            print(_WRITERS[args.command](args))
            return 0
        return _calculate(args)
    except GumlinkError as error:
        print(f"gumlink: {clean(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _calculate(args: Namespace) -> int:
    for path in args.output:
        present.check_format(path)
    with closing(commands.ProgressBar()) as progress:
        outcome = _CALCULATIONS[args.command](args, progress)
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
