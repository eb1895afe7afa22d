"""Runs a command. Exit 0: done. 1: a warning, under --strict or `check`. 2: bad input."""

from __future__ import annotations

import codecs
import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import TextIO

from gumlink.cli.outcome import ProgressBar
from gumlink.cli.parser import parse
from gumlink.core.errors import GumlinkError
from gumlink.report.document import clean
from gumlink.report.formats import code_pages


def main(argv: Sequence[str] | None = None) -> int:
    codecs.register_error("gumlink", code_pages.spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page has no χ or √
            stream.reconfigure(errors="gumlink")
    try:
        try:
            return _run(parse(sys.argv[1:] if argv is None else argv))
        finally:
            _print("", end="")  # --help leaves its text in the buffer
    except GumlinkError as error:
        return _fail(str(error))
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        return 141
    except OSError as error:  # such as no room for a library's temporary file
        return _fail(": ".join(str(x) for x in (error.filename, error.strerror or error) if x))
    except MemoryError:
        return _fail("there is not enough memory for this")


def _fail(message: str) -> int:
    _remark(f"gumlink: {clean(message)}")
    return 2


def _remark(text: str) -> None:
    try:
        print(code_pages.legible(text, _encoding(sys.stderr)), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def _print(text: str, end: str = "\n") -> None:
    try:
        print(code_pages.legible(text, _encoding(sys.stdout)), end=end, flush=True)
    except OSError as error:
        _discard(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise
        raise GumlinkError(f"cannot write the standard output: {error.strerror}") from None


def _discard(stream: TextIO) -> None:
    """Python would otherwise try what is left in the buffer again on exit, and complain."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _encoding(stream: TextIO | None) -> str:
    return getattr(stream, "encoding", None) or "utf-8"


def _run(args: Namespace) -> int:
    # These are imported here, so that --help does not wait for them.
    from gumlink.files import disk
    from gumlink.report import present
    from gumlink.report.formats import terminal

    for path in getattr(args, "output", ()):
        present.check_format(path)
    with closing(ProgressBar()) as progress:
        outcome = args.run(args, progress)
        if isinstance(outcome, str):
            progress.close()
            _print(outcome)
            return 0
        for path in outcome.also:
            if any(disk.same_file(path, output) for output in args.output):
                raise GumlinkError(f"{path}: the same file is named for two purposes")
        result = outcome.result
        # A key that holds every code already may well have been made read-only.
        also = {path: data for path, data in outcome.also.items() if not disk.holds(path, data)}
        with terminal.for_encoding(_encoding(sys.stdout)):
            rows = getattr(args, "rows", False)
            text = present.to_json(result) if args.json else present.text(result, rows=rows)
        present.write(result, *args.output, also=also)
    _print(text)
    if outcome.remark:
        _remark(outcome.remark)
    warned = any(finding.severity == "warning" for finding in result.findings)
    return int(warned and (args.strict or args.command == "check"))
