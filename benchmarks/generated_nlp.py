"""Generated nonlinear programs of about n variables. They need CasADi."""

from __future__ import annotations

from typing import Any

import casadi
import numpy as np
import scipy.sparse as sp
from casadi import SX, sum1, sumsqr
from nonlinear import Functions
from numpy.random import Generator
from problem import Problem


def _problem(x: Any, f: Any, x0: Any, box: Any = None, rows: Any = None, linear: Any = None) -> Problem:
    """`box` is (lower, upper), `rows` is (c, lower, upper) and `linear` is (a, lower, upper)."""
    n = x.numel()
    a, *sides = linear or ((0, n), 0, 0)
    a = sp.csc_array(a)
    lin_bounds = (np.zeros(a.shape[0]) + side for side in sides)
    x_bounds = (np.zeros(n) + side for side in box or (-np.inf, np.inf))
    functions = Functions(x, f, *(rows or (SX(0, 1), 0, 0)), x0)
    return Problem(np.zeros(n), None, a, *lin_bounds, *x_bounds, functions=functions)


def valleys(rng: Generator, n: int) -> Problem:
    """Rosenbrock's valley in each pair of variables, weakly coupled, with bounds that cut some short."""
    x = SX.sym("x", n // 2 * 2)
    u, v = x[0::2], x[1::2]
    f = 100 * sumsqr(v - u**2) + sumsqr(1 - u) + 0.1 * sumsqr(casadi.diff(u))
    return _problem(x, f, rng.uniform(-1.5, 0.5, x.numel()), box=(-2, rng.uniform(0.6, 2, x.numel())))


def charges(rng: Generator, n: int) -> Problem:
    """Thomson's problem: equal charges on a sphere, at least energy."""
    points = SX.sym("x", 3, n // 3)
    energy = sum(1 / casadi.norm_2(points[:, i] - points[:, j]) for i in range(n // 3) for j in range(i))
    start = rng.standard_normal((n // 3, 3))
    start /= np.linalg.norm(start, axis=1, keepdims=True)
    return _problem(casadi.vec(points), energy, start, rows=(sum1(points**2).T, 1, 1))


def entropy(rng: Generator, n: int) -> Problem:
    """The weights of most entropy that have n/4 given moments."""
    x, a = SX.sym("x", n), rng.uniform(0, 1, (n // 4, n))
    moments = a @ rng.exponential(1, n)
    return _problem(x, sum1(x * casadi.log(x)), np.ones(n), box=(1e-6, np.inf), linear=(a, moments, moments))


def ellipsoids(rng: Generator, n: int) -> Problem:
    """A smoothed maximum of linear functions, within n/2 ellipsoids."""
    x = SX.sym("x", n)
    f = casadi.log(sum1(casadi.exp(casadi.DM(rng.normal(0.3, 1, (n // 2, n))) @ x)))
    rows = [sumsqr(rng.uniform(0.5, 1.5, n) * (x - rng.normal(0, 0.3, n))) / n for _ in range(n // 2)]
    return _problem(x, f, np.ones(n), rows=(casadi.vertcat(*rows), -np.inf, 0.5))


def chain(rng: Generator, n: int) -> Problem:
    """Unequal weights hang from a string of n/2 links of unit length, above a floor."""
    k = n // 2
    x, span = SX.sym("x", 2 * k), 0.7 * (k + 1)
    across, height = casadi.vertcat(0, x[:k], span), casadi.vertcat(0, x[k:], 0)
    lengths = casadi.diff(across) ** 2 + casadi.diff(height) ** 2
    t = np.arange(1, k + 1) / (k + 1)
    floor = np.repeat([-np.inf, -0.27 * (k + 1)], k)
    f = casadi.dot(casadi.DM(rng.uniform(0.5, 1.5, k)), x[k:]) / k
    return _problem(x, f, np.r_[span * t, k * t * (t - 1)], box=(floor, np.inf), rows=(lengths, -np.inf, 1))


def pendulum(rng: Generator, n: int) -> Problem:
    """A bounded torque brings a pendulum to rest, in n/3 implicit Euler steps of 0.05."""
    k, step = n // 3, 0.05
    x = SX.sym("x", 3 * k)
    angle, speed, torque = casadi.vertsplit(x, k)
    turning = casadi.diff(casadi.vertcat(rng.uniform(1.5, 2.5), angle)) - step * speed
    pushing = casadi.diff(casadi.vertcat(0, speed)) - step * (torque - casadi.sin(angle))
    reach, motion = np.repeat([np.inf, np.inf, 0.5], k), casadi.vertcat(turning, pushing)
    return _problem(x, step * sumsqr(x), np.zeros(3 * k), box=(-reach, reach), rows=(motion, 0, 0))


def film(rng: Generator, n: int) -> Problem:
    """The surface of least area on a square frame, over a few spikes."""
    side = round(n**0.5)
    inner, z = SX.sym("x", side, side), SX.zeros(side + 2, side + 2)
    z[1:-1, 1:-1] = inner
    area = casadi.sqrt(1 + (z[1:, :-1] - z[:-1, :-1]) ** 2 + (z[:-1, 1:] - z[:-1, :-1]) ** 2)
    floor = rng.uniform(0.5, 1.5, side**2) * (rng.permutation(side**2) <= side**2 // 30)
    return _problem(casadi.vec(inner), sum1(casadi.vec(area)), floor, box=(floor, np.inf))
