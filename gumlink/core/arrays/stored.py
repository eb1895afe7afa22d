"""The steps of array expressions as plain data. Numbers are little-endian bytes, in base 64."""

from __future__ import annotations

import base64
import math
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from gumlink.core.arrays.nodes import ArrayNode, evaluated, pack
from gumlink.core.arrays.procedures import Determinant, Interpolate, Solve
from gumlink.core.arrays.slopes import SLOPES
from gumlink.core.arrays.steps import (
    Apply,
    Block,
    Index,
    Inputs,
    Map,
    Pack,
    Product,
    Step,
    Sum,
    Take,
    compressed,
)
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, choice
from gumlink.core.functions import FUNCTIONS
from gumlink.core.graph import Node
from gumlink.core.procedure import Record, recorded, restored
from gumlink.core.source import Source


def text_of(numbers: np.ndarray) -> str:
    kind = "<f8" if numbers.dtype.kind == "f" else "<i8"
    return base64.b64encode(numbers.astype(kind).tobytes()).decode("ascii")


def numbers_in(text: str) -> Array:
    numbers = np.frombuffer(base64.b64decode(text, validate=True), "<f8").astype(float)
    if not np.all(np.isfinite(numbers)):
        raise GumlinkError("an array holds a number that is not finite")
    return numbers


def _index_in(text: str, below: int) -> Index:
    index = np.frombuffer(base64.b64decode(text, validate=True), "<i8").astype(np.intp)
    if np.any((index < 0) | (index >= below)):
        raise GumlinkError("an array refers to an element that does not exist")
    return index


def array_record(node: ArrayNode) -> Record:
    """The step of a node, and its values unless the step gives exactly those."""
    record = _step_record(node.data)
    if not isinstance(node.data, Inputs | Pack) and not np.array_equal(
        evaluated(node.data, *node.arrays).values, node.values
    ):
        record["values"] = text_of(node.values)
    return record


def _step_record(step: Step) -> Record:
    match step:
        case Inputs(block=block, positions=positions):
            part = {"positions": text_of(positions)} if len(positions) < len(block.u) else {}
            return {
                "step": "inputs",
                "source": block.template.id,
                "shape": list(block.shape),
                "estimates": text_of(block.values),
                "u": text_of(block.u if np.any(block.u != block.u[:1]) else block.u[:1]),
                **part,
            }
        case Sum(offset=offset, coefficients=coefficients):
            factors = [text_of(c) for c in coefficients]
            return {"step": "sum", "offset": text_of(offset), "coefficients": factors}
        case Map(function=function):
            return {"step": "map", "function": function}
        case Take(index=index):
            return {"step": "take", "index": text_of(index)}
        case Product(matrix=matrix):
            parts: dict[str, np.ndarray] = {
                "data": matrix.data,
                "columns": matrix.indices,
                "starts": matrix.indptr,
            }
            return {"step": "product", **{key: text_of(part) for key, part in parts.items()}}
        case Apply(procedure=procedure):
            return {"step": "apply", "procedure": recorded(procedure, False)}
    return {"step": "pack"}


def array_from(record: Record, operands: Sequence[Node], sources: dict[str, Source]) -> ArrayNode:
    kind = record["step"]
    choice(kind, ["inputs", "pack", *_STEPS], "operation on arrays")
    if any((operand.op == "array") == (kind == "pack") for operand in operands):
        raise GumlinkError(f'"{kind}" has the wrong kind of operand')
    if kind == "pack":
        return pack(operands)
    arrays = cast(Sequence[ArrayNode], operands)
    if kind == "inputs":
        return evaluated(_inputs(record, sources[record["source"]]))
    node = evaluated(_STEPS[kind](record, [array.size for array in arrays]), *arrays)
    values = numbers_in(record["values"]) if "values" in record else node.values
    if len(values) != node.size or not np.all(np.isfinite(values)):
        raise GumlinkError(f'the values of "{kind}" do not follow from its operands')
    return ArrayNode(node.data, operands, values)


def _inputs(record: Record, template: Source) -> Inputs:
    values, shape = numbers_in(record["estimates"]), tuple(map(int, record["shape"]))
    u = np.broadcast_to(numbers_in(record["u"]), len(values))
    if math.prod(shape) != len(values) or np.any(u < 0) or template.group is not None:
        raise GumlinkError(f'the figures of "{template.label}" do not fit together')
    positions = np.arange(len(values))
    if "positions" in record:
        positions = np.unique(_index_in(record["positions"], len(values)))
    return Inputs(Block(template, values, u, shape), positions)


def _map(record: Record, sizes: list[int]) -> Step:
    choice(record["function"], FUNCTIONS.keys() & SLOPES.keys(), "function")
    if FUNCTIONS[record["function"]].arity != len(sizes):
        raise GumlinkError(f'"{record["function"]}" has the wrong number of operands')
    return Map(record["function"])


def _product(record: Record, sizes: list[int]) -> Step:
    (width,), data = sizes, numbers_in(record["data"])
    starts = _index_in(record["starts"], len(data) + 1)
    matrix = compressed(data, _index_in(record["columns"], width), starts, width)
    matrix.check_format()
    return Product(matrix)


def _apply(record: Record, sizes: list[int]) -> Step:
    procedure = restored(record["procedure"])
    if not isinstance(procedure, Solve | Determinant | Interpolate) or len(sizes) != 1:
        raise GumlinkError(f'"{procedure.name}" has the wrong kind of operand')
    return Apply(procedure)


_STEPS: dict[str, Callable[[Record, list[int]], Step]] = {
    "sum": lambda r, _: Sum(numbers_in(r["offset"]), tuple(map(numbers_in, r["coefficients"]))),
    "map": _map,
    "take": lambda r, sizes: Take(_index_in(r["index"], sum(sizes))),
    "product": _product,
    "apply": _apply,
}
