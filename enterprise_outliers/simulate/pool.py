"""Running trials in this process or in several."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import closing
from ctypes import c_bool

from tqdm import tqdm

from .trial import Trial

_LINE_SECONDS = 10.0

_work: Callable[[int], Trial]


def finished_trials(
    work: Callable[[int], Trial], numbers: list[int], total: int, workers: int, progress: bool
) -> Generator[tuple[int, Trial], None, None]:
    """Each of `numbers` with its trial, as they finish. The other trials of `total` are done already."""
    in_terminal, last_line = sys.stderr.isatty(), -_LINE_SECONDS
    done = total - len(numbers)
    with (
        tqdm(
            total=total, initial=done, unit="trial", leave=False, disable=not (progress and in_terminal)
        ) as bar,
        closing(_run(work, numbers, workers)) as finished,
    ):
        for count, numbered in enumerate(finished, start=done + 1):
            yield numbered
            bar.update()
            if progress and not in_terminal and time.monotonic() - last_line >= _LINE_SECONDS:
                last_line = time.monotonic()
                print(f"Trial {count} of {total}", file=sys.stderr, flush=True)


def _run(
    work: Callable[[int], Trial], numbers: list[int], workers: int
) -> Generator[tuple[int, Trial], None, None]:
    # The first runs here in any case: bad settings fail at once, and the kernels are compiled only once.
    alone = workers == 1 or len(numbers) < 3 or multiprocessing.current_process().daemon
    for number in numbers if alone else numbers[:1]:
        yield number, work(number)
    if not alone:
        yield from _run_forked(work, numbers[1:], workers)


def _run_forked(
    work: Callable[[int], Trial], numbers: list[int], workers: int
) -> Iterator[tuple[int, Trial]]:
    context = multiprocessing.get_context("fork")  # enterprise's parameters cannot be pickled
    stop = context.RawValue(c_bool, False)  # no lock, which a killed worker could leave held
    pool = ProcessPoolExecutor(min(workers, len(numbers)), context, _start_worker, (work, os.getpid(), stop))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This process .* is multi-threaded")  # idle BLAS threads
            futures = {pool.submit(_work_on, number): number for number in numbers}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BaseException:
        stop.value = True  # a trial can take minutes, and Ctrl-C should not
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _work_on(number: int) -> Trial:
    return _work(number)


def _start_worker(work: Callable[[int], Trial], parent: int, stop: c_bool) -> None:
    def leave_when_unwanted() -> None:
        while os.getppid() == parent and not stop.value:
            time.sleep(0.2)
        os._exit(1)

    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=leave_when_unwanted, daemon=True).start()
