"""The four problems of the nag_qp examples: a feasible point, an LP, and an indefinite QP in two forms."""

import activeset
import numpy as np

constraints = {
    "a": [
        [1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00],
        [0.15, 0.04, 0.02, 0.04, 0.02, 0.01, 0.03],
        [0.03, 0.05, 0.08, 0.02, 0.06, 0.01, 0.00],
        [0.02, 0.04, 0.01, 0.02, 0.02, 0.00, 0.00],
        [0.02, 0.03, 0.00, 0.00, 0.01, 0.00, 0.00],
        [0.70, 0.75, 0.80, 0.75, 0.80, 0.97, 0.00],
        [0.02, 0.06, 0.08, 0.12, 0.02, 0.01, 0.97],
    ],
    "lin_lower": [-0.13, None, None, None, None, -0.0992, -0.003],
    "lin_upper": [-0.13, -0.0049, -0.0064, -0.0037, -0.0012, None, 0.002],
    "x_lower": [-0.01, -0.1, -0.01, -0.04, -0.1, -0.01, -0.01],
    "x_upper": [0.01, 0.15, 0.03, 0.02, 0.05, None, None],
    "x0": [-0.01, -0.03, 0.0, -0.01, -0.1, 0.02, 0.01],
}
c = [-0.02, -0.2, -0.2, -0.2, -0.2, 0.04, 0.04]
h = np.diag([2.0, 2, 0, 0, 2, 0, 0])
h[2:4, 2:4] = 2
h[5:, 5:] = -2

print("A feasible point:", activeset.find_feasible(**constraints).x)
print("The LP's minimum:", activeset.solve_lp(c, **constraints).fun)
print("The QP's minimum, from products with H:", activeset.solve_qp(lambda x: h @ x, c, **constraints).fun)
activeset.solve_qp(h, c, **constraints, control=activeset.QPControl(print_level=10))
