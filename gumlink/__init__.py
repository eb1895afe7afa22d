"""GUM-style uncertainty propagation and interlaboratory comparisons, with explicit covariance.

Each public name is imported when it is first used, which keeps start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from gumlink.core import containers as _containers
from gumlink.core import display as _display
from gumlink.core import procedure as _procedure
from gumlink.core.version import __version__
from gumlink.files import pickles as _pickles

if TYPE_CHECKING:  # the same names as in _HOMES, for editors and type checkers
    from gumlink.budget.components import Budget, Component
    from gumlink.budget.conformity.decision import Conformity
    from gumlink.budget.conformity.outputs import conformity
    from gumlink.budget.conformity.risk import Risk, acceptance_limits, risk
    from gumlink.budget.convergence import convergence
    from gumlink.budget.fitting.curve import Curve
    from gumlink.budget.fitting.fit import fit
    from gumlink.budget.inputs import (
        arcsine,
        correlate,
        curvilinear_trapezoid,
        from_covariance,
        from_distribution,
        from_samples,
        normal,
        rectangular,
        simultaneous,
        student_t,
        trapezoidal,
        triangular,
        type_a,
    )
    from gumlink.budget.line_fit import fit_line
    from gumlink.budget.model import Model
    from gumlink.budget.result import BudgetResult
    from gumlink.comparison.comparison import Comparison
    from gumlink.comparison.declared.entries import Laboratory, Link, Method, Result
    from gumlink.comparison.results import ComparisonResult
    from gumlink.core.arrays.array import QuantityArray, array
    from gumlink.core.complex_numbers.quantities import ComplexQuantity, ComplexQuantityArray, polar
    from gumlink.core.coverage import coverage_region
    from gumlink.core.errors import Finding, GumlinkError, GumlinkWarning
    from gumlink.core.implicit import solve
    from gumlink.core.operations import correlation, covariance, from_ufloat, mean, to_ufloat
    from gumlink.core.quantity import Quantity
    from gumlink.core.regions import Region
    from gumlink.core.sampling.run import MonteCarlo, monte_carlo
    from gumlink.core.wrapping.function import function
    from gumlink.files.archive import load, save
    from gumlink.files.check import check
    from gumlink.files.comparison_file import read_comparison
    from gumlink.files.model_file import read_model
    from gumlink.files.starters import copy_examples, write_starter
    from gumlink.tables.budget_file import read_budget

_HOMES = {
    "budget.components": "Budget Component",
    "budget.conformity.decision": "Conformity",
    "budget.conformity.outputs": "conformity",
    "budget.conformity.risk": "Risk acceptance_limits risk",
    "budget.convergence": "convergence",
    "budget.fitting.curve": "Curve",
    "budget.fitting.fit": "fit",
    "budget.inputs": (
        "arcsine correlate curvilinear_trapezoid from_covariance from_distribution from_samples "
        "normal rectangular simultaneous student_t trapezoidal triangular type_a"
    ),
    "budget.line_fit": "fit_line",
    "budget.model": "Model",
    "budget.result": "BudgetResult",
    "comparison.comparison": "Comparison",
    "comparison.declared.entries": "Laboratory Link Method Result",
    "comparison.results": "ComparisonResult",
    "core.arrays.array": "QuantityArray array",
    "core.complex_numbers.quantities": "ComplexQuantity ComplexQuantityArray polar",
    "core.coverage": "coverage_region",
    "core.errors": "Finding GumlinkError GumlinkWarning",
    "core.implicit": "solve",
    "core.operations": "correlation covariance from_ufloat mean to_ufloat",
    "core.quantity": "Quantity",
    "core.regions": "Region",
    "core.sampling.run": "MonteCarlo monte_carlo",
    "core.wrapping.function": "function",
    "files.archive": "load save",
    "files.check": "check",
    "files.comparison_file": "read_comparison",
    "files.model_file": "read_model",
    "files.starters": "copy_examples write_starter",
    "tables.budget_file": "read_budget",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

__all__ = [
    "Budget",
    "BudgetResult",
    "Comparison",
    "ComparisonResult",
    "ComplexQuantity",
    "ComplexQuantityArray",
    "Component",
    "Conformity",
    "Curve",
    "Finding",
    "GumlinkError",
    "GumlinkWarning",
    "Laboratory",
    "Link",
    "Method",
    "Model",
    "MonteCarlo",
    "Quantity",
    "QuantityArray",
    "Region",
    "Result",
    "Risk",
    "__version__",
    "acceptance_limits",
    "arcsine",
    "array",
    "check",
    "conformity",
    "convergence",
    "copy_examples",
    "correlate",
    "correlation",
    "covariance",
    "coverage_region",
    "curvilinear_trapezoid",
    "fit",
    "fit_line",
    "from_covariance",
    "from_distribution",
    "from_samples",
    "from_ufloat",
    "function",
    "load",
    "mean",
    "monte_carlo",
    "normal",
    "polar",
    "read_budget",
    "read_comparison",
    "read_model",
    "rectangular",
    "risk",
    "save",
    "simultaneous",
    "solve",
    "student_t",
    "to_ufloat",
    "trapezoidal",
    "triangular",
    "type_a",
    "write_starter",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'gumlink' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"gumlink.{_HOME_OF[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__


def _presenter() -> _display.Presenter:
    from gumlink.report import present

    return present


_display.bind(_presenter)
_procedure.bind(lambda: [import_module(f"gumlink.{module}") for module in _HOMES])
_pickles.keep_released_names()
_containers.join_pandas()
