"""Expressions as flat, plain data: what pickle and the JSON archive both store."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from gumlink.core import correlation
from gumlink.core.arrays.nodes import ArrayNode, element
from gumlink.core.arrays.steps import Inputs
from gumlink.core.arrays.stored import array_from, array_record, numbers_in, text_of
from gumlink.core.distributions import Distribution, from_scipy
from gumlink.core.errors import GumlinkError, choice, degrees_of_freedom, finite, non_negative
from gumlink.core.functions import FUNCTIONS
from gumlink.core.graph import Node, Residual, walk
from gumlink.core.procedure import Call, Record, recorded, restored
from gumlink.core.source import NOWHERE, Group, Origin, Source, join

_FORMAT_1 = frozenset(
    "source constant sum root multiply divide power sqrt exp expm1 log log10 log1p sin cos tan "  # noqa: SIM905
    "asin acos atan sinh cosh tanh asinh acosh atanh atan2 hypot abs max min median".split()
)


def to_records(outputs: Sequence[Node], *, pickling: bool = False) -> Record:
    """Sources, groups and operations as lists that refer to each other by position or id."""
    position = {node: i for i, node in enumerate(walk(outputs))}
    sources: dict[str, Source] = {}
    groups: dict[str, Group] = {}
    nodes = []
    for node in position:
        record: Record = {"op": node.op, "value": node.value}
        operands = [position[n] for n in node.operands]
        if node.op == "source":
            source = node.data
            source.check_same(sources.setdefault(source.id, source))
            record["source"] = source.id
            if source.group is not None:
                groups[source.group.id] = source.group
        elif isinstance(node, ArrayNode):
            record = {"op": "array", "operands": operands, **array_record(node)}
            if isinstance(node.data, Inputs):
                sources[record["source"]] = node.data.block.template
        elif node.op != "constant":
            record |= _operation(node.op, operands, node.data, pickling)
        if node.name:
            record["name"] = node.name
        nodes.append(record)
    for group in groups.values():
        for member in group.members:
            member.check_same(sources.setdefault(member.id, member))
    return {
        "sources": [_source_record(source) for source in sources.values()],
        "groups": [_group_record(group) for group in groups.values()],
        "nodes": nodes,
        "outputs": [position[node] for node in outputs],
    }


def format_of(stored: Record) -> int:
    """1 if the first release would read all that these records say, and otherwise 2."""
    operations = list(stored["nodes"])
    for operation in operations:
        operations += operation.get("steps", ())
    known = all(operation["op"] in _FORMAT_1 for operation in operations)
    described = [*stored["sources"], *stored["groups"]]
    return 1 if known and not any({"shift", "pool", "draws"} & x.keys() for x in described) else 2


def _operation(op: str, operands: Sequence[int], data: Any, pickling: bool) -> Record:
    record: Record = {"op": op, "operands": list(operands)}
    if op == "sum":
        record |= {"offset": data[0], "coefficients": list(data[1])}
    elif op == "root":
        steps = [_operation(name, slots, held, pickling) for name, slots, held in data.steps]
        record |= {"steps": steps, "root": data.root, "slope": data.slope}
    elif op == "procedure":
        record |= {"procedure": recorded(data.procedure, pickling), "size": data.size}
    elif op in ("output", "element"):
        record["index"] = data
    return record


def _group_record(group: Group) -> Record:
    record: Record = {
        "id": group.id,
        "members": [member.id for member in group.members],
        "correlation": group.correlation.tolist(),
        "one_sample": group.one_sample,
    }
    if group.pool:
        record["pool"] = group.pool
    if group.root is not None:
        record["root"] = group.root.tolist()
    if group.draws is not None:
        record["draws"] = text_of(group.draws)
    return record


def _source_record(source: Source) -> Record:
    shape = source.distribution
    record: Record = {"id": source.id, "name": source.name, "u": source.u}
    record["distribution"] = shape.name
    if shape.parameter:
        record["parameter"] = shape.parameter
    if shape.scipy is not None:
        record["scipy"] = shape.scipy[0]
    if source.dof != math.inf:
        record["dof"] = source.dof
    if source.shift:
        record["shift"] = source.shift
    if source.origin != NOWHERE:
        record["origin"] = asdict(source.origin)
    return record


def from_records(stored: Record) -> list[Node]:
    sources = {record["id"]: _source(record) for record in stored["sources"]}
    for record in stored["groups"]:
        for member in _members(record, [sources[identity] for identity in record["members"]]):
            sources[member.id] = member
    nodes: list[Node] = []
    for record in stored["nodes"]:
        nodes.append(_node(record, nodes, sources))
    return [nodes[i] for i in _positions(stored["outputs"], len(nodes))]


def _node(record: Record, earlier: list[Node], sources: dict[str, Source]) -> Node:
    if record["op"] == "array":
        read = _positions(record["operands"], len(earlier))
        return array_from(record, [earlier[i] for i in read], sources)
    op, value = record["op"], finite(record["value"], "a value")
    if op == "source":
        return Node(op, value, data=sources[record["source"]])
    if op == "constant":
        return Node(op, value)
    _, read, data = _read_operation(record, len(earlier))
    operands = tuple(earlier[i] for i in read)
    holder = {"output": "procedure", "element": "array"}.get(op)
    if {x.op for x in operands} & {"procedure", "array"} != {holder} - {None}:
        raise GumlinkError(f'"{op}" has the wrong kind of operand')
    if op == "procedure":  # which shows whether it fits its operands
        data.linearise([operand.value for operand in operands])
    if holder:
        (whole,) = operands
        if not 0 <= data < (whole if isinstance(whole, ArrayNode) else whole.data).size:
            raise GumlinkError(f'"{op}" refers to a value that does not exist')
        if isinstance(whole, ArrayNode):
            return element(whole, data)
    return Node(op, value, operands, data, str(record.get("name", "")))


def _members(record: Record, sources: list[Source]) -> tuple[Source, ...]:
    matrix = correlation.checked(np.array(record["correlation"]), [s.label for s in sources])
    root = np.array(record["root"], dtype=float) if "root" in record else None
    if root is not None and not np.allclose(root @ root.T, matrix):
        raise GumlinkError("a correlation matrix is not the square of its root")
    one_sample, pool = bool(record["one_sample"]), str(record.get("pool", ""))
    draws = numbers_in(record["draws"]).reshape(len(sources), -1) if "draws" in record else None
    return join(sources, matrix, one_sample, str(record["id"]), pool=pool, root=root, draws=draws)


def _positions(stored: Sequence[Any], available: int) -> tuple[int, ...]:
    if not all(type(i) is int and 0 <= i < available for i in stored):
        raise GumlinkError("an operation refers to one that does not come before it")
    return tuple(stored)


def _read_operation(record: Record, available: int) -> tuple[str, tuple[int, ...], Any]:
    op, operands = record["op"], _positions(record["operands"], available)
    choice(op, ["sum", "root", "procedure", "output", "element", *FUNCTIONS], "operation")
    data: Any = None
    expected = len(operands)
    if op == "sum":
        coefficients = tuple(finite(c, "a coefficient") for c in record["coefficients"])
        data, expected = (finite(record["offset"], "an offset"), coefficients), len(coefficients)
    elif op == "root":
        first = 1 + len(operands)
        steps = tuple(_read_operation(s, first + i) for i, s in enumerate(record["steps"]))
        data = Residual(steps, finite(record["root"], "a root"), finite(record["slope"], "a slope"))
    elif op == "procedure":
        data = Call(restored(record["procedure"]), int(record["size"]))
    elif op in ("output", "element"):
        data, expected = int(record["index"]), 1
    else:
        expected = FUNCTIONS[op].arity or expected
    if expected != len(operands):
        raise GumlinkError(f'"{op}" has the wrong number of operands')
    return op, operands, data


def _source(record: Record) -> Source:
    if "scipy" in record:
        shape = from_scipy(record["scipy"])[0]
    else:
        shape = Distribution(
            record["distribution"], finite(record.get("parameter", 0), "parameter")
        )
    return Source(
        str(record["name"]),
        non_negative(record["u"], "u"),
        shape,
        degrees_of_freedom(record.get("dof", math.inf)),
        Origin(**record["origin"]) if "origin" in record else NOWHERE,
        str(record["id"]),
        shift=finite(record.get("shift", 0), "a shift"),
    )
