"""The size of an LP or QP, and the engine that suits it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arrays import floats, is_sparse
from ._errors import InputError

_MOST_DENSE_VARIABLES = 5000


def count_variables(problem: dict[str, Any]) -> int:
    """The number of variables, from the first argument that shows it. A list becomes an array in `problem`."""
    for name in ("h", "m", "c", "a", "x0", "x_lower", "x_upper"):
        value = problem[name]
        if value is None or (name == "h" and callable(value) and not hasattr(value, "shape")):
            continue
        if name in ("x_lower", "x_upper"):
            value = np.asarray(value, dtype=object)
            if value.ndim == 0:
                continue
        elif not hasattr(value, "shape"):
            value = problem[name] = floats(value, name)
        shape = (1, *value.shape)
        if name == "a" and shape == (1, 0):
            continue
        n: int = shape[-1] if name in ("h", "m", "a") else max(shape) if min(shape) else 0
        if n == 0:
            raise InputError(f"{name} has shape {value.shape}, so the problem has no variables", 302)
        return n
    if getattr(problem["warm_start"], "x", None) is not None:
        return int(np.size(problem["warm_start"].x))
    raise InputError("nothing gives the number of variables: pass x0", 305)


def suits_sparse_engine(n: int, problem: dict[str, Any]) -> bool:
    """Whether a matrix is sparse, or the dense factors would be far larger than the data."""
    h, m, a = problem["h"], problem["m"], problem["a"]
    if is_sparse(h) or is_sparse(m) or is_sparse(a):
        return True
    return n > _MOST_DENSE_VARIABLES and (h is None or callable(h))
