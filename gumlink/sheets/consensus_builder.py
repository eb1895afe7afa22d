"""The files (.ncb) that the NIST Consensus Builder saves: lines of key=list, a list a column."""

from __future__ import annotations

import re

from gumlink.core.errors import GumlinkError
from gumlink.sheets.grid import Grid, check_size, squared

_HEADINGS = {"lablabels": "lab", "mean": "value", "se": "u", "df": "dof"}


def is_consensus_builder(text: str) -> bool:
    return all(re.search(rf"^{key} *=", text, re.M) for key in ("mean", "se"))


def read_consensus_builder(name: str, text: str) -> Grid:
    """One row for each laboratory, numbered by its place in the lists.

    A minus sign before a label keeps that laboratory out of the consensus value.
    """
    stated = {
        key.strip(): value.strip() for key, _, value in (x.partition("=") for x in text.split("\n"))
    }
    lists = {key: stated[key].rstrip(", ").split(",") for key in _HEADINGS if stated.get(key)}
    count = len(lists.get("mean", ()))
    check_size(name, count, len(_HEADINGS))
    for key, items in lists.items():
        if len(items) != count:
            raise GumlinkError(f'{name}: "{key}" lists {len(items)} items, but "mean" {count}')
    labs = [lab.strip() for lab in lists.pop("lablabels", [f"Lab {n + 1}" for n in range(count)])]
    unit = stated.get("units", "")
    headings = [_HEADINGS[key] + f" ({unit})" * bool(unit and key != "df") for key in lists]
    rows = [
        [lab.removeprefix("-"), "no" if lab.startswith("-") else "yes", *figures]
        for lab, *figures in zip(labs, *lists.values(), strict=True)
    ]
    return Grid(
        name, "", squared(name, [["lab", "in_reference", *headings], *rows]), range(count + 1)
    )
