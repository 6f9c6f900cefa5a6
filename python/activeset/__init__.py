"""Active-set solvers for linear, quadratic and nonlinear programs, dense and sparse."""

from typing import TYPE_CHECKING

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
from ._qp_solver import QPSolver
from ._qp_types import QPControl, QPResult
from ._result import WarmStart
from ._sparse_control import SparseControl
from ._status import State, Status

__version__ = "1.0.0"

# These names are imported when first used, to keep ``import activeset`` quick.
_LATE = {
    "_derivatives": ("DerivativeCheck", "DerivativeMismatch", "check_derivatives"),
    "_minimize": ("minimize",),
    "_model": ("Model",),
    "_mps_reader": ("read_mps",),
    "_multistart": ("multistart",),
    "_multistart_types": ("LocalMinimum", "MultistartControl", "MultistartResult", "SearchProgress"),
    "_nlp": ("solve_nlp",),
    "_nlp_control": ("NLPControl",),
    "_nlp_result": ("Iterate", "NLPResult"),
    "_qp_batch": ("QPBatchResult", "solve_qp_batch"),
    "_storage": ("load",),
}

if TYPE_CHECKING:
    from ._derivatives import DerivativeCheck, DerivativeMismatch, check_derivatives
    from ._minimize import minimize
    from ._model import Model
    from ._mps_reader import read_mps
    from ._multistart import multistart
    from ._multistart_types import LocalMinimum, MultistartControl, MultistartResult, SearchProgress
    from ._nlp import solve_nlp
    from ._nlp_control import NLPControl
    from ._nlp_result import Iterate, NLPResult
    from ._qp_batch import QPBatchResult, solve_qp_batch
    from ._storage import load


def __getattr__(name: str) -> object:
    """Import a late name, or ``activeset.cvxpy``, which needs the optional CVXPY."""
    from importlib import import_module

    if name == "cvxpy":
        return import_module(".cvxpy", __name__)
    for module, names in _LATE.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f".{module}", __name__), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """The public names, imported yet or not."""
    return [*__all__, "__version__"]


__all__ = [
    "DerivativeCheck",
    "DerivativeError",
    "DerivativeMismatch",
    "EvaluationError",
    "InfeasibleError",
    "InputError",
    "Iterate",
    "LocalMinimum",
    "Model",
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
    "load",
    "minimize",
    "multistart",
    "read_mps",
    "solve_lp",
    "solve_lsq",
    "solve_nlp",
    "solve_qp",
    "solve_qp_batch",
]
