"""An operation with several inputs and several outputs that brings its own mathematics."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, choice
from gumlink.core.graph import Node

Record = dict[str, Any]
_KINDS: dict[str, type[Procedure]] = {}
_loaders: list[Callable[[], object]] = []


class Procedure(ABC):
    """A function from n numbers to m numbers, such as a fit or a user's Python function.

    An instance is never changed, and is run on several threads at once. To be saved, a subclass
    sets `kind`, the name that it has in files for ever, and defines `record` and `from_record`.
    """

    kind: ClassVar[str] = ""
    name: str  # in equations and messages

    def __init_subclass__(cls) -> None:
        if vars(cls).get("kind"):
            _KINDS[cls.kind] = cls

    @abstractmethod
    def linearise(self, x: Array) -> tuple[Array, Array]:
        """The m values at `x`, and the m by n Jacobian, with NaN where there is no derivative.

        `x` holds the estimates, except within an implicit equation. Where there is no value,
        raise a GumlinkError.
        """

    @abstractmethod
    def trials(self, x: Array) -> Array:
        """A row for each output, from a row for each input. A column is one Monte Carlo trial.

        A trial without a result gives NaN, and `x` may itself hold NaN.
        """

    def record(self) -> Record:
        """Plain data, fit for JSON, from which `from_record` makes the same procedure."""
        raise GumlinkError(
            f'a result of "{self.name}" cannot be saved, because a file holds no Python code; '
            "save its inputs, and calculate it again after loading them"
        )

    @classmethod
    def from_record(cls, record: Record) -> Self:
        """The inverse of `record`. The data come from a file, so they must be checked."""
        raise NotImplementedError


def recorded(procedure: Procedure, pickling: bool) -> Record | Procedure:
    """What stands for a procedure in a file. A pickle can also name a function of a module."""
    try:
        return {"kind": procedure.kind, "record": procedure.record()}
    except GumlinkError:
        if not pickling:
            raise
    import pickle

    try:
        pickle.dumps(procedure)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise GumlinkError(
            f'a result of "{procedure.name}" cannot be pickled, because its function cannot; '
            "define the function with def, at the top level of a module"
        ) from None
    return procedure


def bind(load_kinds: Callable[[], object]) -> None:
    """`load_kinds` imports every subclass. It is called when a file has a kind not yet known."""
    _loaders.append(load_kinds)


def restored(stored: Record | Procedure) -> Procedure:
    if isinstance(stored, Procedure):
        return stored
    for load_kinds in () if stored["kind"] in _KINDS else _loaders:
        load_kinds()
    choice(stored["kind"], _KINDS, "procedure")
    return _KINDS[stored["kind"]].from_record(stored["record"])


class Call:
    """A procedure as the data of a node. It remembers its linearisation at the first point."""

    __slots__ = ("_first", "procedure", "size")

    def __init__(self, procedure: Procedure, size: int) -> None:
        self.procedure = procedure
        self.size = size  # the number of outputs
        self._first: tuple[list[float], Array, Array] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Call, (self.procedure, self.size)

    def linearise(self, x: list[float]) -> tuple[Array, Array]:
        if self._first is not None and self._first[0] == x:
            return self._first[1:]
        values, jacobian = self.procedure.linearise(np.array(x, dtype=float))
        if np.shape(jacobian) != (len(values), len(x)) or self.size not in (0, len(values)):
            raise GumlinkError(f'"{self.procedure.name}" has the wrong number of values')
        if not np.all(np.isfinite(values)):
            raise GumlinkError(f'"{self.procedure.name}" has no finite value at the estimates')
        self._first = self._first or (x, values, jacobian)
        return values, jacobian


def outputs_of(procedure: Procedure, operands: Sequence[Node]) -> list[Node]:
    """A node for each output. They share one call, which every evaluation makes once."""
    call = Call(procedure, 0)
    values = call.linearise([operand.value for operand in operands])[0].tolist()
    call.size = len(values)
    shared = (Node("procedure", 0.0, tuple(operands), call),)
    return [Node("output", value, shared, index) for index, value in enumerate(values)]
