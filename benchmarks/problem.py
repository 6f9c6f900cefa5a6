"""The one form in which every problem reaches the solvers and the judge."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

if TYPE_CHECKING:
    from nonlinear import Functions


@dataclass
class Problem:
    """Minimise a quadratic, or the objective of `functions`, within bounds on (x, a @ x, con(x)).

    The matrices are all arrays or all CSC, and absent bounds are infinite. A sequence has `steps`, each with
    new values of `c`, `lin_upper` and perhaps `optimum`. `optimum` is None unless known by construction.
    """

    c: Any
    h: Any
    a: Any
    lin_lower: Any
    lin_upper: Any
    x_lower: Any
    x_upper: Any
    offset: float = 0.0
    optimum: float | None = None
    steps: list[dict[str, Any]] = field(default_factory=list)
    functions: Functions | None = None

    @property
    def is_sparse(self) -> bool:
        """Whether the solvers get sparse matrices."""
        return sp.issparse(self.a)

    @property
    def kind(self) -> str:
        """Such as "dense QP"."""
        if self.steps:
            return "QP sequence"
        form = "NLP" if self.functions else "LP" if self.h is None else "QP"
        return f"{'sparse' if self.is_sparse else 'dense'} {form}"

    def stored(self, *, sparse: bool) -> Problem:
        """The same problem with sparse matrices, or with dense ones."""

        def convert(matrix: Any) -> Any:
            matrix = sp.csc_array(matrix, dtype=float)
            return matrix if sparse else matrix.toarray(order="C")

        return replace(self, a=convert(self.a), h=None if self.h is None else convert(self.h))

    def linear_arguments(self) -> dict[str, Any]:
        """The bounds and linear constraints, as activeset takes them."""
        rows = ("a", "lin_lower", "lin_upper") if len(self.lin_lower) else ()
        return {name: getattr(self, name) for name in ("x_lower", "x_upper", *rows)}

    def bounds(self) -> tuple[Any, Any]:
        """Lower and upper, on (x, a @ x, con(x))."""
        lower, upper = (self.functions.lower, self.functions.upper) if self.functions else ([], [])
        return np.r_[self.x_lower, self.lin_lower, lower], np.r_[self.x_upper, self.lin_upper, upper]

    def values(self, x: Any) -> tuple[float, Any]:
        """The objective, and (x, a @ x, con(x))."""
        if self.functions:
            return self.functions.fun(x), np.r_[x, self.a @ x, self.functions.con(x)]
        curvature = 0 if self.h is None else x @ (self.h @ x) / 2
        return float(self.offset + self.c @ x + curvature), np.r_[x, self.a @ x]

    def slopes(self, x: Any) -> tuple[Any, Any]:
        """The objective's gradient, and the sparse Jacobian of (a @ x, con(x))."""
        a = sp.csr_array(self.a)
        if self.functions:
            return self.functions.grad(x), sp.vstack([a, self.functions.jac(x)], format="csr")
        return self.c if self.h is None else self.c + self.h @ x, a

    def each_step(self) -> Iterator[Problem]:
        """The problems of a sequence; or else this one."""
        for step in self.steps or [{}]:
            yield replace(self, steps=[], **step)
