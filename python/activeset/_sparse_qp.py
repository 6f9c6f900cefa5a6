"""Hands an LP, QP or least-squares problem to the sparse solver."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._arrays import EMPTY, NO_LOWER, NO_UPPER, Floats, Integers, bound, floats, is_sparse, matrix, vector
from ._errors import InputError
from ._session import HEADER_SIZE, Session, close, require_memory
from ._sparse_control import SparseControl
from ._status import STATUSES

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


def solve_sparse(
    control: SparseControl,
    *,
    h: Any = None,
    m: Any = None,
    b: Any = None,
    c: Any = None,
    a: Any = None,
    lin_lower: Any = None,
    lin_upper: Any = None,
    x_lower: Any = None,
    x_upper: Any = None,
    x0: Any = None,
    warm_start: Any = None,
) -> dict[str, Any]:
    """Solve, and return the fields of a QPResult."""
    product = h if callable(h) else None
    quadratic = None
    if m is not None or (h is not None and product is None):
        quadratic = compressed_columns(h if m is None else m, "h" if m is None else "m")
    kind = _PRODUCT if product else _NONE if quadratic is None else _HESSIAN if m is None else _LEAST_SQUARES
    if x0 is None and warm_start is not None:
        x0 = warm_start.x
    shapes = [
        np.shape(v)[-1] for v in (quadratic, c, a, x0, x_lower, x_upper) if v is not None and np.ndim(v)
    ]
    n = shapes[0]
    a = compressed_columns(np.empty((0, n)) if a is None else a, "a", n)
    rows = a.shape[0]
    warm = 0 if warm_start is None else 2
    integers = [[n, rows, kind, 0 if quadratic is None else quadratic.shape[0], warm], a.indptr, a.indices]
    reals = [a.data]
    if quadratic is not None:
        integers += [quadratic.indptr, quadratic.indices]
        reals.append(quadratic.data)
    if m is not None:
        reals.append(np.zeros(quadratic.shape[0]) if b is None else vector(b, "b", quadratic.shape[0]))
    reals += [np.zeros(n) if v is None else vector(v, name, n) for name, v in (("c", c), ("x0", x0))]
    for name, value, size, absent in (
        ("x_lower", x_lower, n, NO_LOWER),
        ("x_upper", x_upper, n, NO_UPPER),
        ("lin_lower", lin_lower, rows, NO_LOWER),
        ("lin_upper", lin_upper, rows, NO_UPPER),
    ):
        reals.append(np.broadcast_to(bound(value, name, size, absent), size))
    if warm:
        integers += [warm_start.x_state, warm_start.lin_state]
        reals += [warm_start.x_lambda, warm_start.lin_lambda]
    total = n + rows
    numbers, states = np.zeros(HEADER_SIZE + 4 * total), np.zeros(total, np.intc)
    session: Session = [None, None, control._write, (product, lambda v: vector(v, "h", n)), None, None]
    _core.solve_sparse_qp(
        id(session),
        control._packed,
        np.concatenate(integers).astype(np.intc),
        np.concatenate(reals),
        numbers,
        states,
    )
    message = close(session, numbers[1])
    values, multipliers = numbers[HEADER_SIZE:].reshape(4, total)[:2]
    return dict(
        x=values[:n],
        fun=numbers[4],
        success=bool(numbers[2]),
        status=STATUSES[int(numbers[0])],
        code=int(numbers[1]),
        message=message,
        nit=int(numbers[3]),
        violation=numbers[5],
        optimality=numbers[6],
        x_lambda=multipliers[:n],
        lin_lambda=multipliers[n:],
        x_state=states[:n],
        lin_state=states[n:],
        lin_values=values[n:],
        _bounds=numbers[HEADER_SIZE + 2 * total :],
        farkas=session[4],
        ray=session[5],
    )
