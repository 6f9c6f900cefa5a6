"""The largest hexagon of diameter one: first with an options file, then warm and with unknown derivatives."""

from pathlib import Path

import activeset
import numpy as np

# The objective is x'Qx/2.
q = np.zeros((9, 9))
q[[1, 0, 2, 4, 3, 2], [5, 6, 6, 7, 8, 7]] = [-1, 1, -1, -1, 1, 1]
q += q.T

# The vertices are the origin and five points, whose coordinates these matrices take from x.
across = np.vstack([np.zeros(9), np.eye(9)[:5]])
up = np.vstack([np.zeros(9), np.eye(9)[5:7], np.zeros(9), np.eye(9)[7:]])
first = [1, 2, 3, 1, 1, 2, 3, 4, 2, 4, 5, 4, 4, 5]
second = [0, 1, 1, 4, 5, 0, 2, 2, 5, 3, 3, 0, 5, 0]
dx, dy = across[first] - across[second], up[first] - up[second]

problem = {
    "con": lambda x: (dx @ x) ** 2 + (dy @ x) ** 2,
    "nlin_upper": np.ones(14),
    "a": np.diff(np.eye(9)[:5], axis=0) * [[1], [1], [-1], [-1]],
    "lin_lower": 0,
    "x_lower": [0, None, -1, None, 0, 0, 0, None, None],
    "x_upper": [None, None, 1, None, None, None, None, 0, 0],
}

cold = activeset.solve_nlp(
    lambda x: x @ q @ x / 2,
    [0.1, 0.125, 0.666666, 0.142857, 0.111111, 0.2, 0.25, -0.2, -0.25],
    grad=lambda x: q @ x,
    jac=lambda x: 2 * ((dx @ x)[:, None] * dx + (dy @ x)[:, None] * dy),
    control=activeset.NLPControl.from_options(Path(__file__).parent.parent / "data" / "hexagon.opt"),
    **problem,
)

# Masked elements of the gradient, and the whole Jacobian, are estimated.
warm = activeset.solve_nlp(
    lambda x: x @ q @ x / 2,
    cold.x + 0.01,
    grad=lambda x: np.ma.masked_array(q @ x, mask=np.arange(9) < 6),
    warm_start=cold,
    **problem,
)
print(f"\nTwice the area: {-cold.fun:.6f} in {cold.nit} iterations; warm, {-warm.fun:.6f} in {warm.nit}.")
