"""Hands an LP, QP or least-squares problem to the sparse solver."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _core
from ._arrays import EMPTY, NO_LOWER, NO_UPPER, Floats, bound, is_sparse, matrix, vector
from ._dense_qp import _take_warm_start, unpack_result
from ._errors import InputError
from ._qp_types import QPResult
from ._session import HEADER_SIZE, Session, require_memory
from ._sparse_control import SparseControl

_NONE, _HESSIAN, _LEAST_SQUARES, _PRODUCT = range(4)
_LARGEST_INDEX = 2**31 - 2


def compressed_columns(value: Any, name: str, columns: int | None = None) -> Any:
    """Any matrix as a float64 ``csc_array`` without duplicate entries, which may share its memory."""
    import scipy.sparse

    if not is_sparse(value):
        return scipy.sparse.csc_array(matrix(value, name, columns))
    if value.ndim > 2:
        raise InputError(f"{name} must be a matrix, but has shape {value.shape}", 302)
    if value.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {value.dtype.name} values")
    if value.ndim == 1:
        value = value.reshape(1, -1)
    if columns is not None and value.shape[1] != columns:
        raise InputError(f"{name} has shape {value.shape}, but there are {columns} variables", 303)
    if max(*value.shape, 2 * value.nnz) > _LARGEST_INDEX:
        raise InputError(f"{name} has more rows, columns or entries than 32-bit indices can count", 302)
    require_memory(sum(value.shape))
    if value.format in ("csc", "csr", "bsr"):
        value = _checked(value, name)
    result = scipy.sparse.csc_array(value.astype(np.float64, copy=False))
    result.sum_duplicates()
    return result


def _checked(value: Any, name: str) -> Any:
    """A copy whose indices are in range: scipy's conversions trust them, and its tidying works in place."""
    try:
        copy = value.copy()
        copy.check_format(full_check=True)
    except ValueError as error:
        raise InputError(f"{name} is not a valid sparse matrix: {error}") from None
    return copy


def solve_sparse(control: SparseControl, n: int, **problem: Any) -> QPResult:
    """Solve a problem of `n` variables, given by the arguments of `solve_qp` and `solve_lsq`."""
    kind, quadratic, target = _quadratic_term(n, problem["h"], problem["m"], problem["b"])
    a = compressed_columns(np.empty((0, n)) if problem["a"] is None else problem["a"], "a", n)
    rows = a.shape[0]
    require_memory(20.0 * (n + rows))
    matrices = [a] if quadratic is None else [a, quadratic]
    reals = [*(each.data for each in matrices), target]
    reals += [np.zeros(n) if problem[key] is None else vector(problem[key], key, n) for key in ("c", "x0")]
    states = np.zeros(n + rows, np.intc)
    warm = 0
    if problem["warm_start"] is not None:
        reals[-1] = reals[-1].copy()
        warm = _take_warm_start(problem["warm_start"], reals[-1], problem["x0"] is None, states)
    for prefix, size in (("x", n), ("lin", rows)):
        for key, absent in ((f"{prefix}_lower", NO_LOWER), (f"{prefix}_upper", NO_UPPER)):
            reals.append(np.broadcast_to(bound(problem[key], key, size, absent), size))
    if warm and getattr(problem["warm_start"], "success", False):
        warm = 2
        reals.append(vector(problem["warm_start"].x_lambda, "warm_start.x_lambda", n))
        reals.append(vector(problem["warm_start"].lin_lambda, "warm_start.lin_lambda", rows))
    sizes = [n, rows, kind, matrices[-1].shape[0], warm]
    indices = [part for each in matrices for part in (each.indptr, each.indices)]
    integers = np.concatenate([sizes, *indices, states], dtype=np.intc, casting="unsafe")

    numbers = np.zeros(HEADER_SIZE + 4 * (n + rows))
    product = (problem["h"], lambda value: vector(value, "the value of h", n))
    session: Session = [None, None, control._write, None, None, product]
    _core.solve_sparse_qp(id(session), control._packed, integers, np.concatenate(reals), numbers, states)
    return unpack_result(session, n, numbers, states)


def _quadratic_term(n: int, h: Any, m: Any, b: Any) -> tuple[int, Any, Floats]:
    """Its kind, its matrix or None, and the right-hand side of a least-squares problem."""
    if m is not None:
        m = compressed_columns(m, "m", n)
        return _LEAST_SQUARES, m, np.zeros(m.shape[0]) if b is None else vector(b, "b", m.shape[0])
    if h is None or callable(h):
        return _NONE if h is None else _PRODUCT, None, EMPTY
    h = compressed_columns(h, "h", n)
    if h.shape[0] != n:
        raise InputError(f"h must be square, but has shape {h.shape}", 302)
    return _HESSIAN, h, EMPTY
