"""Saving quantities as JSON, so that they keep their sources in another process."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gumlink.budget.result import BudgetResult
from gumlink.core import limits, records
from gumlink.core.arrays.array import QuantityArray, array, shaped, wrap
from gumlink.core.arrays.nodes import ArrayNode
from gumlink.core.arrays.parts import elements_behind, lowered
from gumlink.core.arrays.shaped import Shaped
from gumlink.core.complex_numbers.quantities import is_complex, pair, whole
from gumlink.core.containers import by_name, is_pandas, join_pandas
from gumlink.core.errors import GumlinkError, finite, located, suggestion
from gumlink.core.graph import Node
from gumlink.core.quantity import Quantity, node_of
from gumlink.files import disk
from gumlink.sheets.content import Content, PathLike, read_file, text_of_file

FORMATS = (1, 2)  # the second is written only for what the first cannot hold
_TAKEN_APART = 10_000  # elements of arrays behind scalars, which the first format can then hold
_KIND = "gumlink quantities"


class Saved(NamedTuple):
    """`thermal` is "temperature", "difference" or "either" where that is known, else empty."""

    quantity: Quantity | QuantityArray
    unit: str
    thermal: str


def save(
    path: PathLike,
    quantities: Mapping[str, Quantity | QuantityArray] | BudgetResult,
    *,
    units: Mapping[str, str] | None = None,
) -> None:
    """Write quantities by name, whole or not at all. `units` labels them for model files.

    `quantities` is a mapping, or an evaluated budget or model. The outputs of one of those are
    written with their own units, and with whether each is a temperature or a difference.

    >>> x = gl.normal(2, 0.1)
    >>> gl.save("x.json", {"x": x}, units={"x": "mm"})
    >>> gl.load("x.json")["x"] - x
    0 ± 0
    """
    disk.write({Path(path): encode(quantities, units)})


def encode(
    quantities: Mapping[str, Quantity | QuantityArray] | BudgetResult,
    units: Mapping[str, str] | None = None,
) -> bytes:
    thermal = {}
    units = None if units is None else by_name(units, "units")
    if isinstance(quantities, BudgetResult):
        if units:
            raise GumlinkError("a result has its own units; leave out the argument units")
        units = {output.name: output.unit for output in quantities}
        thermal = {output.name: output.thermal for output in quantities if output.thermal}
        quantities = {output.name: output.quantity for output in quantities}
    if not isinstance(quantities, Mapping) or not all(isinstance(name, str) for name in quantities):
        raise GumlinkError('save takes quantities by name, as in {"y": y}')
    for name in (units or {}).keys() - quantities.keys():
        raise GumlinkError(f'units: no quantity "{name}"{suggestion(name, quantities)}')
    # A complex quantity is stored as an array with a first axis for its two parts.
    pairs = {name: whole(x) for name, x in quantities.items() if is_complex(x)}
    quantities = {**quantities, **{n: array([z.real, z.imag]) for n, z in pairs.items()}}
    arrays = {name: shaped(x) for name, x in quantities.items() if _is_array(x)}
    nodes = [arrays[name].node if name in arrays else node_of(x) for name, x in quantities.items()]
    stored = records.to_records(nodes)
    if not arrays and records.format_of(stored) > 1 and elements_behind(nodes) <= _TAKEN_APART:
        stored = records.to_records(lowered(nodes))
    for source in stored["sources"]:
        if "scipy" in source:
            source["scipy"] = _describe(source["scipy"], source["name"])
    stored["outputs"] = dict(zip(quantities, stored["outputs"], strict=True))
    labels = {name: unit for name, unit in (units or {}).items() if unit}
    head = {"format": records.format_of(stored), "kind": _KIND, "units": labels, "thermal": thermal}
    if arrays:
        head["shapes"] = {name: x.shape for name, x in arrays.items()}
    if pairs:
        head["complex"] = list(pairs)
    content = json.dumps(head | stored, allow_nan=False).encode() + b"\n"
    if len(content) > limits.ARCHIVE_BYTES:
        raise GumlinkError(
            f"these quantities would take {len(content) / 1e6:.0f} MB, and a saved file may have "
            f"{limits.ARCHIVE_BYTES / 1e6:.0f} MB"
        )
    return content


def _is_array(x: object) -> bool:
    return isinstance(x, QuantityArray | np.ndarray | list | tuple) or is_pandas(x, "Series")


def _describe(frozen: Any, name: str) -> dict[str, Any]:
    from scipy import stats

    family = getattr(getattr(frozen, "dist", None), "name", None) or ""
    if not hasattr(stats, family) or type(getattr(stats, family)) is not type(frozen.dist):
        raise GumlinkError(
            f'"{name}" has a distribution that cannot be saved: only the families of scipy.stats, '
            "such as gamma(3, scale=0.1), can"
        )
    keywords = {key: _parameter(value) for key, value in frozen.kwds.items()}
    return {
        "family": family,
        "arguments": [_parameter(x) for x in frozen.args],
        "keywords": keywords,
    }


def _parameter(value: float) -> float | str:
    """JSON has no infinity, which the limit of a truncated distribution may be."""
    return float(value) if math.isfinite(value) else str(float(value))


def _read_parameter(value: object, what: str) -> float:
    if isinstance(value, str | float) and value in ("inf", "-inf", math.inf, -math.inf):
        return float(value)
    return finite(value, what)


def scipy_distribution(family: str, arguments: list[float], keywords: Mapping[str, float]) -> Any:
    from scipy import stats

    found = getattr(stats, family, None)
    if not isinstance(found, stats.rv_continuous | stats.rv_discrete):
        raise GumlinkError(f'scipy.stats has no distribution "{family}"')
    try:
        return found(
            *(_read_parameter(x, "a parameter") for x in arguments),
            **{k: _read_parameter(x, k) for k, x in keywords.items()},
        )
    except TypeError:
        scale = ["scale"] * isinstance(found, stats.rv_continuous)
        names = ", ".join([*filter(None, [found.shapes]), "loc", *scale])
        raise GumlinkError(f"the parameters of {family} are {names}") from None


def load(path: PathLike) -> dict[str, Any]:
    """The quantities that `save` wrote, by name, over the very same sources.

    They are magnitudes, in the units that they were saved in. An array, or a pandas column,
    comes back as a QuantityArray, and a complex quantity or array as itself.

    >>> gl.save("x.json", {"x": gl.normal(2, 0.1)})
    >>> gl.load("x.json")
    {'x': 2.00 ± 0.10}
    """
    join_pandas()
    saved = decode(read_file(path, limits.ARCHIVE_BYTES))
    return {name: entry.quantity for name, entry in saved.items()}


def decode(content: Content) -> dict[str, Saved]:
    text = text_of_file(content)[0]
    with located(content.name):
        try:
            stored = json.loads(text)
            if not isinstance(stored, dict) or stored.get("kind") != _KIND:
                raise GumlinkError("this is not a file of saved quantities")
            if stored["format"] not in FORMATS:
                raise GumlinkError(
                    f"this release reads formats 1 and 2, not {stored['format']!r}; a newer "
                    "gumlink may"
                )
            for source in stored["sources"]:
                if "scipy" in source:
                    source["scipy"] = scipy_distribution(**source["scipy"])
            nodes = records.from_records({**stored, "outputs": list(stored["outputs"].values())})
            shapes = stored.get("shapes", {})
            outputs = zip(stored["outputs"], nodes, strict=True)
            quantities = {name: _output(node, shapes.get(name)) for name, node in outputs}
            quantities |= {name: pair(*quantities[name]) for name in stored.get("complex", ())}
            units = {str(name): str(unit) for name, unit in stored["units"].items()}
            thermal = {name: str(kind) for name, kind in stored.get("thermal", {}).items()}
        except GumlinkError:
            raise
        except (
            AttributeError,
            LookupError,
            OverflowError,
            RecursionError,
            TypeError,
            ValueError,
        ) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
            raise GumlinkError(f"the file is damaged: {cause}") from None
    return {
        name: Saved(quantity, units.get(name, ""), thermal.get(name, ""))
        for name, quantity in quantities.items()
    }


def _output(node: Node, shape: list[int] | None) -> Any:
    if isinstance(node, ArrayNode) and shape is not None:
        return wrap(Shaped(node, node.values.reshape(shape).shape))
    if node.op in ("array", "procedure") or shape is not None:
        raise ValueError("an output is not of the kind that its shape says")
    return Quantity(node)
