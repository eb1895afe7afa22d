"""Lets results show, plot and write themselves, although `report` is a layer above them.

The core declares what it needs of that layer, and the package's `__init__` binds it.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gumlink.core.arrays.array import Band
    from gumlink.core.errors import Finding
    from gumlink.core.quantity import Quantity


class Presenter(Protocol):
    """Shows a result or a quantity. Nothing is computed through it."""

    def text(self, result: Presentable) -> str: ...

    def notebook(self, result: Presentable | Quantity) -> str: ...

    def to_dict(self, result: Presentable) -> dict[str, Any]: ...

    def write(self, result: Presentable, path: str | os.PathLike[str], /) -> None: ...

    def plot(
        self, result: Presentable | Quantity | Band, name: str | None, ax: Axes | None
    ) -> Axes: ...


_load: Callable[[], Presenter]


def bind(load: Callable[[], Presenter]) -> None:
    """`load` is called on use, so that importing gumlink does not import its reports."""
    global _load
    _load = load


def presenter() -> Presenter:
    return _load()


class Presentable:
    """A result that can be printed, shown in a notebook, plotted and written to a file."""

    __slots__ = ()

    if TYPE_CHECKING:  # every result has these, as fields or in some other way

        @property
        def title(self) -> str: ...

        @property
        def findings(self) -> Sequence[Finding]: ...

    def __str__(self) -> str:
        return presenter().text(self)

    def _repr_html_(self) -> str:
        return presenter().notebook(self)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return presenter().to_dict(self)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a report, a table or a figure, in the format of the file's extension."""
        presenter().write(self, path)

    def plot(self, name: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the main figure, for the measurand or output `name` if there are several."""
        return presenter().plot(self, name, ax)
