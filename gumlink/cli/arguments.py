"""The options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable

from gumlink.core.sampling.run import DEFAULT_TRIALS, SAMPLINGS

# Declares a command: its name, and the function that does it.
AddCommand = Callable[[str, Callable[..., object]], argparse.ArgumentParser]


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    try:
        number = int(text) if text.isdigit() else float(text)
    except ValueError:
        number = -1
    if not 0 <= number < 2**128 or number % 1:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number of zero or more')
    return int(number)


def _trials(text: str) -> int | str:
    return text if text == "adaptive" else count(text)


def pair(text: str) -> tuple[str, str]:
    # Either side may hold "k=2", so the split is at the first "=" outside brackets.
    for index, character in enumerate(text):
        if character == "=" and text[:index].count("(") == text[:index].count(")"):
            return text[:index].strip(), text[index + 1 :].strip()
    raise argparse.ArgumentTypeError(f'"{text}" is not of the form NAME=VALUE')


def add_reporting(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )
    command.add_argument(
        "--output", "-o", action="append", default=[], metavar="FILE",
        help="also write .html, .docx, .xlsx, .csv, .md, .tex, .json, .txt, .svg, .png or .pdf "
        "(repeatable)",
    )  # fmt: skip
    command.add_argument("--strict", action="store_true", help="exit 1 if there is a warning")


def add_seed(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--seed", type=count, default=1, metavar="N", help="of the random numbers (default 1)"
    )


def add_monte_carlo(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--trials", type=_trials, default=DEFAULT_TRIALS, metavar="N",
        help='Monte Carlo trials (default 1e6); 0 skips it; "adaptive" runs until stable',
    )  # fmt: skip
    add_seed(command)
    command.add_argument("--sampling", choices=SAMPLINGS, default="random", help="default random")
