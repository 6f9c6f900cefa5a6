"""Steer a Van der Pol oscillator to rest: a sparse nonlinear problem of any size.

    minimise    the integral of p**2 + v**2 + u**2 over 0 <= t <= 10
    subject to  p' = v,   v' = (1 - p**2) v - p + u,   p(0) = 1,   v(0) = 0,   v >= -0.4,   |u| <= 1

The trapezoidal rule turns this into a problem in the states at each node and the control on each interval.

Usage: python optimal_control.py [variables]
"""

import sys
import time
from typing import Any

import activeset
import numpy as np
import scipy.sparse as sp

HORIZON = 10.0


def build(variables: int = 10_000) -> dict[str, Any]:
    """The arguments of ``solve_nlp`` for about this many variables, which are ordered (p, v, u)."""
    steps = max(2, variables // 3)
    nodes, h = steps + 1, HORIZON / steps
    n = 2 * nodes + steps
    difference = sp.diags([-1.0, 1.0], [0, 1], shape=(steps, nodes), format="csc")
    mean = abs(difference) / 2
    node_weights = h * (mean.T @ np.ones(steps))
    weights = np.r_[node_weights, node_weights, np.full(steps, h)]

    def con(x: Any) -> Any:
        p, v, u = np.split(x, [nodes, 2 * nodes])
        return difference @ v - h * (mean @ ((1 - p**2) * v - p) + u)

    def jac(x: Any) -> Any:
        p, v, _ = np.split(x, [nodes, 2 * nodes])
        by_p = h * mean @ sp.diags(2 * p * v + 1)
        by_v = difference - h * mean @ sp.diags(1 - p**2)
        return sp.hstack([by_p, by_v, -h * sp.eye(steps)], format="csc")

    def hess(x: Any, multipliers: Any) -> Any:
        p, v, _ = np.split(x, [nodes, 2 * nodes])
        at_nodes = 2 * h * (mean.T @ multipliers)
        diagonal = 2 * weights + np.r_[at_nodes * v, np.zeros(n - nodes)]
        mixed = np.r_[at_nodes * p, np.zeros(steps)]
        return sp.diags([mixed, diagonal, mixed], [-nodes, 0, nodes], format="csc")

    lower = np.r_[np.full(nodes, -np.inf), np.full(nodes, -0.4), np.full(steps, -1.0)]
    upper = np.r_[np.full(2 * nodes, np.inf), np.ones(steps)]
    lower[[0, nodes]] = upper[[0, nodes]] = 1, 0
    return {
        "fun": lambda x: weights @ x**2,
        "x0": np.zeros(n),
        "grad": lambda x: 2 * weights * x,
        "hess": hess,
        "con": con,
        "jac": jac,
        "jac_sparsity": sp.hstack([mean, mean, sp.eye(steps)]),
        "nlin_lower": np.zeros(steps),
        "nlin_upper": np.zeros(steps),
        "a": sp.hstack([difference, -h * mean, sp.csc_array((steps, steps))]),
        "lin_lower": 0,
        "lin_upper": 0,
        "x_lower": lower,
        "x_upper": upper,
    }


def main(variables: int = 10_000) -> None:
    """Solve with exact second derivatives, and with the limited-memory approximation."""
    problem = build(variables)
    for label, hess in (("exact Hessian", problem.pop("hess")), ("limited memory", None)):
        start = time.perf_counter()
        result = activeset.solve_nlp(**problem, hess=hess)
        print(
            f"{label}: {len(result.x)} variables, cost {result.fun:.6f}, "
            f"{result.nit} iterations, {time.perf_counter() - start:.2f} s"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
