"""Keeps released pickles loading, although they name modules whose classes have since moved."""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType

# Each module that a released pickle may name, and the modules that now hold its classes.
_MOVED = {
    "budget.provenance": ("core.provenance",),
    "core.inputs": ("budget.line_fit",),
    "comparison.description": ("comparison.declared.description", "comparison.declared.entries"),
    "comparison.dataset": ("comparison.declared.dataset",),
    "comparison.sharing": ("comparison.declared.sharing", "comparison.declared.parts"),
    "comparison.allowances": ("comparison.model.allowances",),
    "comparison.consensus": ("comparison.model.consensus",),
    "comparison.equation": ("comparison.model.equation",),
    "comparison.least_squares": ("comparison.model.least_squares",),
    "comparison.modelled": ("comparison.model.modelled",),
    "comparison.burns": ("comparison.checks.burns",),
    "comparison.closed_form": ("comparison.model.forms",),
    "comparison.reconciliation": ("comparison.checks.reconciliation",),
    "comparison.simulation": ("comparison.checks.simulation",),
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        homes = () if name.startswith("__") else _MOVED[self.__name__.removeprefix("gumlink.")]
        for home in homes:
            if hasattr(module := import_module(f"gumlink.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def keep_released_names() -> None:
    """pickle looks a module up in `sys.modules` first, so an entry there is all that it needs."""
    for name in _MOVED:
        sys.modules[f"gumlink.{name}"] = _Moved(f"gumlink.{name}")
