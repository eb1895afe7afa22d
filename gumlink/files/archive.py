"""Saving quantities as JSON, so that they keep their sources in another process."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gumlink.budget.result import BudgetResult
from gumlink.core import limits, records
from gumlink.core.errors import GumlinkError, finite, located, suggestion
from gumlink.core.quantity import Quantity, nodes_of
from gumlink.files import disk
from gumlink.sheets.content import Content, PathLike, read_file, text_of_file

FORMAT = 1
_KIND = "gumlink quantities"


def save(
    path: PathLike,
    quantities: Mapping[str, Quantity] | BudgetResult,
    *,
    units: Mapping[str, str] | None = None,
) -> None:
    """Write quantities by name, whole or not at all. `units` labels them for model files.

    The outputs of an evaluated budget or model are written with their own units.
    """
    disk.write({Path(path): encode(quantities, units)})


def encode(
    quantities: Mapping[str, Quantity] | BudgetResult, units: Mapping[str, str] | None = None
) -> bytes:
    if isinstance(quantities, BudgetResult):
        if units:
            raise GumlinkError("a result has its own units; leave out the argument units")
        units = {output.name: output.unit for output in quantities}
        quantities = {output.name: output.quantity for output in quantities}
    if not isinstance(quantities, Mapping) or not all(isinstance(name, str) for name in quantities):
        raise GumlinkError('save takes quantities by name, as in {"y": y}')
    for name in (units or {}).keys() - quantities.keys():
        raise GumlinkError(f'units: no quantity "{name}"{suggestion(name, quantities)}')
    stored = records.to_records(nodes_of(list(quantities.values())))
    for source in stored["sources"]:
        if "scipy" in source:
            source["scipy"] = _describe(source["scipy"], source["name"])
    stored["outputs"] = dict(zip(quantities, stored["outputs"], strict=True))
    labels = {name: unit for name, unit in (units or {}).items() if unit}
    return (
        json.dumps(
            {"format": FORMAT, "kind": _KIND, "units": labels, **stored}, allow_nan=False
        ).encode()
        + b"\n"
    )


def _describe(frozen: Any, name: str) -> dict[str, Any]:
    from scipy import stats

    family = getattr(getattr(frozen, "dist", None), "name", None) or ""
    if not hasattr(stats, family) or type(getattr(stats, family)) is not type(frozen.dist):
        raise GumlinkError(
            f'"{name}" has a distribution that cannot be saved: only the families of scipy.stats, '
            "such as gamma(3, scale=0.1), can"
        )
    keywords = {key: float(value) for key, value in frozen.kwds.items()}
    return {
        "family": family,
        "arguments": [float(x) for x in frozen.args],
        "keywords": keywords,
    }


def scipy_distribution(family: str, arguments: list[float], keywords: Mapping[str, float]) -> Any:
    from scipy import stats

    found = getattr(stats, family, None)
    if not isinstance(found, stats.rv_continuous | stats.rv_discrete):
        raise GumlinkError(f'scipy.stats has no distribution "{family}"')
    try:
        return found(
            *(finite(x, "a parameter") for x in arguments),
            **{k: finite(x, k) for k, x in keywords.items()},
        )
    except TypeError:
        scale = ["scale"] * isinstance(found, stats.rv_continuous)
        names = ", ".join([*filter(None, [found.shapes]), "loc", *scale])
        raise GumlinkError(f"the parameters of {family} are {names}") from None


def load(path: PathLike) -> dict[str, Quantity]:
    """The quantities that `save` wrote, over the very same sources."""
    return decode(read_file(path, limits.ARCHIVE_BYTES))[0]


def decode(content: Content) -> tuple[dict[str, Quantity], dict[str, str]]:
    text = text_of_file(content)[0]
    with located(content.name):
        try:
            stored = json.loads(text)
            if not isinstance(stored, dict) or stored.get("kind") != _KIND:
                raise GumlinkError("this is not a file of saved quantities")
            if stored["format"] != FORMAT:
                raise GumlinkError(
                    f"this release reads format {FORMAT}, not {stored['format']!r}; a newer "
                    "gumlink may"
                )
            for source in stored["sources"]:
                if "scipy" in source:
                    source["scipy"] = scipy_distribution(**source["scipy"])
            nodes = records.from_records({**stored, "outputs": list(stored["outputs"].values())})
            units = {str(name): str(unit) for name, unit in stored["units"].items()}
        except GumlinkError:
            raise
        except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
            raise GumlinkError(f"the file is damaged: {cause}") from None
    return dict(zip(stored["outputs"], map(Quantity, nodes), strict=True)), units
