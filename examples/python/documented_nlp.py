"""The five problems of the nag_nlp examples."""

import activeset
import numpy as np

# 1. Hock and Schittkowski's problem 71, with all derivatives and the printed report.
activeset.solve_nlp(
    lambda x: x[0] * x[3] * x[:3].sum() + x[2],
    [1, 5, 5, 1],
    grad=lambda x: [x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1, x[0] * x[:3].sum()],
    con=lambda x: [x @ x, x.prod()],
    jac=lambda x: [2 * x, x.prod() / x],
    nlin_lower=[40, 25],
    nlin_upper=[40, None],
    x_lower=1,
    x_upper=5,
    control=activeset.NLPControl(major_print_level=10),
)


# 2. Their problem 74, with the derivatives left to differences.
def balances(x):
    first = np.array([-x[2], x[2], x[3]]) - 0.25
    second = np.array([-x[3], x[2] - x[3], x[3] - x[2]]) - 0.25
    return 1000 * (np.sin(first) + np.sin(second)) - [x[0], x[1], 0]


demands = [-894.8, -894.8, -1294.8]
dispatch = activeset.solve_nlp(
    lambda x: 3 * x[0] + 1e-6 * x[0] ** 3 + 2 * x[1] + 2e-6 / 3 * x[1] ** 3,
    np.zeros(4),
    con=balances,
    nlin_lower=demands,
    nlin_upper=demands,
    a=[[0, 0, -1, 1], [0, 0, 1, -1]],
    lin_lower=-0.55,
    x_lower=[0, 0, -0.55, -0.55],
    x_upper=[1200, 1200, 0.55, 0.55],
)
print("\nProblem 74:", dispatch.fun, dispatch.x)

# 3. Nonlinear constraints alone: Rosen and Suzuki's problem.
squares = np.array([[1, 1, 1, 1], [1, 2, 1, 2], [2, 1, 1, 0]])
linear = np.array([[1, -1, 1, -1], [-1, 0, 0, -1], [2, -1, 0, -1]])
rosen_suzuki = activeset.solve_nlp(
    lambda x: x**2 @ [1, 1, 2, 1] + x @ [-5, -5, -21, 7],
    np.zeros(4),
    con=lambda x: squares @ x**2 + linear @ x,
    jac=lambda x: 2 * squares * x + linear,
    nlin_upper=[8, 10, 5],
)
print("Rosen and Suzuki:", rosen_suzuki.fun, rosen_suzuki.x)

# 4. A quadratic program (problem 35), for which solve_qp would be quicker.
h, c = np.array([[4, 2, 2], [2, 4, 0], [2, 0, 2]]), np.array([-8, -6, -4])
quadratic = activeset.solve_nlp(
    lambda x: (9 + c @ x + x @ h @ x / 2, c + h @ x),
    [0.5] * 3,
    grad=True,
    a=[[1, 1, 2]],
    lin_upper=3,
    x_lower=0,
)
print("Problem 35:", quadratic.fun, quadratic.x)

# 5. No constraints: Rosenbrock's valley.
valley = activeset.solve_nlp(lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, [-1.2, 1])
print("Rosenbrock:", valley.fun, valley.x)
