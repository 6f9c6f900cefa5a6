"""A quadratic program and a nonlinear one."""

import activeset
import numpy as np

# The point nearest to (1, 2.5) with x >= 0 and x0 + x1 <= 2.
qp = activeset.solve_qp(np.eye(2), [-1, -2.5], a=[[1, 1]], lin_upper=2, x_lower=0)
print(f"QP:  {qp.message} x = {qp.x}, multiplier = {qp.lin_lambda}")
assert np.allclose(qp.x, [0.25, 1.75])

# Rosenbrock's function on the unit disc, with derivatives by differences.
nlp = activeset.solve_nlp(
    lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2,
    [0, 0],
    con=lambda x: [x @ x],
    nlin_upper=1,
)
print(f"NLP: {nlp.message} x = {nlp.x}, f = {nlp.fun:.6f}")
assert np.allclose(nlp.x, [0.786415, 0.617698], atol=1e-5)
