"""Running `enterprise-outliers` as a user does, and measuring what it costs."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    #: The greatest sum over the command's processes, in which a page that they share counts once.
    peak_megabytes: float


def measure_command(*arguments: object, **environment: str) -> Cost:
    """Stops the benchmark, with the command's messages, unless the command ends with the status 0."""
    command = [sys.executable, "-m", "enterprise_outliers", *map(str, arguments)]
    peak, before, start = 0, _seconds_of_children(), time.perf_counter()
    with tempfile.TemporaryFile("w+") as messages:
        process = subprocess.Popen(command, stdout=messages, stderr=messages, env=os.environ | environment)
        while process.poll() is None:
            with suppress(psutil.Error):  # one of its processes has just ended
                peak = max(peak, _bytes_in_use(psutil.Process(process.pid)))
            with suppress(subprocess.TimeoutExpired):  # a long run is read less often, as that takes time
                process.wait(min(3, 0.5 + (time.perf_counter() - start) / 50))
        seconds = time.perf_counter() - start
        if process.returncode:
            messages.seek(0)
            sys.exit(f"{messages.read()[-4000:]}\nThe command ended with the status {process.returncode}.")
    return Cost(seconds, _seconds_of_children() - before, peak / 1e6)


def _seconds_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _bytes_in_use(parent: psutil.Process) -> int:
    sizes = [member.memory_full_info() for member in (parent, *parent.children(recursive=True))]
    return sum(getattr(size, "pss", size.rss) for size in sizes)  # only Linux has the proportional size
