"""Active-set solvers for linear, quadratic and nonlinear programs, dense and sparse."""

from ._errors import (
    DerivativeError,
    EvaluationError,
    InfeasibleError,
    InputError,
    NoProgressError,
    ProblemTooLargeError,
    SolverError,
    SolverWarning,
    UnboundedError,
)
from ._result import WarmStart
from ._sparse_control import SparseControl
from ._status import State, Status

__version__ = "1.0.0"

__all__ = [
    "DerivativeError",
    "EvaluationError",
    "InfeasibleError",
    "InputError",
    "NoProgressError",
    "ProblemTooLargeError",
    "SolverError",
    "SolverWarning",
    "SparseControl",
    "State",
    "Status",
    "UnboundedError",
    "WarmStart",
]
