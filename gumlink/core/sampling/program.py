"""An expression as a flat list of array operations, which any worker can run.

Two exact simplifications are made. Nested sums become one sum. And, unless switched off,
independent normal sources that enter the same sums in the same proportions are drawn as one,
since their sum is normal too. Nothing is linearised.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gumlink.core.arrays.nodes import ArrayNode, gathered
from gumlink.core.arrays.parts import pruned
from gumlink.core.arrays.steps import Inputs
from gumlink.core.distributions import NORMAL, Array, Distribution
from gumlink.core.functions import FUNCTIONS
from gumlink.core.graph import Node, Residual, walk
from gumlink.core.sampling.groups import drawn_together
from gumlink.core.source import Source

Step = tuple[str, int, tuple[int, ...], Any]  # operation, slot filled, slots read, data
_CACHED = 2**16  # arrays are run on so few trials at a time that each holds about this many numbers


@dataclass(frozen=True)
class Program:
    steps: tuple[Step, ...]
    last_uses: tuple[tuple[int, ...], ...]  # for each step, the slots that no later step reads
    outputs: tuple[int, ...]
    dimensions: int  # random numbers for each trial
    peak: int  # rows of trials held at once
    rows: int  # of the result
    widest: int = 0  # the size of its largest array; if it has any, its one output is an array

    def run(self, sampler: Any, size: int) -> list[Array] | Array:
        """One block of trials, a row for each output. Outside a function's domain they are NaN."""
        if not self.widest:
            return [np.broadcast_to(row, size) for row in self._run(sampler)]
        rows, start = np.empty((self.rows, size)), 0
        for count in sampler.in_parts(max(1, _CACHED // self.widest)):
            rows[:, start : start + count] = self._run(sampler)[0]
            start += count
        return rows

    def _run(self, sampler: Any) -> list[Any]:
        slots: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for (op, target, reads, data), spent in zip(self.steps, self.last_uses, strict=True):
                if op == "term":  # target = (target, unless this is the first) + c * operand
                    coefficient, first = data
                    term = slots[reads[0]]
                    if coefficient != 1 or first:
                        if reads[0] in spent and isinstance(term, np.ndarray):
                            term *= coefficient
                        else:
                            term = coefficient * term
                    if first:
                        slots[target] = term
                    else:
                        slots[target] += term
                elif op == "offset":  # last, so that small terms are not each rounded against it
                    slots[target] += data
                elif op == "draw":
                    slots[target] = sampler.draw(data)
                elif op == "joint":
                    slots.update(enumerate(data[0].draw(sampler), target))
                elif op == "inputs":
                    slots[target] = _inputs(data[0], sampler, data[1])
                elif op == "constant":
                    slots[target] = data
                else:
                    slots[target] = on_trials(op, data, [slots[i] for i in reads])
                for slot in spent:
                    del slots[slot]
        return [slots[slot] for slot in self.outputs]


def _inputs(inputs: Inputs, sampler: Any, shape: Distribution) -> Array:
    rows: Array = sampler.draw_rows(shape, len(inputs.positions))
    rows *= inputs.block.u[inputs.positions, None]
    rows += inputs.evaluate(())
    return rows


def on_trials(op: str, data: Any, operands: list[Any]) -> Any:
    if op == "sum":
        return data[0] + sum(c * x for c, x in zip(data[1], operands, strict=True))
    if op == "root":
        return _solve(data, operands)
    if op == "procedure":
        rows = np.broadcast_arrays(*map(np.atleast_1d, operands))
        return data.procedure.trials(np.array(rows, dtype=float))
    if op == "array":
        return data.evaluate(operands)
    if op in ("output", "element"):  # a copy, since a later step may scale it in place
        row = operands[0][data]
        return row.copy() if len(row) > 1 else row[0]
    return FUNCTIONS[op].numpy(*operands)


def _solve(residual: Residual, parameters: list[Any]) -> Any:
    """The secant method from the solution at the estimates. NaN where it does not converge."""
    x: Any = residual.root
    f = residual(on_trials, x, parameters)
    step = f / residual.slope
    tolerance = 1e-10 * np.abs(step) + 4e-16 * abs(x)
    solved = np.zeros(np.shape(f), dtype=bool)
    for _ in range(100):
        solved |= (np.abs(step) <= tolerance) | (f == 0)
        step = np.where(solved, 0.0, step)
        if not np.any(np.abs(step) > 0):
            break
        after = residual(on_trials, x - step, parameters)
        better = np.abs(after) < np.abs(f)
        # A tiny step that does not help has reached the rounding error of the residual.
        solved |= ~better & (np.abs(f / residual.slope) <= 1e3 * tolerance)
        x = np.where(better, x - step, x)
        step, f = np.where(better, after * step / (f - after), step / 2), np.where(better, after, f)
        tolerance = np.where(better, np.maximum(tolerance, 4e-16 * np.abs(x)), tolerance)
        solved &= np.isfinite(f)
        step = np.where(~better & (np.abs(step) <= tolerance) & ~solved, np.nan, step)
    return np.where(solved, x, np.nan)


@dataclass
class _Sum:
    """offset + sum of coefficient * term, where a term is a source's id or another node."""

    offset: float = 0.0
    terms: dict[Hashable, float] = field(default_factory=dict)


def compile_program(
    outputs: Sequence[Node], *, simplify: bool = True, as_normal: bool = False
) -> Program:
    uses, rows = walk(outputs), len(outputs)
    if any(node.op == "array" for node in uses):
        whole = gathered(outputs)
        outputs = [pruned([whole])[whole]]
        uses = walk(outputs)
    needed = set(outputs)
    for node, count in uses.items():
        if node.op != "sum":
            needed.update(node.operands)
        if node.operands and (node.op != "sum" or count > 1):
            needed.add(node)
    sources: dict[str, Source] = {}
    sums = {
        node: _flatten(node, needed, sources)
        for node in uses
        if node in needed and node.op in ("sum", "source", "constant")
    }
    if simplify:
        _merge_normals(list(sums.values()), sources)
    nodes = [node for node in uses if node in needed]
    steps, slots, dimensions = _emit(nodes, sums, sources, as_normal)
    results = tuple(slots[node] for node in outputs)
    sizes = {slots[node]: node.size for node in nodes if isinstance(node, ArrayNode)}
    last_uses = _last_uses(steps, results)
    peak, widest = _peak(steps, last_uses, sizes), max(sizes.values(), default=0)
    return Program(tuple(steps), last_uses, results, dimensions, peak, rows, widest)


def _flatten(top: Node, needed: set[Node], sources: dict[str, Source]) -> _Sum:
    """Gather the sums under `top` that nothing else uses. Coefficients include each source's u."""
    flat = _Sum()
    stack = [(top, 1.0)]
    while stack:
        node, weight = stack.pop()
        key: Hashable = node
        if node.op == "sum" and (node is top or node not in needed):
            flat.offset += weight * node.data[0]
            pairs = zip(reversed(node.operands), reversed(node.data[1]), strict=True)
            stack.extend((operand, weight * c) for operand, c in pairs)
            continue
        if node.op in ("constant", "source"):
            flat.offset += weight * node.value
            if node.op == "constant":
                continue
            source = node.data
            flat.offset += weight * source.shift
            if sources.setdefault(source.id, source) is not source:
                source.check_same(sources[source.id])
            key, weight = source.id, weight * source.u
        flat.terms[key] = flat.terms.get(key, 0.0) + weight
    flat.terms = {key: c for key, c in flat.terms.items() if c or isinstance(key, Node)}
    return flat


def _merge_normals(sums: list[_Sum], sources: dict[str, Source]) -> None:
    plain = {key for key, s in sources.items() if s.group is None and s.distribution == NORMAL}
    places: dict[str, list[tuple[int, float]]] = {}
    for index, flat in enumerate(sums):
        for key, c in flat.terms.items():
            if isinstance(key, str) and key in plain:
                places.setdefault(key, []).append((index, c))
    alike: dict[Hashable, list[str]] = {}
    for key, found in places.items():
        alike.setdefault(tuple((index, c / found[0][1]) for index, c in found), []).append(key)
    for kept, *others in alike.values():
        if others:
            together = math.hypot(*(places[key][0][1] for key in (kept, *others)))
            for index, c in places[kept]:
                sums[index].terms[kept] = together * c / places[kept][0][1]
                for key in others:
                    del sums[index].terms[key]


def _emit(
    nodes: list[Node],
    sums: dict[Node, _Sum],
    sources: dict[str, Source],
    as_normal: bool,
) -> tuple[list[Step], dict[Hashable, int], int]:
    """The steps, the slot of each node, and the random numbers that one trial takes."""
    steps: list[Step] = []
    slots: dict[Hashable, int] = {}
    drawn = {key: None for flat in sums.values() for key in flat.terms if isinstance(key, str)}
    acting = [sources[key] for key in drawn]
    dimensions = sum(source.group is None for source in acting)
    for members, together in drawn_together(acting, as_normal):
        dimensions += together.dimensions
        steps.append(("joint", len(slots), (), (together, len(members))))
        slots.update({member.id: len(slots) + i for i, member in enumerate(members)})
    for node in nodes:
        target = slots[node] = len(slots)
        if isinstance(node.data, Inputs):
            shape = NORMAL if as_normal else node.data.block.template.distribution
            steps.append(("inputs", target, (), (node.data, shape)))
            dimensions += len(node.data.positions)
            continue
        if node not in sums:
            steps.append((node.op, target, tuple(slots[n] for n in node.operands), node.data))
            continue
        flat = sums[node]
        if not flat.terms:
            steps.append(("constant", target, (), flat.offset))
        for count, (key, c) in enumerate(flat.terms.items()):
            if isinstance(key, str) and key not in slots:  # drawn only when first needed
                slots[key] = len(slots)
                shape = NORMAL if as_normal else sources[key].distribution
                steps.append(("draw", slots[key], (), shape))
            steps.append(("term", target, (slots[key],), (c, count == 0)))
        if flat.terms and flat.offset:
            steps.append(("offset", target, (), flat.offset))
    return steps, slots, dimensions


def _last_uses(steps: list[Step], results: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    seen = set(results)
    last_uses = []
    for _, _, reads, _ in reversed(steps):
        last_uses.append(tuple(set(reads) - seen))
        seen.update(reads)
    return tuple(reversed(last_uses))


def _peak(steps: list[Step], last_uses: Sequence[Sequence[int]], sizes: dict[int, int]) -> int:
    live: set[int] = set()
    held, peak = 0, 1
    for (op, target, reads, data), spent in zip(steps, last_uses, strict=True):
        filled = set(range(target, target + (data[1] if op == "joint" else 1))) - live
        live |= filled
        held += sum(sizes.get(slot, 1) for slot in filled)
        peak = max(peak, held + (len(reads) + data.size if op == "procedure" else 0))
        held -= sum(sizes.get(slot, 1) for slot in spent)
    return peak
