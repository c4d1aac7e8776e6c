"""Runs a command and measures it."""

import os
import signal
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass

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


def peak_megabytes(command: Sequence[str]) -> float:
    """Through GNU time, because a child of Python inherits Python's own peak."""
    timed = ["time", "-f", "%M", *command]
    errors = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False).stderr
    return int(errors.split()[-1]) / 1024
