"""Drift with a reference, links, a parent, least squares and loops, against a model in GTC."""

import GTC
import numpy as np
import pytest

import gumlink as gl

TYPES = {  # Type A and Type B, as plain fractions or in the unit of the results
    "P": (3e-4, 1e-3),
    "K": (5e-4, 1.5e-3),
    "A": (4e-4, 2e-3),
    "B": (6e-4, 2.5e-3),
    "REF": (2e-4, 8e-4),
}
LINES = {"a": (4.0, 0.01), "b": (7.0, -0.006)}  # each instrument's level, and its change a year


class Model:
    """P is the pilot. Each laboratory's Type B is one source in everything that it measures."""

    def __init__(self, equivalence):
        self.equivalence, self.ratio = equivalence, equivalence == "ratio"
        self.unity, self.rng = float(self.ratio), np.random.default_rng(3)
        self.fixed = {name: GTC.ureal(self.unity, b) for name, (_, b) in TYPES.items()}

    def times(self, *factors):
        return np.prod(factors) if self.ratio else sum(factors)

    def over(self, a, b):
        return a / b if self.ratio else a - b

    def occasion(self, name):
        return self.times(self.fixed[name], GTC.ureal(self.unity, TYPES[name][0]))

    def measure(self, j, occasions):
        """The rows of one instrument, and each laboratory's result corrected for its drift."""
        (level, slope), rng = LINES[j], self.rng
        t = {n: rng.uniform(2020, 2022, 5 if n == "P" else 1) for n in occasions}
        y = {n: level * rng.normal(1 + slope * (t[n] - 2021), 0.0006) for n in t}
        elapsed = t["P"] - t["P"].mean()
        b, a = np.polyfit(elapsed, y["P"], 1)
        s = np.std(y["P"] - a - b * elapsed, ddof=2)
        b, x = GTC.ureal(b, s / np.linalg.norm(elapsed)), {}
        for n, occasion in occasions.items():
            unstable = GTC.ureal(self.unity, s / len(t[n]) ** 0.5 / (a if self.ratio else 1))
            corrected = float(y[n].mean()) - b * float(t[n].mean() - t["P"].mean())
            x[n, j] = self.times(corrected, occasion, unstable)
        rows = [
            gl.Result(n, value, instrument=j, date=date)
            for n in t
            for date, value in zip(t[n], y[n], strict=True)
        ]
        return rows, x

    def comparison(self, rows, links=(), method=None, **options):
        figures = {
            name: [f"{100 * u} %" if self.ratio else u for u in TYPES[name]]
            for name in {*(row.lab for row in rows), options.get("reference", "P")}
        }
        labs = [gl.Laboratory(n, type_a=a, type_b=b) for n, (a, b) in figures.items()]
        choices = {"drift": "linear", "u_transfer": "stability"}
        choices |= {"u_link": "budget"} if links else {}
        method = gl.Method(equivalence=self.equivalence, **choices, **method or {})
        return gl.Comparison(rows, labs, links, pilot="P", method=method, **options)

    def assert_gives(self, comparison, R, measurand=None):
        result = comparison.evaluate(trials=0).measurand(measurand)["A"]
        assert (result.D, result.u) == pytest.approx((R.x - self.unity, R.u))
        rows = comparison.simulate(3000).rows
        covered = [row.coverage for row in rows if row.lab == "A" and row.method != "burns"]
        assert 0.94 < min(covered) <= max(covered) < 0.97


def least_squares(y, X):
    V, X = np.array([[GTC.get_covariance(a, b) for b in y] for a in y]), np.array(X, float)
    weights = np.linalg.solve(X.T @ np.linalg.solve(V, X), np.linalg.solve(V, X).T)
    return [sum(w * q for w, q in zip(row, y, strict=True)) for row in weights.tolist()]


@pytest.fixture(params=["ratio", "difference"])
def model(request):
    return Model(request.param)


def two_instruments(model):
    occasions = {name: model.occasion(name) for name in "PKAB"}
    rows, x = model.measure("a", occasions)
    more, y = model.measure("b", {name: occasions[name] for name in "PKA"})
    return rows + more, x | y


def test_a_reference_that_takes_part(model):
    rows, x = two_instruments(model)
    R = sum(model.over(x["A", j], x["K", j]) for j in "ab") / 2
    model.assert_gives(model.comparison(rows, reference="K"), R)


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize("parent", [False, True])
def test_links(model, parent, fitted):
    rows, x = two_instruments(model)
    if parent:
        above, key = model.measure("a", {name: model.occasion(name) for name in ("P", "K", "REF")})
        (reference,) = least_squares(list(key.values()), [[1]] * 3)
        R_k = {k: model.over(key[k, "a"], reference) for k in "PK"}
        links, options = [gl.Link(k) for k in R_k], {"parent": model.comparison(above)}
    else:
        reference, offsets = model.occasion("REF"), {"P": 0.001, "K": 0.002}
        R_k = {
            k: model.over(model.times(model.unity + d, model.occasion(k)), reference)
            for k, d in offsets.items()
        }
        links = [gl.Link(k, **{model.equivalence: R.x}) for k, R in R_k.items()]
        options = {"reference": "REF"}
    R = sum(model.times(model.over(x["A", j], x[k, j]), R_k[k]) for j in "ab" for k in R_k) / 4
    if fitted:
        y = x | {(k, ""): R for k, R in R_k.items()}
        X = [[name in key for name in "APKBab"] for key in y]
        bias = least_squares([GTC.log(q) if model.ratio else q for q in y.values()], X)[0]
        R = GTC.exp(bias) if model.ratio else bias
    method = {"links": "least-squares" if fitted else "mean"}
    model.assert_gives(model.comparison(rows, links, method, **options), R)


def test_joined_loops(model):
    rows, x = model.measure("a", {name: model.occasion(name) for name in "PKA"})
    more, y = model.measure("b", {name: model.occasion(name) for name in "PKB"})
    x |= y
    reference = least_squares(list(x.values()), [[j in key for j in "ab"] for key in x])[0]
    comparison = model.comparison(rows + more, method={"loops": "joined"})
    model.assert_gives(comparison, model.over(x["A", "a"], reference), "a")
