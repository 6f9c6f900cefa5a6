"""Problem 74 of Hock and Schittkowski by the sparse solver, and then a warm restart from a point nearby."""

from dataclasses import replace
from typing import Any

import activeset
import numpy as np
import scipy.sparse as sp

# x holds two phase angles and then two power outputs.
OUTPUTS = np.array([[-1.0, 0], [0, -1], [0, 0]])
PATTERN = sp.csc_array(np.hstack([np.ones((3, 2)), OUTPUTS]))
# Each constraint is 1000 times the sum of two sines, of these combinations of the angles less 0.25.
ANGLES = np.array([[[-1.0, 0], [0, -1]], [[1, 0], [1, -1]], [[0, 1], [-1, 1]]])


def cost(x: Any) -> float:
    """The cost of the two outputs."""
    return float(3 * x[2] + 2 * x[3] + 1e-6 * x[2] ** 3 + 2e-6 / 3 * x[3] ** 3)


def marginal_cost(x: Any) -> Any:
    """The gradient of `cost`."""
    return np.array([0, 0, 3 + 3e-6 * x[2] ** 2, 2 + 2e-6 * x[3] ** 2])


def flows(x: Any) -> Any:
    """The power balance at three nodes."""
    return 1000 * np.sin(ANGLES @ x[:2] - 0.25).sum(axis=1) + OUTPUTS @ x[2:]


def flow_jacobian(x: Any) -> Any:
    """The Jacobian of `flows`."""
    by_angle = 1000 * np.einsum("ik,ikj->ij", np.cos(ANGLES @ x[:2] - 0.25), ANGLES)
    return sp.csc_array(np.hstack([by_angle, OUTPUTS]))


def main() -> None:
    """Solve from the origin with the full log, and again from the perturbed solution."""
    loads = [-894.8, -894.8, -1294.8]
    problem: dict[str, Any] = {
        "grad": marginal_cost,
        "con": flows,
        "jac": flow_jacobian,
        "jac_sparsity": PATTERN,
        "nlin_lower": loads,
        "nlin_upper": loads,
        "a": sp.csc_array([[-1.0, 1, 0, 0], [1, -1, 0, 0]]),
        "lin_lower": -0.55,
        "x_lower": [-0.55, -0.55, 0, 0],
        "x_upper": [0.55, 0.55, 1200, 1200],
    }
    names = ["Angle 1", "Angle 2", "Output 1", "Output 2", "Gap 1", "Gap 2", "Node 1", "Node 2", "Node 3"]
    control = activeset.SparseControl(print_level="soln_iter", major_iter_lim=100, crnames=names)
    cold = activeset.solve_nlp(cost, np.zeros(4), **problem, control=control)
    warm = activeset.solve_nlp(
        cost, 1.02 * cold.x, **problem, warm_start=cold, control=replace(control, print_level="iter")
    )
    print(f"\ncost {warm.fun:.4f}; {cold.nit} major iterations cold, {warm.nit} warm")


if __name__ == "__main__":
    main()
