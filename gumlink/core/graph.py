"""The expression behind a quantity, and the one walk that serves every evaluation."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from gumlink.core.errors import GumlinkError
from gumlink.core.functions import FUNCTIONS

T = TypeVar("T")


class Node:
    """One operation and its operands. A node is never changed once it is made.

    `op` is a key of FUNCTIONS, or one of:
      "constant"  no operands
      "source"    `value` plus the error of the Source in `data`
      "sum"       offset + sum of coefficient * operand; `data` is (offset, coefficients)
      "root"      the solution of the Residual in `data`, whose parameters are the operands
      "procedure" the Call in `data`, on the operands; it has no value, and only outputs use it
      "output"    the output numbered `data` of its one operand, a procedure
      "array"     many values at once: see arrays.nodes
      "element"   the element at the position `data` of its one operand, an array
    """

    __slots__ = ("data", "name", "op", "operands", "value")

    def __init__(
        self,
        op: str,
        value: float,
        operands: tuple[Node, ...] = (),
        data: Any = None,
        name: str = "",
    ) -> None:
        self.op = op
        self.value = value
        self.operands = operands
        self.data = data
        self.name = name


def call(op: str, *operands: Node) -> Node:
    """Apply a function of the table."""
    values = [operand.value for operand in operands]
    try:
        value = FUNCTIONS[op].real(*values)
    except OverflowError:
        value = math.inf
    except (ValueError, ZeroDivisionError):
        raise GumlinkError(f"{_written(op, values)} is undefined") from None
    if not math.isfinite(value):
        raise GumlinkError(f"{_written(op, values)} overflows")
    return Node(op, value, operands)


def _written(op: str, values: list[float]) -> str:
    shown = [f"{value:g}" for value in values]
    sign = {"multiply": " * ", "divide": " / ", "power": " ** "}.get(op)
    return sign.join(shown) if sign else f"{op}({', '.join(shown)})"


def linear(
    value: float, operands: tuple[Node, ...], coefficients: tuple[float, ...], offset: float = 0.0
) -> Node:
    if not math.isfinite(value):
        raise GumlinkError("a sum or product overflows, or one of its numbers is not finite")
    return Node("sum", value, operands, (offset, coefficients))


def walk(outputs: Iterable[Node], stop: Collection[Node] = ()) -> dict[Node, int]:
    """Every node under `outputs` once, operands first, with the number of times it is used.

    An output counts as a use. Nodes in `stop` are listed but not entered.
    """
    uses: dict[Node, int] = {}
    for output in outputs:
        if output in uses:
            uses[output] += 1
            continue
        stack = [(output, iter(() if output in stop else output.operands))]
        while stack:
            node, pending = stack[-1]
            for operand in pending:
                if operand in uses:
                    uses[operand] += 1
                elif operand.operands and operand not in stop:
                    stack.append((operand, iter(operand.operands)))
                    break
                else:
                    uses[operand] = 1
            else:
                uses[node] = 1
                stack.pop()
    return uses


@dataclass(frozen=True)
class Residual:
    """The function whose zero an implicit equation seeks, as a list of steps.

    Slot 0 is the unknown and the parameters follow. Each step (op, slots, data) fills the next
    slot, and the last is the residual. `root` and `slope` hold at the parameters' estimates.
    """

    steps: tuple[tuple[str, tuple[int, ...], Any], ...]
    root: float
    slope: float

    def __call__(
        self, apply: Callable[[str, Any, list[T]], T], unknown: T, parameters: Sequence[T]
    ) -> T:
        slots = [unknown, *parameters]
        for op, operands, data in self.steps:
            slots.append(apply(op, data, [slots[i] for i in operands]))
        return slots[-1]
