"""The key of an anonymous report: which code stands for which laboratory."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping

from gumlink.core.errors import GumlinkError
from gumlink.sheets.content import PathLike, read_file, text_of_file

FORMAT = 1
_KIND = "gumlink anonymous key"


def read_key(path: PathLike) -> dict[str, str]:
    """The codes given out earlier; none if the file is not there yet."""
    if not os.path.lexists(path):
        return {}
    content = read_file(path)
    try:
        stored = json.loads(text_of_file(content)[0])
        codes = dict(stored["codes"])
        known = (stored["kind"], stored["format"]) == (_KIND, FORMAT)
    except (KeyError, RecursionError, TypeError, ValueError):
        known = False
    if not known or not all(isinstance(code, str) and code.strip() for code in codes.values()):
        raise GumlinkError(
            f"{content.name}: this is not a key that this release can read; name another file "
            "with --key"
        )
    return codes


def encode_key(codes: Mapping[str, str]) -> bytes:
    return (
        json.dumps(
            {"format": FORMAT, "kind": _KIND, "codes": codes}, indent=1, ensure_ascii=False
        ).encode()
        + b"\n"
    )
