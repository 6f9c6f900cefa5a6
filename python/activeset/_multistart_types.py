"""The options, the progress reports and the result of a multistart search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._arrays import Floats
from ._nlp_control import NLPControl
from ._nlp_result import NLPResult
from ._result import Presentable
from ._status import Status


@dataclass(frozen=True, kw_only=True)
class MultistartControl(NLPControl):
    """Options of a search. ``time_limit`` holds for all of it, and the others of `NLPControl` for each start.

    Attributes:
        distinct_tol: Two minima are one if no variable differs by more than this times ``max(1, |x[j]|)``, or
            times its range if that is less; 1e-4 by default. So are two that a solve cannot tell apart.
        out_level: Whenever a start changes the list of minima, print 1: its minimum; 2: its starting point;
            3: both. The lines go to ``stream``, and count the starts from 1.
    """

    distinct_tol: float | None = None
    out_level: int | None = None


@dataclass(frozen=True, eq=False)
class SearchProgress:
    """What a ``progress`` function receives after each start.

    Attributes:
        n_finished: Starts so far.
        n_starts: Starts in all.
        n_found: Distinct minima so far, up to ``n_best``.
        fun: The objective at the best of them, or infinity.
        x: The best of them, or None.
    """

    n_finished: int
    n_starts: int
    n_found: int
    fun: float
    x: Floats | None


@dataclass(eq=False, repr=False, kw_only=True)
class LocalMinimum(NLPResult):
    """The result of the local solve that came closest to a minimum. It warm-starts `solve_nlp`.

    Attributes:
        hits: How many starts reached this minimum.
        start: The index of this solve among the starts.
        x0: Its starting point.
    """

    hits: int
    start: int
    x0: Floats


@dataclass(eq=False, repr=False, kw_only=True)
class MultistartResult(Presentable):
    """What a search found.

    Attributes:
        x: The best minimum; if there is none, the point of `failure`; if there is neither, NaN.
        fun: The objective at `x`.
        success: True if every start was tried and `x` passed the local solver's final check. No search can
            prove that it is the global minimum.
        status: How the search ended.
        code: 0, 1xx for a warning, 2xx for a failure.
        message: The same in words.
        solutions: At most ``n_best`` distinct minima, best first.
        failure: If local solves that found no minimum explain `status`, the best of them.
        outcomes: How many local solves ended with each status that occurred.
        n_finished: How many ended in all.
        nit: Major iterations of all of them together.
        nfev: Their calls of ``fun``.
        njev: Their iterates at which first derivatives were formed.
        seed: The seed that repeats the search.
    """

    x: Floats
    fun: float
    success: bool
    status: Status
    code: int
    message: str
    solutions: list[LocalMinimum]
    failure: LocalMinimum | None
    outcomes: dict[Status, int]
    n_finished: int
    nit: int
    nfev: int
    njev: int
    seed: int

    def __repr__(self) -> str:
        """The outcome, the counts, and a line for each of the first minima."""
        shown = {
            "message": self.message,
            "success": self.success,
            "status": self.status.name,
            "fun": self.fun,
            "x": np.array2string(self.x, threshold=12, precision=6, prefix=" " * 15),
            "outcomes": ", ".join(f"{count} {status.name}" for status, count in self.outcomes.items()),
            "nfev": self.nfev,
            "seed": self.seed,
        }
        for rank, found in enumerate(self.solutions[:10]):
            shown[f"solutions[{rank}]"] = f"fun {found.fun:.9g}, hits {found.hits}"
        lines = [f"{name:>13}: {value}" for name, value in shown.items()]
        more = [f"and {len(self.solutions) - 10} more solutions"] if len(self.solutions) > 10 else []
        return "\n".join([type(self).__name__, *lines, *more])
