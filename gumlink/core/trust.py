"""First order as users get it: refused where it is undefined, warned of where it misleads."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from gumlink.core.arrays.linearised import Linearised
from gumlink.core.arrays.nodes import ArrayNode, element
from gumlink.core.errors import GumlinkError, GumlinkWarning
from gumlink.core.first_order import FirstOrder
from gumlink.core.graph import Node
from gumlink.core.resolution import suspect_elements
from gumlink.core.sampling.probe import doubts


class Figures(Protocol):
    """The first-order figures of one quantity."""

    def u(self) -> float: ...

    def dof(self) -> float: ...


def trusted_first_order(outputs: Sequence[Node], names: Sequence[str] = ()) -> FirstOrder:
    """Linearise; refuse where there is no derivative and warn where it is misleading.

    With `names` for the outputs, only the first doubt is told, under its name.
    """
    first_order = FirstOrder(outputs)
    if first_order.is_sound():
        return first_order
    for row in first_order.sensitivities:
        if not math.isfinite(sum(row.values())):
            for column, slope in row.items():
                source = first_order.sources[column]
                if source.u and not math.isfinite(slope):
                    raise GumlinkError(
                        f"first order is undefined: there is no derivative with respect to "
                        f'"{source.label}" at the estimates; use monte_carlo()'
                    )
    found = doubts(outputs, first_order)
    if found:
        messages = [f"{names[i]}: {d.message}" if names else d.message for i, d in found.items()]
        for message in dict.fromkeys(messages[:1] if names else messages):
            warnings.warn(message, GumlinkWarning, stacklevel=4)
    return first_order


class Elements:
    """The first order of an array, worked out once for all its elements when one needs it.

    A loop over an array, or printing a column, would otherwise linearise it for each element.
    """

    def __init__(self, array: ArrayNode) -> None:
        self.array = array

    @cached_property
    def found(self) -> tuple[Linearised, np.ndarray] | None:
        """With the elements of which there is nothing to refuse or to warn of."""
        try:
            linearised = Linearised(self.array)
        except GumlinkError:
            return None
        if suspect_elements(self.array, linearised.u):
            return None
        sound = ~np.isnan(linearised.u)
        sound[np.flatnonzero(linearised.jacobian.suspicion())] = False
        return linearised, sound


class OneElement:
    """The Figures of one of some Elements."""

    __slots__ = ("_alone", "_elements", "_position")

    def __init__(self, elements: Elements, position: int) -> None:
        self._elements, self._position = elements, position
        self._alone: FirstOrder | None = None

    def _figures(self) -> Linearised | FirstOrder:
        found = self._elements.found
        if found is not None and found[1][self._position]:
            return found[0]
        if self._alone is None:
            self._alone = trusted_first_order([element(self._elements.array, self._position)])
        return self._alone

    def u(self) -> float:
        figures = self._figures()
        return figures.u() if isinstance(figures, FirstOrder) else float(figures.u[self._position])

    def dof(self) -> float:
        figures = self._figures()
        if isinstance(figures, FirstOrder):
            return figures.dof()
        return float(figures.dof[self._position])
