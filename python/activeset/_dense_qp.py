"""Hands an LP, QP or least-squares problem to the dense solver."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._arrays import EMPTY, NO_LOWER, NO_UPPER, Floats, bound, matrix, vector
from ._errors import InputError
from ._qp_types import QPControl, QPResult
from ._session import HEADER_SIZE, Session, close, require_memory
from ._status import STATUSES

_NONE, _LINEAR, _SYMMETRIC, _LEAST_SQUARES = range(4)


def solve_dense(
    control: QPControl,
    n: int,
    *,
    h: Any,
    m: Any,
    b: Any,
    c: Any,
    a: Any,
    lin_lower: Any,
    lin_upper: Any,
    x_lower: Any,
    x_upper: Any,
    x0: Any,
    warm_start: Any,
) -> QPResult:
    """Solve a problem of `n` variables. Shapes are checked here, and values in Fortran."""
    objective, quadratic, target = _NONE if c is None else _LINEAR, EMPTY, EMPTY
    if m is not None:
        objective, quadratic = _LEAST_SQUARES, matrix(m, "m", n)
        target = np.zeros(len(quadratic)) if b is None else vector(b, "b", len(quadratic))
    elif h is not None:
        objective, quadratic = _SYMMETRIC, _columns_of(h, n) if callable(h) else matrix(h, "h", n)
        if len(quadratic) != n:
            raise InputError(f"h must be square, but has shape {quadratic.shape}", 302)
    linear = np.zeros(n) if c is None else vector(c, "c", n)
    normals = EMPTY if a is None else matrix(a, "a", n)
    rows = len(normals)

    numbers = np.zeros(HEADER_SIZE + 4 * (n + rows))
    states = np.zeros(n + rows, np.intc)
    values, _, lower, upper = numbers[HEADER_SIZE:].reshape(4, -1)
    lower[:n], upper[:n] = bound(x_lower, "x_lower", n, NO_LOWER), bound(x_upper, "x_upper", n, NO_UPPER)
    lower[n:] = bound(lin_lower, "lin_lower", rows, NO_LOWER)
    upper[n:] = bound(lin_upper, "lin_upper", rows, NO_UPPER)
    if x0 is not None:
        values[:n] = vector(x0, "x0", n)
    warm = warm_start is not None and _take_warm_start(warm_start, values[:n], x0 is None, states)

    session: Session = [None, None, control._write, None, None]
    shape = (n, rows, objective, len(quadratic), warm)
    arrays = (quadratic.ravel(), target, linear, normals.ravel())
    _core.solve_dense_qp(id(session), control._packed, *shape, *arrays, numbers, states)
    return unpack_result(session, n, numbers, states)


def unpack_result(session: Session, n: int, numbers: Floats, states: Any) -> QPResult:
    """The result that either engine has left in these arrays, with its certificates in the session."""
    values, multipliers = numbers[HEADER_SIZE:].reshape(4, -1)[:2]
    status, code, success, nit, fun, violation, optimality = numbers[:7].tolist()
    return QPResult(
        x=values[:n],
        fun=fun,
        success=bool(success),
        status=STATUSES[int(status)],
        code=int(code),
        message=close(session, code),
        nit=int(nit),
        violation=violation,
        optimality=optimality,
        x_lambda=multipliers[:n],
        lin_lambda=multipliers[n:],
        x_state=states[:n],
        lin_state=states[n:],
        lin_values=values[n:],
        _bounds=numbers[HEADER_SIZE + 2 * len(states) :],
        farkas=session[3],
        ray=session[4],
    )


def _columns_of(product: Callable[[Floats], object], n: int) -> Floats:
    """H from its products with the unit vectors. It is no larger than the factors that the solve needs."""
    require_memory(3.0 * n * n)
    h = np.empty((n, n))
    for j in range(n):
        unit = np.zeros(n)
        unit[j] = 1
        h[:, j] = vector(product(unit), "the value of h", n)
    return h


def _take_warm_start(warm_start: Any, x: Floats, wants_x: bool, states: Any) -> bool:
    """Copy its point and states, and say whether it has any states."""
    if wants_x and warm_start.x is not None:
        x[:] = vector(warm_start.x, "warm_start.x", len(x))
    for name, part in (("x_state", states[: len(x)]), ("lin_state", states[len(x) :])):
        if getattr(warm_start, name) is None:
            continue
        given = vector(getattr(warm_start, name), f"warm_start.{name}", len(part))
        for j in np.flatnonzero((given != np.rint(given)) | (abs(given - 1) > 3))[:1]:
            raise InputError(f"warm_start.{name}[{j}] = {given[j]:g} must be a State, from -2 to 4")
        part[:] = given
    return warm_start.x_state is not None or warm_start.lin_state is not None
