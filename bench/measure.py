"""Runs a command and measures it."""

import os
import signal
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

# No further turn starts after this many seconds.
PATIENCE = 10
QUIET = [(os.POSIX_SPAWN_OPEN, descriptor, os.devnull, os.O_WRONLY, 0) for descriptor in (1, 2)]


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    # Negative if it was stopped.
    exit_code: int


def run(command: Sequence[str], limit: float = 0) -> Run:
    """The bare spawn keeps the harness's own share of a millisecond small."""
    started = time.perf_counter()
    child = os.posix_spawnp(command[0], list(command), os.environ, file_actions=QUIET)
    if limit:
        signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
        signal.setitimer(signal.ITIMER_REAL, limit)
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - started
    if limit:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return Run(seconds, usage.ru_utime + usage.ru_stime, os.waitstatus_to_exitcode(status))


def fastest(command: Sequence[str], repeats: int, limit: float = 0) -> Run:
    """The fastest of several runs. A slow command runs once."""
    runs = [run(command, limit)]
    while len(runs) < repeats and runs[0].seconds < 2:
        runs.append(run(command, limit))
    return min(runs, key=lambda each: each.seconds)


def with_memory(command: Sequence[str]) -> tuple[Run, float]:
    """With the peak in megabytes. GNU time measures it, because a child of Python inherits Python's own peak."""
    with tempfile.NamedTemporaryFile("r") as report:
        return run(["time", "-f", "%M", "-o", report.name, *command]), int(report.read().split()[-1]) / 1024


def peak_megabytes(command: Sequence[str]) -> float:
    return with_memory(command)[1]


def in_turns(first: Callable[[], float], second: Callable[[], float], turns: int) -> tuple[float, float]:
    """The median ratio of two times, and the median of the first.

    The second is taken before and after each first, so that a slow spell of the machine hits both.
    """
    started, before = time.perf_counter(), second()
    ratios: list[float] = []
    firsts: list[float] = []
    while len(ratios) < turns and (not ratios or time.perf_counter() - started < PATIENCE):
        firsts.append(first())
        after = second()
        ratios.append(2 * firsts[-1] / (before + after))
        before = after
    return median(ratios), median(firsts)
