"""Swinging a pendulum upright with a weak motor: trapezoidal collocation, with a sparse Jacobian."""

import activeset
import numpy as np
from scipy import sparse

points, duration, most_torque = 201, 8.0, 0.6
dt = duration / (points - 1)

# x holds the angles, then the angular speeds, then the torques. angle'' = torque - sin(angle).
change = sparse.diags([-1.0, 1.0], [0, 1], shape=(points - 1, points))
integral = sparse.diags([dt / 2, dt / 2], [0, 1], shape=(points - 1, points))
nothing = sparse.csr_array((points - 1, points))


def effort(x):
    torque = x[2 * points :]
    return dt * torque @ torque / 2, np.concatenate([np.zeros(2 * points), dt * torque])


def defects(x):
    angle, speed, torque = x.reshape(3, points)
    return change @ speed - integral @ (torque - np.sin(angle))


def jacobian(x):
    return sparse.hstack([integral @ sparse.diags(np.cos(x[:points])), change, -integral])


lower, upper = (sign * np.repeat([[np.inf], [np.inf], [most_torque]], points, axis=1) for sign in (-1, 1))
lower[:2, [0, -1]] = upper[:2, [0, -1]] = [[0, np.pi], [0, 0]]  # from hanging at rest to upright at rest
guess = np.concatenate([np.linspace(0, np.pi, points), np.zeros(2 * points)])

result = activeset.solve_nlp(
    effort,
    guess,
    grad=True,
    a=sparse.hstack([change, -integral, nothing]),  # angle' = speed is linear
    lin_lower=0,
    lin_upper=0,
    con=defects,
    jac=jacobian,
    jac_sparsity=jacobian(np.zeros(3 * points)),
    nlin_lower=0,
    nlin_upper=0,
    x_lower=lower.ravel(),
    x_upper=upper.ravel(),
)
print(f"{result.message} Effort {result.fun:.5f} after {result.nit} iterations.")
print(" time   angle   speed  torque")
for k, values in list(enumerate(result.x.reshape(3, points).T))[::20]:
    print(f"{k * dt:5.1f}", *(f"{value:7.3f}" for value in values))
assert result.success and np.abs(defects(result.x)).max() < 1e-6
