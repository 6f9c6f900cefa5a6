"""Model-predictive control of a cart: one QPSolver, which keeps its factors from step to step."""

import activeset
import numpy as np

# The state is (position, speed) and the input a force, held for `dt` seconds.
dt, horizon = 0.1, 25
drift, push = np.array([[1, dt], [0, 1]]), np.array([dt**2 / 2, dt])
most_force, most_speed = 1.0, 1.2

# The states over the horizon are `coasting @ state + response @ forces`.
powers = [np.linalg.matrix_power(drift, k) for k in range(horizon + 1)]
coasting = np.vstack(powers[1:])
response = np.zeros((2 * horizon, horizon))
for k in range(horizon):
    response[2 * k :, k] = np.concatenate([power @ push for power in powers[: horizon - k]])
weighted = response.T * np.tile([10.0, 3.0], horizon)

solver = activeset.QPSolver(
    weighted @ response + 0.1 * np.eye(horizon),
    np.zeros(horizon),
    a=response[1::2],  # the speeds
    lin_lower=-most_speed,
    lin_upper=most_speed,
    x_lower=-most_force,
    x_upper=most_force,
)

state = np.array([5.0, 0.0])
print(" time  position   speed   force  iterations")
for step in range(90):
    ahead = coasting @ state
    solver.update(c=weighted @ ahead, lin_lower=-most_speed - ahead[1::2], lin_upper=most_speed - ahead[1::2])
    plan = solver.solve()
    if step % 10 == 0:
        print(f"{step * dt:5.1f} {state[0]:9.3f} {state[1]:7.3f} {plan.x[0]:7.3f} {plan.nit:11}")
    state = drift @ state + push * plan.x[0]
    assert abs(state[1]) <= most_speed + 1e-7
assert np.abs(state).max() < 0.01
