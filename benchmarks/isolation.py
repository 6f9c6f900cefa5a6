"""Runs work in a process of its own, so that a crash or a hang costs one result, and measures its memory."""

from __future__ import annotations

import ctypes
import math
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

Value = TypeVar("Value")


class Stopped(Exception):
    """The work gave no value. `verdict` is "timeout", "crash" or, after an exception, "failed"."""

    def __init__(self, verdict: str, detail: str = "") -> None:
        super().__init__(detail or verdict)
        self.verdict = verdict


def allow(seconds: float) -> None:
    """Within isolated work, start the time limit afresh. Zero lifts it."""
    signal.setitimer(signal.ITIMER_REAL, seconds)


def isolated(work: Callable[[], Value], limit: float) -> Value:
    """The value of `work` in a forked process, which the system ends after `limit` seconds."""
    reader, writer = os.pipe()
    sys.stdout.flush()
    child = os.fork()
    if child == 0:
        try:
            os.close(reader)
            _serve(work, limit, writer)
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader, "rb") as pipe:
        sent = pipe.read()
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if code == -signal.SIGALRM:
        raise Stopped("timeout")
    if code or not sent:
        raise Stopped("crash", f"exit code {code}")
    value, fault = pickle.loads(sent)
    if fault:
        raise Stopped("failed", fault)
    return value


def _serve(work: Callable[[], Any], limit: float, writer: int) -> None:
    """The child's side. Whatever a solver prints goes to standard error, clear of the tables."""
    for number in (signal.SIGALRM, signal.SIGINT):
        signal.signal(number, signal.SIG_DFL)
    os.dup2(2, 1)
    warnings.simplefilter("ignore")
    allow(limit)
    try:
        outcome = work(), ""
    except Exception as error:
        outcome = None, f"{type(error).__name__}: {error}"
    allow(0)
    with open(writer, "wb") as pipe:
        pickle.dump(outcome, pipe)


def with_peak_memory(work: Callable[[], Value]) -> tuple[Value, float]:
    """The value, and the most bytes of data that `work` added to the resident set; NaN without glibc."""
    try:
        ctypes.CDLL(None).malloc_trim(0)  # or the work would reuse freed pages unseen
        Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    except (AttributeError, OSError):
        return work(), math.nan
    before = _resident("VmRSS") - _resident("RssFile")
    value = work()
    return value, max(0, _resident("VmHWM") - _resident("RssFile") - before)


def _resident(field: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])
