"""Results as plain data: unrounded fractions, and null for what is infinite or does not apply."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from gumlink.core.errors import Finding
from gumlink.core.provenance import InputFile
from gumlink.core.version import __version__
from gumlink.files.check import Audit

FORMAT = 1
Data = dict[str, Any]


def _plain(x: Any) -> Any:
    if isinstance(x, float):
        return float(x) if math.isfinite(x) else None
    if isinstance(x, Mapping):
        return {key: _plain(value) for key, value in x.items()}
    return [_plain(item) for item in x] if isinstance(x, list | tuple) else x


def document(
    title: str, findings: Iterable[Finding], files: Iterable[InputFile], body: Data
) -> Data:
    inputs = [
        {
            "file": f.name,
            "sha256": f.sha256,
            "reading": f.reading or None,
            "rows": [vars(row) for row in f.rows],
        }
        for f in files
    ]
    head = {
        "format": FORMAT,
        "version": __version__,
        "title": title,
        "findings": [vars(f) for f in findings],
    }
    return dict(_plain(head | body | {"inputs": inputs}))


def pick(source: object, *keys: str) -> Data | None:
    return None if source is None else {key: getattr(source, key) for key in keys}


def audit(_: Audit) -> Data:
    return {}
