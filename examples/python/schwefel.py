"""A global search: Schwefel's function of two variables under one linear and two nonlinear constraints."""

import activeset
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def objective(x: Array) -> tuple[float, Array]:
    """The value and the gradient."""
    root = np.sqrt(np.abs(x))
    return x @ np.sin(root), np.sin(root) + root * np.cos(root) / 2


def constraints(x: Array) -> tuple[Array, Array]:
    """The values and the Jacobian."""
    u, v = x
    angle = (u / 200) ** 2 + v / 100
    jacobian = [[2 * u + 3 * v, 3 * u - 2 * v], [-np.sin(angle) * u / 20000, -np.sin(angle) / 100]]
    return np.array([u**2 - v**2 + 3 * u * v, np.cos(angle)]), np.array(jacobian)


result = activeset.multistart(
    objective,
    grad=True,
    x_lower=[-500, -500],
    x_upper=[500, 500],
    a=[[3, -2]],
    lin_lower=-10000,
    lin_upper=10,
    con=constraints,
    jac=True,
    nlin_lower=[-1, -0.9],
    nlin_upper=[500000, 0.9],
    n_starts=1000,
    n_best=10,
    seed=0,
)
print(result.report())
