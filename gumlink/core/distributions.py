"""The shapes of error. Each is centred on zero and is scaled by the source's u."""

from __future__ import annotations

import math
import re
from collections.abc import Sized
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gumlink.core.errors import GumlinkError, choice

Array = NDArray[np.float64]

SHAPES = (
    "normal",
    "rectangular",
    "triangular",
    "trapezoidal",
    "curvilinear-trapezoid",
    "arcsine",
    "t",
)
_SYNONYMS = {
    "gaussian": "normal",
    "gauss": "normal",
    "n": "normal",
    "norm": "normal",
    "uniform": "rectangular",
    "rect": "rectangular",
    "rectangle": "rectangular",
    "r": "rectangular",
    "triangle": "triangular",
    "tri": "triangular",
    "trapezoid": "trapezoidal",
    "u": "arcsine",
    "u-shaped": "arcsine",
    "u-shape": "arcsine",
    "arc-sine": "arcsine",
    "student": "t",
    "student-t": "t",
    "student's-t": "t",
}


def shape_name(text: str) -> str:
    """The standard name of a distribution, from any of its usual spellings."""
    name = re.sub(r"[\s_-]+", "-", text.strip().casefold().rstrip("."))
    name = name.removesuffix("-distribution")
    name = _SYNONYMS.get(name, name)
    choice(name, SHAPES, "distribution")
    return name


@dataclass(frozen=True, slots=True)
class Distribution:
    """A shape with standard deviation 1 (JCGM 101, 6.4), except t, whose scale is 1.

    `parameter` is beta (top over base) for a trapezoid, d over the half-width for a curvilinear
    trapezoid, and the degrees of freedom for t. The shape "scipy" wraps a scipy.stats
    distribution together with its mean and standard deviation.
    """

    name: str
    parameter: float = 0.0
    scipy: tuple[Any, float, float] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.scipy is None:
            choice(self.name, SHAPES, "distribution")
        if self.name == "trapezoidal" and not 0 <= self.parameter <= 1:
            raise GumlinkError("beta, the top of a trapezoid over its base, must be from 0 to 1")
        if self.name == "curvilinear-trapezoid" and not 0 <= self.parameter <= 1:
            raise GumlinkError("d, the inexactness of the limits, must be from 0 to the half-width")
        if self.name == "t" and not 0 < self.parameter < math.inf:
            raise GumlinkError("a t distribution needs a finite dof")

    @property
    def divisor(self) -> float:
        """The half-width over the standard deviation."""
        match self.name:
            case "rectangular":
                return math.sqrt(3)
            case "triangular":
                return math.sqrt(6)
            case "arcsine":
                return math.sqrt(2)
            case "trapezoidal":
                return math.sqrt(6 / (1 + self.parameter**2))
            case "curvilinear-trapezoid":
                return 1 / math.sqrt(1 / 3 + self.parameter**2 / 9)
        raise GumlinkError(f"a {self.name} distribution has no half-width; give u, or U with k")

    def skewness_and_excess(self) -> tuple[float, float]:
        """The standardised third moment, and the fourth less 3. Not finite if there is none."""
        if self.scipy is not None:
            frozen = self.scipy[0]
            if hasattr(frozen, "stats"):
                skewness, excess = frozen.stats(moments="sk")
                return float(skewness), float(excess)
            return float(frozen.skewness()), float(frozen.kurtosis()) - 3
        square = self.parameter**2
        match self.name:
            case "normal":
                return 0.0, 0.0
            case "t":
                return 0.0, 6 / (self.parameter - 4) if self.parameter > 4 else math.inf
            case "arcsine":
                return 0.0, -1.5
            case "triangular" | "trapezoidal":
                fourth = (1 + square + square**2) / 15
            case _:  # a rectangle whose half-width is itself rectangular, or exact
                fourth = (1 + 2 * square + square**2 / 5) / 5
        return 0.0, fourth * self.divisor**4 - 3

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Random errors. The samplers have quicker ways to normal and rectangular ones."""
        match self.name:
            case "t":
                return rng.standard_t(self.parameter, size)
            case "triangular" | "trapezoidal":  # JCGM 101, 6.4.4.4
                beta = self.parameter
                values = (1 + beta) * rng.random(size) + (1 - beta) * rng.random(size)
                return self.divisor * (values - 1)
            case "curvilinear-trapezoid":  # JCGM 101, 6.4.3.4
                half_width = self.divisor * (1 + self.parameter * (2 * rng.random(size) - 1))
                return half_width * (2 * rng.random(size) - 1)
        if self.scipy is not None and hasattr(self.scipy[0], "rvs"):
            frozen, mean, sd = self.scipy
            return np.asarray((frozen.rvs(size=size, random_state=rng) - mean) / sd, dtype=float)
        return self.quantile(rng.random(size))

    def quantile(self, p: Array) -> Array:
        """The inverse of the distribution function."""
        if self.scipy is not None:
            frozen, mean, sd = self.scipy
            return np.asarray((_inverse(frozen)(p) - mean) / sd, dtype=float)
        if self.name in ("normal", "t"):
            from scipy import special

            values = (
                special.ndtri(p) if self.name == "normal" else special.stdtrit(self.parameter, p)
            )
            return np.asarray(values, dtype=float)
        centred = 2 * p - 1
        if self.name == "arcsine":
            return _sine(centred, self.divisor)
        if self.name in ("triangular", "trapezoidal"):
            return self.divisor * np.copysign(_trapezoid(np.abs(centred), self.parameter), centred)
        if self.name == "curvilinear-trapezoid" and self.parameter > 0:
            return self.divisor * np.copysign(
                _curvilinear(np.abs(centred), self.parameter), centred
            )
        return self.divisor * centred


def _inverse(frozen: Any) -> Any:
    """The quantile function, which scipy's two kinds of distribution name differently."""
    return frozen.ppf if hasattr(frozen, "ppf") else frozen.icdf


def _sine(x: Array, amplitude: float) -> Array:
    """sin(πx/2) for |x| ≤ 1 by its series, which is right to rounding and quicker than np.sin."""
    square, total = x * x, np.zeros_like(x)
    for n in range(21, 0, -2):
        total += amplitude * (-1) ** (n // 2) * (math.pi / 2) ** n / math.factorial(n)
        total *= square if n > 1 else x
    return total


def _trapezoid(mass: Array, beta: float) -> Array:
    """The x for which [-x, x] holds `mass` of a trapezoid of half-width 1."""
    on_top = mass * (1 + beta) / 2
    return np.where(on_top <= beta, on_top, 1 - np.sqrt((1 - mass) * (1 - beta**2)))


def _curvilinear(mass: Array, d: float) -> Array:
    """As `_trapezoid`. The distribution function has no closed inverse, so it is tabulated."""
    x = np.linspace(max(1 - d, 1e-12), 1 + d, 4097)
    held = (x * np.log((1 + d) / x) + x - (1 - d)) / (2 * d)
    return np.asarray(np.interp(mass, np.append(0.0, held), np.append(0.0, x)))


def from_scipy(frozen: Any) -> tuple[Distribution, float, float]:
    """The shape, mean and standard deviation of a scipy.stats distribution."""
    if isinstance(frozen, Sized):
        raise GumlinkError(
            "these are samples, not a distribution: give them to from_samples if they are draws "
            "of the quantity, or to type_a if they are observations of it"
        )
    try:
        _inverse(frozen)
        mean = float(frozen.mean())
        sd = float(frozen.std() if hasattr(frozen, "std") else frozen.standard_deviation())
    except (AttributeError, TypeError):
        raise GumlinkError(
            "expected one scipy.stats distribution with its parameters, "
            "such as scipy.stats.gamma(3, scale=0.1)"
        ) from None
    if not (math.isfinite(mean) and 0 < sd < math.inf):
        raise GumlinkError("the distribution has no finite mean and standard deviation")
    name = getattr(getattr(frozen, "dist", None), "name", type(frozen).__name__)
    return Distribution(f"scipy.{name}", scipy=(frozen, mean, sd)), mean, sd


NORMAL = Distribution("normal")
RECTANGULAR = Distribution("rectangular")
