"""The commands that write files to start from."""

from __future__ import annotations

import os
from argparse import Namespace

from gumlink.cli.arguments import AddCommand
from gumlink.cli.outcome import ProgressBar
from gumlink.files.starters import KINDS, copy_examples, write_starter


def _examples(args: Namespace, _: ProgressBar) -> str:
    count = len(copy_examples(args.path))
    return (
        f"Wrote {count} files. Try: gumlink compare "
        f"{os.path.join(args.path, 'comparisons', 'apmp-k4')}"
    )


def _new(args: Namespace, _: ProgressBar) -> str:
    target = args.path or {"workbook": "participant"}.get(args.kind, args.kind)
    written = write_starter(args.kind, target)
    command = f"compare {target}" if args.kind == "comparison" else f"budget {written[0]}"
    return "\n".join([*(f"Wrote {path}" for path in written), f"Try: gumlink {command}"])


def declare(add: AddCommand) -> None:
    examples = add("examples", _examples)
    examples.add_argument("path", metavar="DIR")

    new = add("new", _new)
    new.add_argument("kind", choices=KINDS)
    new.add_argument("path", metavar="PATH", nargs="?", help="default: named after the kind")
