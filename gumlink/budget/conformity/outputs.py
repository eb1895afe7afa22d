"""The conformity of a quantity or an output, asked for in Python."""

from __future__ import annotations

import warnings
from dataclasses import replace

from gumlink.budget.conformity.decision import Conformity, assess
from gumlink.budget.conformity.intervals import Limits
from gumlink.budget.conformity.laws import has_unsampled_dof
from gumlink.budget.conformity.specification import Specification
from gumlink.budget.conformity.stated import Limit, Stated
from gumlink.budget.conformity.wording import chance
from gumlink.budget.evaluation import Settings, evaluate_outputs
from gumlink.budget.result import Measurand, Output
from gumlink.core.errors import Finding, GumlinkError, GumlinkWarning
from gumlink.core.first_order import FirstOrder
from gumlink.core.quantity import Quantity, node_of
from gumlink.core.sampling.run import Trials

_PROBE_TRIALS = 20_000
_PROBE_GAP = 0.02  # nearly six times the largest standard error of the probe's probability
# These speak of first order, and do not touch a decision that is made by Monte Carlo.
_OF_FIRST_ORDER = ("not-validated", "first-order-unreliable", "first-order-undefined")


def conformity(
    y: Quantity | Output,
    lower: Limit = None,
    upper: Limit = None,
    *,
    guard: float | None = None,
    min_probability: float | None = None,
    acceptance: Limits | None = None,
    consumer_risk: float | None = None,
    process: Quantity | None = None,
    k: float | None = None,
    trials: Trials = 0,
    seed: int | None = None,
    unit: str = "",
) -> Conformity:
    """Whether a result conforms to a tolerance, and how probably (JCGM 106).

    `y` is a quantity, or an output of an evaluated budget or model. `lower` and `upper` are the
    tolerance limits, in its unit or as text such as "12.5 mV"; one may be left out. An item is
    accepted if its value is within the tolerance (simple acceptance), unless a rule is given:

    `guard`: a guard band, as a multiple of U = `k` u (k is 2 by default). A negative one widens
    the acceptance interval (guarded rejection).
    `min_probability`: the least probability of conformity that is accepted.
    `acceptance`: agreed acceptance limits (lower, upper).
    `consumer_risk`: the largest global consumer's risk, for items from `process` (see `risk`).

    The probability is from first order, with the effective dof; or with `trials` (and `seed`),
    from Monte Carlo. `unit` is that of the quantity. An output brings its own k, trials
    and unit.

    Returns a `Conformity`, with `probability`, `decision`, `acceptance` and `statement`.

    >>> viscosity = gl.normal(13.6, 1.8, name="viscosity")
    >>> found = gl.conformity(viscosity, lower=12.5, upper=16.3)
    >>> round(found.probability, 2), found.decision
    (0.66, 'pass')
    >>> gl.conformity(viscosity, upper=16.3, min_probability=0.95).decision
    'fail'
    """
    stated = Stated(lower, upper, guard, min_probability, acceptance, consumer_risk, process)
    if isinstance(y, Output):
        if (k, trials, seed, unit) != (None, 0, None, ""):
            raise GumlinkError("an output has its own k, trials, seed and unit")
        found = assess(y, stated.in_unit(y.unit))
    elif isinstance(y, Quantity):
        found = _of_quantity(y, unit, stated.in_unit(str(unit)), Settings(trials, seed, k))
    else:
        raise GumlinkError(
            f"conformity takes one quantity, such as gl.normal(value, u), not {type(y).__name__}"
        )
    for finding in found.findings:
        warnings.warn(finding.message, GumlinkWarning, stacklevel=2)
    return found


def _of_quantity(y: Quantity, unit: str, wanted: Specification, settings: Settings) -> Conformity:
    measurand = Measurand(y.name or "the result", y, str(unit))
    result = evaluate_outputs(measurand.name, [measurand], settings)
    warned = [finding for finding in result.findings if finding.severity == "warning"]
    if settings.trials != 0:
        found = assess(result.outputs[0], replace(wanted, method="monte-carlo"))
        warned = [finding for finding in warned if finding.code not in _OF_FIRST_ORDER]
    else:
        found = assess(result.outputs[0], wanted)
        warned = warned or _doubts(measurand, found)
    return replace(found, findings=(*warned, *found.findings))


def _doubts(measurand: Measurand, found: Conformity) -> list[Finding]:
    """A short Monte Carlo run, where an input's shape may make the result far from normal."""
    first_order = FirstOrder([node_of(measurand.quantity)])
    shapes = {source.distribution.name for source, c in first_order.components(0) if c}
    if shapes <= {"normal", "t"} or has_unsampled_dof(first_order):
        return []
    output = evaluate_outputs("", [measurand], Settings(_PROBE_TRIALS, 1)).outputs[0]
    sampled = assess(output, Specification(*found.tolerance)).probabilities.get("monte-carlo")
    if sampled is None or abs(sampled - found.probability) <= _PROBE_GAP:
        return []
    message = (
        f"the result is not normally distributed: first order gives a probability of conformity "
        f"of {chance(found.probability)}, but Monte Carlo about {100 * sampled:.0f} %; give trials"
    )
    return [Finding("first-order-unreliable", "warning", measurand.name, message)]
