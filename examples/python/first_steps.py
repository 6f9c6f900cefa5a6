"""A quadratic program and a nonlinear one."""

import activeset

print(activeset.__version__)
