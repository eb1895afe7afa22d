"""An expression as a flat list of array operations, which any worker can run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gumlink.core.arrays.nodes import ArrayNode, gathered
from gumlink.core.arrays.parts import pruned
from gumlink.core.arrays.steps import Inputs
from gumlink.core.distributions import NORMAL, RECTANGULAR, Array, Distribution
from gumlink.core.functions import FUNCTIONS
from gumlink.core.graph import Node, walk
from gumlink.core.sampling.groups import drawn_together
from gumlink.core.sampling.roots import solve_one
from gumlink.core.sampling.samplers import Sampler
from gumlink.core.sampling.sums import Factoring, Sum, flat_sums, in_order, merge_normals
from gumlink.core.source import Source

# So few trials run at a time that a row, or an array, holds this many numbers. Fewer would suit the
# cache better, but the threads would then queue for the interpreter between operations.
_CACHED = 2**16
Slots = dict[int, Any]  # a row of trials, a number that is the same in all, or rows for an array


class Step(NamedTuple):
    """Fills the slot `target` from the slots `reads`, of which no later step reads `spent`."""

    op: str
    target: int
    reads: tuple[int, ...]
    data: Any
    spent: tuple[int, ...] = ()


@dataclass(frozen=True)
class Program:
    steps: tuple[Step, ...]
    dimensions: int  # random numbers for each trial
    peak: int  # rows of trials held at once
    rows: int  # of the result
    widest: int = 0  # the size of its largest array; if it has any, its one output is an array

    def run(self, sampler: Sampler, size: int) -> Array:
        """One block of trials, a row for each output. Outside a function's domain they are NaN."""
        rows, start = np.empty((self.rows, size)), 0
        for count in sampler.in_parts(max(1, _CACHED // max(self.widest, 1))):
            self._run(sampler, rows[:, start : start + count])
            start += count
        return rows

    @np.errstate(all="ignore")
    def _run(self, sampler: Sampler, rows: Array) -> None:
        slots: Slots = {}
        for step in self.steps:
            if step.op == "result":
                rows[step.data] = slots[step.reads[0]]
            else:
                _ACTIONS.get(step.op, _calculate)(step, slots, sampler)
            for slot in step.spent:
                del slots[slot]


def _draw(step: Step, slots: Slots, sampler: Sampler) -> None:
    slots[step.target] = sampler.draw(*step.data)


def _rectangles(step: Step, slots: Slots, sampler: Sampler) -> None:
    slots[step.target] = sampler.sum_of_rectangles(step.data)


def _joint(step: Step, slots: Slots, sampler: Sampler) -> None:
    slots.update(enumerate(step.data[0].draw(sampler), step.target))


def _inputs(step: Step, slots: Slots, sampler: Sampler) -> None:
    inputs, shape = step.data
    rows = slots[step.target] = sampler.draw_rows(shape, len(inputs.positions))
    rows *= inputs.block.u[inputs.positions, None]
    rows += inputs.evaluate(())


def _constant(step: Step, slots: Slots, _: Sampler) -> None:
    slots[step.target] = np.float64(step.data)


def _term(step: Step, slots: Slots, _: Sampler) -> None:
    """Adds a coefficient times its operand to the target, or starts the target with that."""
    term, c, first = slots[step.reads[0]], step.data, step.target not in slots
    if c == -1 and not first:
        slots[step.target] -= term
        return
    if step.spent and c != 1:
        term *= c
    elif not step.spent and (first or c != 1):
        term = c * term
    if first:
        slots[step.target] = term
    else:
        slots[step.target] += term


def _scale(step: Step, slots: Slots, _: Sampler) -> None:
    slots[step.target] *= step.data


def _offset(step: Step, slots: Slots, _: Sampler) -> None:
    slots[step.target] += step.data


def _calculate(step: Step, slots: Slots, _: Sampler) -> None:
    """A ufunc writes over an operand that is not needed again, which is still in the cache."""
    operands = [slots[i] for i in step.reads]
    ufunc = FUNCTIONS[step.op].numpy if step.op in FUNCTIONS else None
    free = [slots[i] for i in step.spent if isinstance(slots[i], np.ndarray) and slots[i].ndim]
    if isinstance(ufunc, np.ufunc) and free:
        slots[step.target] = ufunc(*operands, out=free[0])
    else:
        slots[step.target] = on_trials(step.op, step.data, operands)


_ACTIONS: dict[str, Callable[[Step, Slots, Sampler], None]] = {
    "draw": _draw,
    "rectangles": _rectangles,
    "joint": _joint,
    "inputs": _inputs,
    "constant": _constant,
    "term": _term,
    "scale": _scale,
    "offset": _offset,
}


def on_trials(op: str, data: Any, operands: list[Any]) -> Any:
    """One operation of an expression on what slots hold. It changes none of them."""
    if op == "sum":
        return data[0] + sum(c * x for c, x in zip(data[1], operands, strict=True))
    if op == "root":
        return solve_one(lambda x: data(on_trials, x, operands), data.root, data.slope)
    if op == "procedure":
        rows = np.broadcast_arrays(*map(np.atleast_1d, operands))
        return data.procedure.trials(np.array(rows, dtype=float))
    if op == "array":
        return data.evaluate(operands)
    if op in ("output", "element"):  # a copy, since a later step may scale it in place
        row = operands[0][data]
        return row.copy() if len(row) > 1 else row[0]
    return FUNCTIONS[op].numpy(*operands)


def compile_program(
    outputs: Sequence[Node], *, simplify: bool = True, as_normal: bool = False
) -> Program:
    """With `as_normal`, every input is drawn as if it were normal."""
    uses, rows = walk(outputs), len(outputs)
    if any(node.op == "array" for node in uses):
        whole = gathered(outputs)
        outputs = [pruned([whole])[whole]]
        uses = walk(outputs)
    sums, sources = flat_sums(outputs, uses)
    if simplify:
        merge_normals(list(sums.values()), sources)
        Factoring(sums, uses).apply()
    nodes = in_order(outputs, sums)
    writer = _Writer([sums[node] for node in nodes if node in sums], sources, as_normal)
    places: dict[Node, list[int | slice]] = {}
    for row, node in enumerate(outputs):
        places.setdefault(node, []).append(slice(None) if isinstance(node, ArrayNode) else row)
    for node in nodes:
        writer.write(node, sums.get(node))
        slot = writer.slots[node]  # a result is handed over at once, which frees its slot
        writer.steps += [Step("result", slot, (slot,), place) for place in places.get(node, ())]
    sizes = {writer.slots[node]: node.size for node in nodes if isinstance(node, ArrayNode)}
    steps = _with_last_uses(writer.steps)
    widest = max(sizes.values(), default=0)
    return Program(steps, writer.dimensions, _peak(steps, sizes), rows, widest)


class _Writer:
    """Lists the steps. A source is drawn only when it is first needed."""

    def __init__(self, sums: list[Sum], sources: Mapping[str, Source], as_normal: bool) -> None:
        self.steps: list[Step] = []
        self.slots: dict[str | Node, int] = {}
        self._sources, self._as_normal = sources, as_normal
        self._uses = Counter(key for flat in sums for key in flat.terms if isinstance(key, str))
        acting = [sources[key] for key in self._uses]
        self.dimensions = sum(source.group is None for source in acting)
        for members, together in drawn_together(acting, as_normal):
            self.dimensions += together.dimensions
            self.steps.append(Step("joint", len(self.slots), (), (together, len(members))))
            self.slots |= {member.id: len(self.slots) + i for i, member in enumerate(members)}

    def write(self, node: Node, flat: Sum | None) -> None:
        if flat is not None:
            self._sum(node, flat)
        elif isinstance(node.data, Inputs):
            self._new(node, "inputs", (node.data, self._shape(node.data.block.template)))
            self.dimensions += len(node.data.positions)
        else:
            self._new(node, node.op, node.data, tuple(self.slots[n] for n in node.operands))

    def _new(self, key: str | Node, op: str, data: object, reads: tuple[int, ...] = ()) -> None:
        self.slots[key] = len(self.slots)
        self.steps.append(Step(op, self.slots[key], reads, data))

    def _shape(self, source: Source) -> Distribution:
        return NORMAL if self._as_normal else source.distribution

    def _sum(self, node: Node, flat: Sum) -> None:
        if not flat.terms:
            self._new(node, "constant", flat.offset)
            return
        target = self.slots[node] = len(self.slots)
        # Sources that occur nowhere else are drawn at their final size.
        own = {
            key: self._shape(self._sources[key])
            for key in flat.terms
            if isinstance(key, str) and self._uses[key] == 1 and key not in self.slots
        }
        terms = dict(flat.terms)
        rectangles = [key for key, shape in own.items() if shape == RECTANGULAR]
        if len(rectangles) > 1:
            sizes = np.array([terms.pop(key) for key in rectangles])
            self.steps.append(Step("rectangles", target, (), sizes))
        # A mean is added up first and scaled once.
        factors = set(terms.values())
        common = factors.pop() or 1.0 if len(factors) == 1 and len(terms) > 1 and not own else 1.0
        for key, c in terms.items():
            if isinstance(key, str) and key not in self.slots:
                size, c = (c, 1.0) if key in own else (1.0, c)
                self._new(key, "draw", (self._shape(self._sources[key]), size))
            self.steps.append(Step("term", target, (self.slots[key],), c / common))
        if common != 1:
            self.steps.append(Step("scale", target, (), common))
        if flat.offset:  # last, so that small terms are not each rounded against it
            self.steps.append(Step("offset", target, (), flat.offset))


def _with_last_uses(steps: list[Step]) -> tuple[Step, ...]:
    seen: set[int] = set()
    marked = []
    for op, target, reads, data, _ in reversed(steps):
        marked.append(Step(op, target, reads, data, tuple(set(reads) - seen)))
        seen.update(reads)
    return tuple(reversed(marked))


def _peak(steps: Sequence[Step], sizes: dict[int, int]) -> int:
    live: set[int] = set()
    held, peak = 0, 1
    for op, target, reads, data, spent in steps:
        filled = set(range(target, target + (data[1] if op == "joint" else 1))) - live
        live |= filled
        held += sum(sizes.get(slot, 1) for slot in filled)
        peak = max(peak, held + (len(reads) + data.size if op == "procedure" else 0))
        held -= sum(sizes.get(slot, 1) for slot in spent)
    return peak
