"""What the evaluation of a budget or a measurement model gives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gumlink.core import contributions
from gumlink.core.contributions import Contribution
from gumlink.core.coverage import coverage_region
from gumlink.core.display import Presentable
from gumlink.core.distributions import Array
from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity
from gumlink.core.regions import Region

if TYPE_CHECKING:
    import pandas as pd

    from gumlink.budget.conformity.decision import Conformity
    from gumlink.budget.conformity.stated import Stated
    from gumlink.budget.fitting.curve import Curve


@dataclass(frozen=True)
class Measurand:
    """A quantity to report. `relative`: it comes from a relative table, so is shown in %."""

    name: str
    quantity: Quantity
    unit: str = ""
    equations: tuple[str, ...] = ()  # its own, then those that it uses
    relative: bool = False
    input_units: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sampled:
    """The Monte Carlo figures of one output, beside the first-order interval that they test."""

    mean: float
    u: float
    low: float
    high: float
    shortest: tuple[float, float]
    trials: int
    invalid: int
    probability: float
    digits: int
    first_order_interval: tuple[float, float]
    histogram: tuple[Array, Array] = field(repr=False, compare=False)
    # The distribution function: rising values, and the probability at or below each.
    distribution: tuple[Array, Array] | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Output:
    """`u` is NaN where first order is undefined, and `dof` where the effective dof are."""

    name: str
    value: float
    unit: str
    u: float
    dof: float
    k: float
    U: float
    probability: float | None
    second_order_u: float | None
    monte_carlo: Sampled | None
    relative: bool
    equations: tuple[str, ...]
    input_units: Mapping[str, str] = field(repr=False)
    contributions: tuple[Contribution, ...] = field(repr=False)
    quantity: Quantity = field(repr=False, compare=False)
    thermal: str = ""  # "temperature", "difference" or "either", for a result in K or °C
    conformity: Conformity | None = field(default=None, repr=False)
    specification: Stated | None = field(default=None, repr=False)  # the limits, as they were given

    @property
    def equation(self) -> str:
        """Its own equation as text; that of a table is empty."""
        return self.equations[0] if self.equations else ""

    def budget(self) -> pd.DataFrame:
        """The contributions and correlation terms, as `Quantity.budget` lists them."""
        return contributions.frame(self.contributions)


@dataclass(frozen=True, eq=False)
class BudgetResult(Presentable):
    """What `evaluate` returns for a budget or a model. Index it by an output's name.

    An output has `value`, `unit`, `u`, `dof`, `k`, `U`, `monte_carlo`, `budget()`, its `quantity`
    for further calculation, and its `conformity` if it has limits. `correlation` is that of the
    outputs, `curves` holds a model file's fits, and `findings` what to look at before signing.

    >>> result = gl.read_model("budgets/jcgm/h3-thermometer.toml").evaluate(trials=0)
    >>> round(result["b"].value, 4), round(result["b"].u, 4), result["b"].unit
    (-0.1494, 0.0041, 'K')
    """

    title: str
    outputs: tuple[Output, ...]
    correlation: Array
    findings: tuple[Finding, ...]
    seed: int | None
    files: tuple[InputFile, ...] = field(repr=False)
    curves: tuple[Curve, ...] = field(default=(), repr=False)

    def __getitem__(self, name: str) -> Output:
        for output in self.outputs:
            if output.name == name:
                return output
        raise GumlinkError(f'no output "{name}"{suggestion(name, (o.name for o in self.outputs))}')

    def __iter__(self) -> Iterator[Output]:
        return iter(self.outputs)

    def region(
        self,
        *names: str,
        probability: float = 0.95,
        shape: str = "ellipsoid",
        monte_carlo: bool = False,
    ) -> Region:
        """The coverage region of the outputs `names`, or of all, in their own units.

        `probability` and `shape` are as for `coverage_region`. With `monte_carlo` it comes from as
        many trials as this evaluation ran, with its seed.

        >>> inputs = {"a": gl.normal(1, 0.1), "b": gl.normal(2, 0.1)}
        >>> result = gl.Model(inputs, {"x": "a", "y": "a * b"}).evaluate(trials=0)
        >>> round(result.region("x", "y").k, 2)
        2.45
        """
        outputs = [self[name] for name in names] or list(self.outputs)
        sampled = outputs[0].monte_carlo
        if monte_carlo and sampled is None:
            raise GumlinkError("this evaluation ran no Monte Carlo; evaluate it with trials")
        trials = sampled.trials if monte_carlo and sampled else 0
        quantities = [output.quantity for output in outputs]
        return coverage_region(quantities, probability, shape=shape, trials=trials, seed=self.seed)

    def table(self) -> pd.DataFrame:
        """A DataFrame with one row for each output: its value, unit, u, dof, k and U.

        >>> gl.read_model("budgets/jcgm/h2-impedance.toml").evaluate(trials=0).table().shape
        (3, 6)
        """
        import pandas as pd

        columns = ["name", "value", "unit", "u", "dof", "k", "U"]
        rows = [[getattr(output, column) for column in columns] for output in self.outputs]
        return pd.DataFrame(rows, columns=columns).set_index("name")
