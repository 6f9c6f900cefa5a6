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
from ._minimize import minimize
from ._model import Model
from ._mps_reader import read_mps
from ._qp import find_feasible, solve_lp, solve_lsq, solve_qp
from ._qp_batch import QPBatchResult, solve_qp_batch
from ._qp_solver import QPSolver
from ._qp_types import QPControl, QPResult
from ._multistart import multistart
from ._multistart_types import LocalMinimum, MultistartControl, MultistartResult, SearchProgress
from ._nlp import solve_nlp
from ._nlp_control import NLPControl
from ._nlp_result import Iterate, NLPResult
from ._qp import find_feasible, solve_lp, solve_lsq, solve_qp
from ._qp_types import QPControl, QPResult
from ._result import WarmStart
from ._sparse_control import SparseControl
from ._status import State, Status
from ._storage import load

__version__ = "1.0.0"


def __getattr__(name: str) -> object:
    """Import ``activeset.cvxpy`` when it is first used: CVXPY is optional, and slow to load."""
    if name == "cvxpy":
        from importlib import import_module

        return import_module(".cvxpy", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "DerivativeCheck",
    "DerivativeError",
    "DerivativeMismatch",
    "EvaluationError",
    "InfeasibleError",
    "InputError",
    "Iterate",
    "Model",
    "LocalMinimum",
    "MultistartControl",
    "MultistartResult",
    "NLPControl",
    "NLPResult",
    "NoProgressError",
    "ProblemTooLargeError",
    "QPBatchResult",
    "QPControl",
    "QPResult",
    "QPSolver",
    "SearchProgress",
    "SolverError",
    "SolverWarning",
    "SparseControl",
    "State",
    "Status",
    "UnboundedError",
    "WarmStart",
    "check_derivatives",
    "find_feasible",
    "multistart",
    "load",
    "minimize",
    "read_mps",
    "solve_lp",
    "solve_lsq",
    "solve_qp",
    "solve_qp_batch",
    "check_derivatives",
    "solve_nlp",
    "solve_qp",
]
