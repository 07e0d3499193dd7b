"""What the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import psutil

COMMAND = str(Path(sys.executable).with_name("cohortflow"))
_Result = TypeVar("_Result")


class Cost(NamedTuple):
    seconds: float  # on the clock
    megabytes: float  # the most that the process and its children held at once


def real_data() -> Path:
    """The folder of real files."""
    if not (folder := os.environ.get("COHORTFLOW_REAL_DATA")):
        sys.exit("Set COHORTFLOW_REAL_DATA to the folder of real provider files.")
    return Path(folder).resolve()


def _cpu_clock() -> float:
    """The processor time of this process and its finished children."""
    return time.process_time() + os.times().children_user + os.times().children_system


def timed(function: Callable[[], _Result], repeats: int = 1) -> tuple[_Result, float]:
    """A call's result, and the least processor time that it took."""
    times = []
    for _ in range(repeats):
        start = _cpu_clock()
        result = function()
        times.append(_cpu_clock() - start)
    return result, min(times)


def cpu_seconds(function: Callable[[], object], repeats: int = 1) -> float:
    """The least processor time of a call."""
    return timed(function, repeats)[1]


def cost(*command: object, env: Mapping[str, str] | None = None) -> Cost:
    """Run a command that must succeed."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while True:
        with suppress(psutil.Error):
            peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children())))
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.2):
                sys.exit(f"This failed: {' '.join(map(str, command))}")
            return Cost(time.perf_counter() - start, peak / 1e6)
