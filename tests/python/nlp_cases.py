"""Small nonlinear problems with known solutions, and ways to disguise them."""

from dataclasses import dataclass, field, replace

import activeset
import numpy as np

INF = np.inf
ENGINES = {"dense": activeset.NLPControl, "sparse": activeset.SparseControl}


def complex_step(function):
    """The derivative of an analytic function, to rounding error."""
    return lambda x: np.array([np.imag(function(x + 1e-40j * e)) * 1e40 for e in np.eye(len(x))]).T


@dataclass(frozen=True)
class Case:
    fun: object
    x0: object
    solution: object = None
    con: object = None
    bounds: dict = field(default_factory=dict)

    def arguments(self, derivatives=1):
        given = {"fun": self.fun, "x0": self.x0, **self.bounds}
        if self.con:
            given["con"] = self.con
        if derivatives:
            given["grad"] = complex_step(self.fun)
        if derivatives and self.con:
            given["jac"] = complex_step(self.con)
        if derivatives == 2:
            given["hess"] = self.hessian
        return given

    def hessian(self, x, weights):
        slope = complex_step(lambda z: self.fun(z) + (weights @ self.con(z) if self.con else 0))
        h = np.array([slope(x + e) - slope(x - e) for e in 1e-5 * np.eye(len(x))]) / 2e-5
        return (h + h.T) / 2

    def solve(self, engine="dense", derivatives=1, options=None, **more):
        given = self.arguments(derivatives) | {"control": ENGINES[engine](**options or {})} | more
        return activeset.solve_nlp(given.pop("fun"), given.pop("x0"), **given)

    def with_objective(self, factor=1.0, shift=0.0):
        return replace(self, fun=lambda x: factor * self.fun(x) + shift)

    def with_rows(self, index, factor):
        """Linear and nonlinear constraint k become `factor[k]` times the old ones at `index[k]`."""
        bounds, con = dict(self.bounds), self.con
        if con:
            m = len(con(np.asarray(self.x0, float)))
            rows, times = index(m), factor(len(index(m)))
            con = lambda x: times * self.con(x)[rows]  # noqa: E731
            for name in {"nlin_lower", "nlin_upper"} & set(bounds):
                bounds[name] = times * np.broadcast_to(bounds[name], m)[rows]
        if "a" in bounds:
            count = len(bounds["a"])
            picked, scale = index(count), factor(len(index(count)))
            bounds["a"] = scale[:, None] * np.asarray(bounds["a"])[picked]
            for name in {"lin_lower", "lin_upper"} & set(bounds):
                bounds[name] = scale * np.broadcast_to(bounds[name], count)[picked]
        return replace(self, con=con, bounds=bounds)

    def with_units(self, unit):
        """The variables become x / unit."""
        bounds = {k: np.asarray(v) / unit if k.startswith("x_") else v for k, v in self.bounds.items()}
        if "a" in bounds:
            bounds["a"] = bounds["a"] * unit
        con = self.con and (lambda z: self.con(z * unit))
        return Case(lambda z: self.fun(z * unit), self.x0 / unit, self.solution / unit, con, bounds)


def _hs74_constraints(x):
    return np.array(
        [
            1000 * (np.sin(-x[2] - 0.25) + np.sin(-x[3] - 0.25)) - x[0],
            1000 * (np.sin(x[2] - 0.25) + np.sin(x[2] - x[3] - 0.25)) - x[1],
            1000 * (np.sin(x[3] - 0.25) + np.sin(x[3] - x[2] - 0.25)),
        ]
    )


HS71 = Case(
    lambda x: x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
    [1.0, 5, 5, 1],
    [1, 4.74299963, 3.82114998, 1.37940829],
    lambda x: np.array([x @ x, np.prod(x)]),
    {"x_lower": 1, "x_upper": 5, "nlin_lower": [40, 25], "nlin_upper": [40, INF]},
)
HS74 = Case(
    lambda x: 3 * x[0] + 1e-6 * x[0] ** 3 + 2 * x[1] + 2e-6 / 3 * x[1] ** 3,
    [0.0, 0, 0, 0],
    [679.94532, 1026.06713, 0.11887637, -0.39623355],
    _hs74_constraints,
    {
        "x_lower": [0, 0, -0.55, -0.55],
        "x_upper": [1200, 1200, 0.55, 0.55],
        "a": np.array([[0, 0, -1.0, 1], [0, 0, 1, -1]]),
        "lin_lower": -0.55,
        "nlin_lower": [-894.8, -894.8, -1294.8],
        "nlin_upper": [-894.8, -894.8, -1294.8],
    },
)
ROSENBROCK = Case(lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, [-1.2, 1], [1, 1])
HS43 = Case(
    lambda x: x @ x + x[2] ** 2 - 5 * x[0] - 5 * x[1] - 21 * x[2] + 7 * x[3],
    [0.0, 0, 0, 0],
    [0, 1, 2, -1],
    lambda x: np.array(
        [
            x @ x + x[0] - x[1] + x[2] - x[3],
            x @ x + x[1] ** 2 + x[3] ** 2 - x[0] - x[3],
            2 * x[0] ** 2 + x[1] ** 2 + x[2] ** 2 + 2 * x[0] - x[1] - x[3],
        ]
    ),
    {"nlin_upper": [8, 10, 5]},
)
HS35 = Case(
    lambda x: 9 - x @ [8, 6, 4] + x @ (x * [2, 2, 1]) + 2 * x[0] * (x[1] + x[2]),
    [0.5, 0.5, 0.5],
    [4 / 3, 7 / 9, 4 / 9],
    bounds={"x_lower": 0, "a": np.array([[1.0, 1, 2]]), "lin_upper": 3},
)
BOWL = Case(
    lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2 + np.exp(x[0] + x[1] + 1) - x[0] - x[1], [0.0, 0], [1, -2]
)
CASES = {"hs71": HS71, "hs74": HS74, "rosenbrock": ROSENBROCK, "hs43": HS43, "hs35": HS35, "bowl": BOWL}


class Spy:
    """Wraps the functions among some arguments, and keeps the points at which each is called."""

    def __init__(self, arguments):
        self.points = {name: [] for name, value in arguments.items() if callable(value)}
        self.arguments = arguments | {name: self._wrap(name, arguments[name]) for name in self.points}

    def _wrap(self, name, function):
        def spied(x, *rest):
            self.points[name].append(x.copy())
            return function(x, *rest)

        return spied

    def everywhere(self):
        return np.array([x for points in self.points.values() for x in points])


def assert_kkt(case, result, tolerance=1e-5):
    """The first-order conditions hold at the result, by the case's own derivatives."""
    x, bounds = result.x, case.bounds
    a = np.asarray(bounds.get("a", np.empty((0, len(x)))))
    c, jac = (case.con(x), complex_step(case.con)(x)) if case.con else (np.empty(0), a[:0])
    g = complex_step(case.fun)(x)
    residual = g - result.x_lambda - a.T @ result.lin_lambda - jac.T @ result.nlin_lambda
    assert abs(residual).max() <= tolerance * max(1, abs(g).max())
    for kind, values in (("x", x), ("lin", a @ x), ("nlin", c)):
        above = values - np.asarray(bounds.get(f"{kind}_lower", -INF))
        below = np.asarray(bounds.get(f"{kind}_upper", INF)) - values
        force = getattr(result, f"{kind}_lambda")
        assert (np.minimum(above, below) >= -1e-7).all()
        assert (above[force > 0] <= 1e-6).all()
        assert (below[force < 0] <= 1e-6).all()
