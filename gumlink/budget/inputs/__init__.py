"""Input quantities: Type B from a stated uncertainty, Type A from observations."""

from gumlink.budget.inputs.correlated import correlate, from_covariance, from_samples, joined
from gumlink.budget.inputs.observed import series_of, simultaneous, type_a
from gumlink.budget.inputs.stated import (
    arcsine,
    curvilinear_trapezoid,
    from_distribution,
    normal,
    rectangular,
    student_t,
    trapezoidal,
    triangular,
    type_b,
)

__all__ = [
    "arcsine",
    "correlate",
    "curvilinear_trapezoid",
    "from_covariance",
    "from_distribution",
    "from_samples",
    "joined",
    "normal",
    "rectangular",
    "series_of",
    "simultaneous",
    "student_t",
    "trapezoidal",
    "triangular",
    "type_a",
    "type_b",
]
