"""GUM-style uncertainty propagation and interlaboratory comparisons, with explicit covariance."""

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
from gumlink.core import display as _display
from gumlink.core.arrays.array import QuantityArray, array
from gumlink.core.complex_numbers.quantities import ComplexQuantity, ComplexQuantityArray, polar
from gumlink.core.containers import join_pandas as _join_pandas
from gumlink.core.coverage import coverage_region
from gumlink.core.errors import Finding, GumlinkError, GumlinkWarning
from gumlink.core.implicit import solve
from gumlink.core.operations import correlation, covariance, from_ufloat, mean, to_ufloat
from gumlink.core.quantity import Quantity
from gumlink.core.regions import Region
from gumlink.core.sampling.run import MonteCarlo, monte_carlo
from gumlink.core.version import __version__
from gumlink.core.wrapping.function import function
from gumlink.files import pickles as _pickles
from gumlink.files.archive import load, save
from gumlink.files.check import check
from gumlink.files.comparison_file import read_comparison
from gumlink.files.model_file import read_model
from gumlink.files.starters import copy_examples, write_starter
from gumlink.tables.budget_file import read_budget


def _presenter() -> _display.Presenter:
    from gumlink.report import present

    return present


_display.bind(_presenter)
_pickles.keep_released_names()
_join_pandas()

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
