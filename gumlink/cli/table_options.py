"""The options that settle how a table is read."""

from __future__ import annotations

import argparse
from argparse import Namespace

from gumlink.cli.arguments import pair
from gumlink.tables.options import TableOptions


def table_options(args: Namespace) -> TableOptions:
    lines: dict[str, dict[str, str]] = {}
    for name, setting in args.line:
        key, _, value = setting.partition("=")
        lines.setdefault(name, {})[key.strip()] = value.strip()
    return TableOptions(
        args.sheet,
        args.table,
        dict(args.columns),
        args.unit,
        args.decimal,
        args.encoding,
        lines,
    )


def add_table_options(command: argparse.ArgumentParser, budgets: bool) -> None:
    group = command.add_argument_group("reading a table")
    group.add_argument(
        "--sheet", metavar="NAME", help='the sheet of a workbook, or "Table 2" of a Word document'
    )
    group.add_argument(
        "--columns", "--column", type=pair, action="append", default=[], metavar="FOUND=MEANT",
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
    group.add_argument("--table", metavar="N", help="one of several tables, by number or title")
    example = "Drift=varies=reading" if budgets else "row 7=kind=skip"
    group.add_argument(
        "--line", type=pair, action="append", default=[], metavar="NAME=KEY=VALUE",
        help=f'set a column of one line, as in "{example}" (repeatable)',
    )  # fmt: skip
