"""Published global optimisation problems, stated once in SymPy so that their derivatives are exact.

The bound-constrained ones begin with the Dixon-Szego set. The pooling problems are Haverly's. Those named
g01 to g24 are from the CEC 2006 set, here with their equalities exact.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
import sympy
from sympy import Abs, cos, exp, pi, sin, sqrt

X = sympy.symbols("x1:21", real=True)
x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13 = X[:13]


@dataclass
class Problem:
    """Minimise `objective` within `box`, subject to ``lower <= expression <= upper`` for each of `rows`."""

    name: str
    optimum: float
    box: Sequence[tuple[float, float]]
    objective: Any
    rows: Sequence[tuple[float, Any, float]] = ()

    def arguments(self, *, derivatives: bool) -> dict[str, Any]:
        """The keyword arguments of `activeset.multistart`, with the linear constraints as a matrix."""
        x = X[: len(self.box)]
        lower, upper = np.array(self.box, float).T
        given = {"fun": _function(x, self.objective), "x_lower": lower, "x_upper": upper}
        if derivatives:
            given["grad"] = _function(x, [self.objective.diff(v) for v in x])
        linear, nonlinear = [], []
        for low, row, high in self.rows:
            slopes = [row.diff(v) for v in x]
            if any(slope.free_symbols for slope in slopes):
                nonlinear.append((low, row, high, slopes))
            else:
                constant = float(row.subs(dict.fromkeys(x, 0)))
                linear.append((low - constant, slopes, high - constant))
        if linear:
            parts = (np.array(part, float) for part in zip(*linear, strict=True))
            given.update(zip(("lin_lower", "a", "lin_upper"), parts, strict=True))
        if nonlinear:
            low, rows, high, slopes = map(list, zip(*nonlinear, strict=True))
            given.update(
                con=_function(x, rows), nlin_lower=np.array(low, float), nlin_upper=np.array(high, float)
            )
            if derivatives:
                given["jac"] = _function(x, slopes)
        return given


def _function(x: Sequence[Any], value: Any) -> Callable[[Any], Any]:
    """Scalar Python code, as quick as it gets without a compiler. It is NaN where it would divide by zero."""
    is_array = isinstance(value, list)
    code = sympy.lambdify(x, value, "math", cse=True)
    undefined = np.full(np.shape(np.array(value, object)), np.nan)

    def function(point: Any) -> Any:
        try:
            return np.array(code(*point.tolist()), float) if is_array else code(*point.tolist())
        except ZeroDivisionError:
            return undefined.copy()[()]

    return function


def _negative(*rows: Any) -> list[tuple[float, Any, float]]:
    return [(-inf, row, 0) for row in rows]


def _zero(*rows: Any) -> list[tuple[float, Any, float]]:
    return [(0, row, 0) for row in rows]


def _hartmann(name: str, optimum: float, a: list[list[float]], p: list[list[int]]) -> Problem:
    distances = (
        sum(w * (v - centre / 1e4) ** 2 for w, v, centre in zip(row, X, centres, strict=False))
        for row, centres in zip(a, p, strict=True)
    )
    value = -sum(c * exp(-d) for c, d in zip((1, 1.2, 3, 3.2), distances, strict=True))
    return Problem(name, optimum, [(0, 1)] * len(a[0]), value)


def _shekel(m: int, optimum: float) -> Problem:
    centres = [(4, 4), (1, 1), (8, 8), (6, 6), (3, 7), (2, 9), (5, 5, 3, 3), (8, 1), (6, 2), (7, 3.6)]
    widths = [0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5]
    value = -sum(
        1 / (sum((X[j] - centres[i][j % len(centres[i])]) ** 2 for j in range(4)) + widths[i])
        for i in range(m)
    )
    return Problem(f"shekel{m}", optimum, [(0, 10)] * 4, value)


def _bound_constrained() -> Iterator[Problem]:
    branin = (x2 - 5.1 / (4 * pi**2) * x1**2 + 5 / pi * x1 - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(x1) + 10
    yield Problem("branin", 0.3978874, [(-5, 10), (0, 15)], branin.evalf())
    first = 1 + (x1 + x2 + 1) ** 2 * (19 - 14 * x1 + 3 * x1**2 - 14 * x2 + 6 * x1 * x2 + 3 * x2**2)
    second = 30 + (2 * x1 - 3 * x2) ** 2 * (18 - 32 * x1 + 12 * x1**2 + 48 * x2 - 36 * x1 * x2 + 27 * x2**2)
    yield Problem("goldstein-price", 3, [(-2, 2)] * 2, first * second)
    centres = [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
    yield _hartmann("hartmann3", -3.86278, [[3, 10, 30], [0.1, 10, 35]] * 2, centres)
    weights = [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8]]
    centres = [[1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991]]
    centres += [[2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381]]
    yield _hartmann("hartmann6", -3.322368, [*weights, [17, 8, 0.05, 10, 0.1, 14]], centres)
    yield from (_shekel(5, -10.1532), _shekel(7, -10.40294), _shekel(10, -10.53641))
    camel = (4 - 2.1 * x1**2 + x1**4 / 3) * x1**2 + x1 * x2 + (4 * x2**2 - 4) * x2**2
    yield Problem("camel6", -1.031628, [(-3, 3), (-2, 2)], camel)
    waves = [sum(i * cos((i + 1) * v + i) for i in range(1, 6)) for v in (x1, x2)]
    yield Problem("shubert", -186.7309, [(-10, 10)] * 2, waves[0] * waves[1])
    eggs = -(x2 + 47) * sin(sqrt(Abs(x2 + x1 / 2 + 47))) - x1 * sin(sqrt(Abs(x1 - x2 - 47)))
    yield Problem("eggholder", -959.6407, [(-512, 512)] * 2, eggs)
    ridges = -sum(sin(v) * sin(i * v**2 / np.pi) ** 20 for i, v in enumerate(X[:5], 1))
    yield Problem("michalewicz5", -4.687658, [(0, np.pi)] * 5, ridges)


def _haverly(case: int, optimum: float, demand: float, price: float) -> Problem:
    """Crudes x1 and x2 are pooled, to sulphur x7. Two products blend x3 and x4 of it with x5 and x6."""
    cost = 6 * x1 + price * x2 + 10 * (x5 + x6) - 9 * (x3 + x5) - 15 * (x4 + x6)
    balance = _zero(x1 + x2 - x3 - x4, x7 * (x3 + x4) - 3 * x1 - x2)
    quality = _negative(x7 * x3 + 2 * x5 - 2.5 * (x3 + x5), x7 * x4 + 2 * x6 - 1.5 * (x4 + x6))
    box = [(0, demand + 200)] * 2 + [(0, demand), (0, 200)] * 2 + [(1, 3)]
    return Problem(
        f"haverly{case}", optimum, box, cost, balance + quality + _negative(x3 + x5 - demand, x4 + x6 - 200)
    )


def _cec_first() -> Iterator[Problem]:
    rows = _negative(2 * x1 + 2 * x2 + x10 + x11 - 10, 2 * x1 + 2 * x3 + x10 + x12 - 10)
    rows += _negative(2 * x2 + 2 * x3 + x11 + x12 - 10, x10 - 8 * x1, x11 - 8 * x2, x12 - 8 * x3)
    rows += _negative(x10 - 2 * x4 - x5, x11 - 2 * x6 - x7, x12 - 2 * x8 - x9)
    box = [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)]
    yield Problem("g01", -15, box, sum(5 * v - 5 * v**2 for v in X[:4]) - sum(X[4:13]), rows)
    yield Problem("g03", -1, [(0, 1)] * 10, -1e5 * sympy.prod(X[:10]), _zero(sum(v**2 for v in X[:10]) - 1))
    yield Problem(
        "g04",
        -30665.539,
        [(78, 102), (33, 45), (27, 45), (27, 45), (27, 45)],
        5.3578547 * x3**2 + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141,
        [
            (0, 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5, 92),
            (90, 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2, 110),
            (20, 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4, 25),
        ],
    )
    rows = _zero(
        1000 * (sin(-x3 - 0.25) + sin(-x4 - 0.25)) + 894.8 - x1,
        1000 * (sin(x3 - 0.25) + sin(x3 - x4 - 0.25)) + 894.8 - x2,
        1000 * (sin(x4 - 0.25) + sin(x4 - x3 - 0.25)) + 1294.8,
    )
    box, cost = [(0, 1200)] * 2 + [(-0.55, 0.55)] * 2, 3 * x1 + 1e-6 * x1**3 + 2 * x2 + 2e-6 / 3 * x2**3
    yield Problem("g05", 5126.4981, box, cost, [*rows, (-0.55, x3 - x4, 0.55)])
    rows = _negative(100 - (x1 - 5) ** 2 - (x2 - 5) ** 2, (x1 - 6) ** 2 + (x2 - 5) ** 2 - 82.81)
    yield Problem("g06", -6961.8139, [(13, 100), (0, 100)], (x1 - 10) ** 3 + (x2 - 20) ** 3, rows)
    cost = x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + (x3 - 10) ** 2 + 4 * (x4 - 5) ** 2 + (x5 - 3) ** 2
    cost += 2 * (x6 - 1) ** 2 + 5 * x7**2 + 7 * (x8 - 11) ** 2 + 2 * (x9 - 10) ** 2 + (x10 - 7) ** 2 + 45
    rows = _negative(
        4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    )
    yield Problem("g07", 24.306209, [(-10, 10)] * 10, cost, rows)
    waves = -(sin(2 * np.pi * x1) ** 3) * sin(2 * np.pi * x2) / (x1**3 * (x1 + x2))
    yield Problem("g08", -0.09582504, [(0, 10)] * 2, waves, _negative(x1**2 - x2 + 1, 1 - x1 + (x2 - 4) ** 2))


def _cec_second() -> Iterator[Problem]:
    cost = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6 + 7 * x6**2 + x7**4
    rows = _negative(
        2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
        7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
        23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    )
    yield Problem("g09", 680.63006, [(-10, 10)] * 7, cost - 4 * x6 * x7 - 10 * x6 - 8 * x7, rows)
    rows = _negative(0.0025 * (x4 + x6) - 1, 0.0025 * (x5 + x7 - x4) - 1, 0.01 * (x8 - x5) - 1)
    rows += _negative(833.33252 * x4 + 100 * x1 - x1 * x6 - 83333.333, 1250 * (x5 - x4) + x2 * (x4 - x7))
    rows += _negative(1250000 + x3 * (x5 - x8) - 2500 * x5)
    yield Problem("g10", 7049.248, [(100, 1e4)] + [(1e3, 1e4)] * 2 + [(10, 1e3)] * 5, x1 + x2 + x3, rows)
    yield Problem("g11", 0.75, [(-1, 1)] * 2, x1**2 + (x2 - 1) ** 2, _zero(x2 - x1**2))
    rows = _zero(sum(v**2 for v in X[:5]) - 10, x2 * x3 - 5 * x4 * x5, x1**3 + x2**3 + 1)
    yield Problem("g13", 0.0539498, [(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3, exp(sympy.prod(X[:5])), rows)
    rows = _zero(x1**2 + x2**2 + x3**2 - 25, 8 * x1 + 14 * x2 + 7 * x3 - 56)
    yield Problem("g15", 961.71517, [(0, 10)] * 3, 1000 - x1**2 - 2 * x2**2 - x3**2 - x1 * (x2 + x3), rows)
    sides = [(x3, x4), (x9, 0), (x5, x6), (x1, x2 - x9), (x1 - x5, x2 - x6), (x1 - x7, x2 - x8)]
    sides += [(x3 - x5, x4 - x6), (x3 - x7, x4 - x8), (x7, x8 - x9)]
    areas = x1 * x4 - x2 * x3, x3 * x9, -x5 * x9, x5 * x8 - x6 * x7
    rows = _negative(*(u**2 + v**2 - 1 for u, v in sides), *(-area for area in areas))
    yield Problem("g18", -0.8660254, [(-10, 10)] * 8 + [(0, 20)], -sum(areas) / 2, rows)
    rows = _negative(x2 - 2 * x1**4 + 8 * x1**3 - 8 * x1**2 - 2)
    rows += _negative(x2 - 4 * x1**4 + 32 * x1**3 - 88 * x1**2 + 96 * x1 - 36)
    yield Problem("g24", -5.508013, [(0, 3), (0, 4)], -x1 - x2, rows)


def problems() -> Iterator[Problem]:
    """All of them."""
    yield from _bound_constrained()
    rows = [(-1e4, 3 * x1 - 2 * x2, 10), (-1, x1**2 - x2**2 + 3 * x1 * x2, 5e5)]
    rows.append((-0.9, cos((x1 / 200) ** 2 + x2 / 100), 0.9))
    yield Problem("schwefel", -731.7064, [(-500, 500)] * 2, sum(v * sin(sqrt(Abs(v))) for v in X[:2]), rows)
    yield from (_haverly(1, -400, 100, 16), _haverly(2, -600, 600, 16), _haverly(3, -750, 100, 13))
    yield from _cec_first()
    yield from _cec_second()
