"""Lets results show, plot and write themselves, although `report` is the layer above.

This is the one import that points upward. It happens on use, and nothing is computed through it.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def report() -> Any:
    from gumlink.report import present

    return present


class Presentable:
    """A result that can be printed, shown in a notebook, plotted and written to a file."""

    __slots__ = ()

    def __str__(self) -> str:
        return str(report().text(self))

    def _repr_html_(self) -> str:
        return str(report().notebook(self))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return dict(report().to_dict(self))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a report, a table or a figure, in the format of the file's extension."""
        report().write(self, path)

    def plot(self, name: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the main figure, for the measurand or output `name` if there are several."""
        axes: Axes = report().plot(self, name, ax)
        return axes
