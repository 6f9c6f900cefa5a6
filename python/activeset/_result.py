"""What the results of all solvers share, and hand-made warm starts."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from ._arrays import Floats, Integers
from ._status import Status

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(eq=False, repr=False)
class Result:
    """Where a solve ended. Pass it as ``warm_start`` to go on from there.

    Attributes:
        x: The final point.
        fun: The objective at `x`.
        success: True only if `x` passed a final check against the caller's own, unscaled data.
        status: How the solve ended.
        code: The specifications' number for that: 0, 1xx for a warning, 2xx for a failure.
        message: The same in words, with what to try next after a failure.
        nit: Iterations (major ones, for a nonlinear problem).
        violation: The largest violation of any bound or constraint.
        optimality: The largest element of the Lagrangian's gradient, over max(1, the objective's).
        x_lambda: Multipliers of the bounds: >= 0 at a lower bound and <= 0 at an upper one.
        lin_lambda: Multipliers of the linear constraints, signed likewise.
        x_state: The `State` of each variable.
        lin_state: The `State` of each linear constraint.
        lin_values: ``a @ x``.
    """

    x: Floats
    fun: float
    success: bool
    status: Status
    code: int
    message: str
    nit: int
    violation: float
    optimality: float
    x_lambda: Floats
    lin_lambda: Floats
    x_state: Integers
    lin_state: Integers
    lin_values: Floats
    _bounds: Floats  # the lower bounds on (x, A x, c(x)), then the upper ones

    def __repr__(self) -> str:
        """One field a line, without the empty ones, and with long arrays shortened."""
        lines = []
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name.startswith("_") or value is None or getattr(value, "size", 1) == 0:
                continue
            if isinstance(value, np.ndarray) and (value.ndim > 1 or value.dtype.names):
                value = f"<array of shape {value.shape}>"
            elif isinstance(value, np.ndarray):
                value = np.array2string(value, threshold=12, precision=6, prefix=" " * 15)
            elif isinstance(value, Status):
                value = value.name
            elif hasattr(value, "nnz"):
                value = f"<sparse array of shape {value.shape}>"
            lines.append(f"{field.name:>13}: {value}")
        return "\n".join([type(self).__name__, *lines])


@dataclass(frozen=True, kw_only=True, eq=False)
class WarmStart:
    """A warm start put together by hand, where no earlier result is at hand. Any part may be left out.

    Attributes:
        x: The starting point of an LP or QP, unless ``x0`` is given.
        x_state: The `State` that each variable is expected to have at the solution.
        lin_state: The same for the linear constraints.
        nlin_state: The same for the nonlinear constraints.
        nlin_lambda: Estimates of the nonlinear constraints' multipliers.
        r: An upper triangular matrix such that ``r.T @ r`` approximates the Lagrangian's Hessian.
    """

    x: ArrayLike | None = None
    x_state: ArrayLike | None = None
    lin_state: ArrayLike | None = None
    nlin_state: ArrayLike | None = None
    nlin_lambda: ArrayLike | None = None
    r: ArrayLike | None = None
