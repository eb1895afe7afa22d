"""From points and a model to a curve."""

from __future__ import annotations

import inspect
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from gumlink.budget.fitting import quality, solver
from gumlink.budget.fitting.curve import Curve, Labels
from gumlink.budget.fitting.opaque import Opaque
from gumlink.budget.fitting.points import Points, Value, estimates, values_of
from gumlink.budget.fitting.readings import Scatter, residual_sd, warn
from gumlink.budget.fitting.refit import Refit
from gumlink.budget.fitting.shapes import Polynomial, Shape, traced
from gumlink.budget.fitting.solver import Problem, State
from gumlink.budget.inputs import series_of
from gumlink.core.containers import by_name, check_paired
from gumlink.core.covariance import independent_parts
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, choice, finite
from gumlink.core.first_order import effective_dof
from gumlink.core.graph import linear
from gumlink.core.quantity import Quantity, apply_procedure, node_of, nodes_of
from gumlink.core.sampling.run import whole_number
from gumlink.core.source import Origin, new_identity

DEGREE = 20
PARAMETERS = 50
WEIGHTS = ("full", "diagonal")
_TERMS = ("level", "slope", "curvature")

Guess = Sequence[float] | Mapping[str, float]


@dataclass(frozen=True)
class Form:
    """What is fitted. A polynomial's parameters are the coefficients of powers of (x − x0)."""

    shape: Shape
    names: tuple[str, ...]
    guess: Array
    givens: tuple[Quantity, ...] = ()
    x0: float = 0.0
    equation: str = ""


def fit(
    x: Iterable[Value],
    y: Iterable[Value],
    degree: int | None = None,
    *,
    model: Callable[..., Any] | None = None,
    guess: Guess | None = None,
    x0: float = 0.0,
    weights: str = "full",
    name: str = "curve",
) -> Curve:
    """A least-squares curve, whose parameters stay functions of its data.

    `x` and `y` are lists, arrays or columns, of numbers or of quantities. The curve is a
    polynomial of `degree` (1 by default) in x − `x0`; or any `model(x, a, b, ...)`, from a
    `guess` that is a value for each parameter, in order or by name.

    If the y have uncertainties, the points are weighted by their full covariance, in x and y,
    and nothing is rescaled by χ². `weights="diagonal"` leaves correlations out of the weights,
    as ISO 6143 does, but still propagates them. If the y are plain numbers, or have only errors
    in common, their scatter is taken from the residuals. Either way, a source that is in the data
    stays in every result, and Monte Carlo fits again in each trial. `name` labels the budgets.

    Returns a `Curve`: call it, or use its `parameters`, `predict` and `inverse`.

    >>> stock = gl.normal(1, "0.5 %", name="stock")
    >>> curve = gl.fit([stock * c for c in (1, 2, 3, 4)], [0.21, 0.39, 0.61, 0.79])
    >>> curve.parameters
    (0.010 ± 0.015, 0.1960 ± 0.0057)
    >>> curve.inverse([0.50, 0.52])
    2.551 ± 0.057
    >>> decay = gl.fit([0, 1, 2, 3], [8.1, 3.9, 2.1, 1.0], model=lambda t, a, k: a * np.exp(-k * t),
    ...                guess=(10, 1))
    >>> decay.names, decay.parameters[1]
    (('a', 'k'), 0.699 ± 0.019)
    """
    if not isinstance(weights, str):
        raise GumlinkError(
            'weights is "full" or "diagonal"; the weights themselves follow from the points\' '
            "uncertainties, so pass gl.normal(y, u) for y"
        )
    check_paired({"x": x, "y": y})
    points = Points(values_of(x, "x"), values_of(y, "y"))
    if model is None and guess is None:
        form = polynomial(points, 1 if degree is None else degree, x0)
    elif degree is not None or x0 != 0:
        raise GumlinkError("degree and x0 are for a polynomial, and do not go with model or guess")
    elif not callable(model) or guess is None:
        raise GumlinkError("give both model, a function such as lambda x, a, b: ..., and guess")
    else:
        form = function(points, model, guess)
        _check_pointwise(model, form, estimates(points.x))
    curve = fitted(points, form, weights, str(name))
    warn(curve.findings)
    return curve


def _enough(points: Points, parameters: int) -> None:
    least = parameters + (not points.state_their_scatter)
    if len(points.x) < least:
        why = ", and one for the scatter" * (least > parameters)
        raise GumlinkError(
            f"at least {least} points are needed (one for each parameter{why}), not {len(points.x)}"
        )


def polynomial(points: Points, degree: int, x0: float) -> Form:
    degree, x0 = whole_number(degree, "the degree", 0, DEGREE), finite(x0, "x0")
    _enough(points, degree + 1)
    x = estimates(points.x)
    if len(np.unique(x)) <= degree:
        raise GumlinkError(
            f"a polynomial of degree {degree} needs at least {degree + 1} different x values, "
            f"not {len(np.unique(x))}"
        )
    names = tuple(f"b{power}" for power in range(degree + 1))
    return Form(Polynomial.over(x, degree), names, np.zeros(degree + 1), x0=x0)


def function(points: Points, model: Callable[..., Any], guess: Guess) -> Form:
    names, start = _named(model, guess)
    whole_number(len(names), "the number of parameters", 1, PARAMETERS)
    _enough(points, len(names))
    x = estimates(points.x)
    try:
        found = traced(model, float(x[np.argmax(np.abs(x))]), start.tolist())
    except (AttributeError, IndexError, TypeError, ValueError):  # it needs numbers, not quantities
        found = None
    try:
        with np.errstate(all="ignore"):
            shape, givens = found or (Opaque.of(model, x, start), [])
            return Form(shape, names, start, tuple(givens))
    except (AttributeError, IndexError, TypeError) as error:
        raise GumlinkError(
            f"the model must give one number from one x and its {len(names)} parameters: {error}"
        ) from None


@np.errstate(all="ignore")
def _check_pointwise(model: Callable[..., Any], form: Form, x: Array) -> None:
    """x - x.mean() is one thing for all the points together, and another for a later reading."""
    trial = np.where(form.guess == 0, 1e-3, form.guess)
    try:
        whole = model(x, *trial)
        together = np.asarray(whole.value if form.givens else whole, dtype=float)
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError):
        return
    apart = form.shape(x, [*trial, *estimates(form.givens)])
    size = np.max(np.abs(together), where=np.isfinite(together), initial=0.0)
    if together.shape == x.shape and np.any(np.abs(together - apart) > 1e-6 * size):
        raise GumlinkError(
            "the model's value at one x depends on the other x; work out their mean, or whatever "
            "it uses of them, beforehand"
        )


def _named(model: Callable[..., Any], guess: Guess) -> tuple[tuple[str, ...], Array]:
    try:
        signature = list(inspect.signature(model).parameters.values())[1:]
    except (TypeError, ValueError):
        signature = []
    own = [p.name for p in signature if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    if hasattr(guess, "items"):
        guesses = by_name(guess, "the guess")
        names = own[: len(guesses)] or list(guesses)
        if set(names) != set(guesses):
            raise GumlinkError(f"the guess must name the model's parameters: {', '.join(own)}")
        return tuple(names), series_of([guesses[name] for name in names], 1, "guesses")
    start = series_of(guess if isinstance(guess, Iterable) else [guess], 1, "guesses")
    return tuple(own[i] if own[i:] else f"b{i}" for i in range(len(start))), start


def fitted(
    points: Points, form: Form, weights: str, name: str, where: str = "", unit: str = ""
) -> Curve:
    """`fit`, for callers that report trouble as findings at `where`, and not as warnings.

    `unit` is that of y, as a label for budgets.
    """
    choice(weights, WEIGHTS, "weights")
    x, y, where = estimates(points.x), estimates(points.y), where or name
    origin = Origin(section=name, unit=unit)
    stated = points.weights(weights == "diagonal")
    problem = Problem(
        form.shape, x[:, None], y[:, None], estimates(form.givens), stated, form.names
    )
    state, dof = solver.minimise(problem, form.guess), len(x) - len(form.names)
    if points.state_their_scatter:
        s, scatter, pooled = math.nan, _own_scatter(points, origin), None
        chi_squared, p, gamma = quality.chi_squared_test(state, dof)
        findings = [
            *quality.poor_fit(chi_squared, dof, p, where),
            *quality.biased_by_a_factor(state, points, where),
        ]
        u_residuals = np.sqrt(stated.variances(state.slopes[0])[:, 0])
    else:
        s, chi_squared = residual_sd(state.residuals, dof, y), math.nan
        scatter = pooled = Scatter(s, dof, new_identity(), origin)
        p, gamma, u_residuals = math.nan, math.nan, np.full(len(x), s)
        findings = list(quality.counted_twice(state, points, where))
    coefficients = _coefficients(state, [*points.x, *points.y, *form.givens], pooled, name)
    parameters, root = _parameters(form, coefficients, state.factors[1] * (s if pooled else 1.0))
    shape = state.problem.shape
    with np.errstate(all="ignore"):
        residuals = y - shape(x, [*state.beta, *problem.givens])
    return Curve(
        name,
        tuple(q.named(own) for q, own in zip(parameters, form.names, strict=True)),
        form.names,
        dof,
        chi_squared,
        p,
        gamma,
        s,
        x,
        y,
        *points.u,
        residuals,
        u_residuals,
        root @ root.T,
        "ordinary" if pooled else weights,
        Labels(equation=form.equation or _written(form)),
        tuple(findings),
        shape,
        (*coefficients, *form.givens),
        scatter,
    )


def _written(form: Form) -> str:
    if not isinstance(form.shape, Polynomial):
        return f"f(x, {', '.join(form.names)})"
    x = f"(x {'-' if form.x0 > 0 else '+'} {abs(form.x0):.12g})" if form.x0 else "x"
    powers = ["", f" * {x}", *(f" * {x}**{power}" for power in range(2, len(form.names)))]
    return " + ".join(name + power for name, power in zip(form.names, powers, strict=False))


def _own_scatter(points: Points, origin: Origin) -> Scatter | None:
    """The part of u(y) that no other point shares, if it is the same for all of them."""
    rows = points.components
    uses = Counter(source.id for row in rows for source, _ in row)
    parts = [independent_parts([(s, c) for s, c in row if uses[s.id] == 1]) for row in rows]
    own = [math.hypot(*(u for u, _ in part)) for part in parts]
    if max(own) > min(own) * (1 + 1e-6):
        return None
    return Scatter(own[0], effective_dof(parts[0]), origin=origin)


def _coefficients(
    state: State, data: list[Value], scatter: Scatter | None, name: str
) -> list[Quantity]:
    """The fitted coefficients, as functions of whatever is uncertain."""
    problem, n = state.problem, len(state.xi)
    inputs = {i: value for i, value in enumerate(data) if _is_uncertain(value)}
    operands = list(inputs.values())
    if scatter is not None:
        known = _TERMS if problem.linear else ()
        terms = [known[i] if known[i:] else f"term {i + 1}" for i in range(len(state.beta))]
        operands += [scatter.around(0.0, f"{name}: {term}", n) for term in terms]
    s = scatter.s if scatter else None
    refit = Refit(
        name, problem.shape, estimates(data), tuple(inputs), problem.weights, state.beta, s
    )
    if not problem.linear or min(inputs, default=n) < n:
        return apply_procedure(refit, operands)
    # With exact x, a polynomial's coefficients are plain sums, which every evaluation is quick at.
    values, jacobian = refit.linearise(estimates(operands))
    return [_sum(value, operands, row) for value, row in zip(values, jacobian, strict=True)]


def _is_uncertain(value: Value) -> bool:
    return isinstance(value, Quantity) and node_of(value).op != "constant"


def _sum(value: float, terms: Sequence[Value], weights: Array) -> Quantity:
    """The weighted sum of the terms, plus whatever makes its value `value`."""
    offset = math.fsum([value, *(-weights * estimates(terms))])
    return Quantity(linear(float(value), tuple(nodes_of(terms)), tuple(weights.tolist()), offset))


def _parameters(
    form: Form, coefficients: list[Quantity], root: Array
) -> tuple[list[Quantity], Array]:
    """The coefficients as the user knows them, and likewise a square root of their covariance."""
    if not isinstance(form.shape, Polynomial):
        return coefficients, root
    exact = form.shape.about(form.x0)
    values = [
        sum(t * Fraction(a.value) for t, a in zip(row, coefficients, strict=True)) for row in exact
    ]
    try:
        matrix = np.array(exact, dtype=float)
        found = [_sum(float(v), coefficients, row) for v, row in zip(values, matrix, strict=True)]
    except OverflowError:
        raise GumlinkError("the polynomial's parameters overflow; set x0, or scale x") from None
    return found, matrix @ root
