"""Active-set solvers for linear, quadratic and nonlinear programs, dense and sparse."""

from ._derivatives import DerivativeCheck, DerivativeMismatch, check_derivatives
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
from ._qp import find_feasible, solve_lp, solve_lsq, solve_qp
from ._qp_types import QPControl, QPResult
from ._nlp import solve_nlp
from ._nlp_control import NLPControl
from ._nlp_result import Iterate, NLPResult
from ._result import WarmStart
from ._sparse_control import SparseControl
from ._status import State, Status

__version__ = "1.0.0"

__all__ = [
    "DerivativeCheck",
    "DerivativeError",
    "DerivativeMismatch",
    "EvaluationError",
    "InfeasibleError",
    "InputError",
    "Iterate",
    "NLPControl",
    "NLPResult",
    "NoProgressError",
    "ProblemTooLargeError",
    "QPControl",
    "QPResult",
    "SolverError",
    "SolverWarning",
    "SparseControl",
    "State",
    "Status",
    "UnboundedError",
    "WarmStart",
    "find_feasible",
    "solve_lp",
    "solve_lsq",
    "solve_qp",
    "check_derivatives",
    "solve_nlp",
]
