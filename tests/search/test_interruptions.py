"""A search that is killed, or whose disk fills up, loses nothing and ends as a plain one does."""

import errno
import itertools
import multiprocessing
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

from enterprise_outliers.sampling import run
from enterprise_outliers.sampling.chain import Chain
from enterprise_outliers.sampling.storage import store
from tests.search.examples import QUICK, assert_same, search

pytestmark = pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")


def fill_the_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


#: Each kind of trouble, the exit status that it gives, and the advice.
KILL = lambda: os.kill(os.getpid(), signal.SIGKILL), -signal.SIGKILL, ""
CTRL_C = lambda: os.kill(os.getpid(), signal.SIGINT), 130, "Stopped. Run the same command again"
FULL_DISK = fill_the_disk, 1, "No space left on device. Free some space. Run the same command again"


def at_sweep(number):
    """Counted over all chains, from the start of the command."""
    count = itertools.count()
    return Chain, "sweep", lambda chain: next(count) == number


def at_file(name, number=0):
    """When that file has been written under another name, and is about to take its place."""
    count = itertools.count()
    return Path, "replace", lambda _, target: Path(target).match(name) and next(count) >= number


def at_folder(name):
    return Path, "mkdir", lambda path, **_: path.name == name


def search_until(moment, trouble, array, out):
    """In a fork, which needs no imports. Returns the exit status."""
    owner, name, has_come = moment
    original = getattr(owner, name)

    def troubled(*arguments, **keywords):
        if has_come(*arguments, **keywords):
            trouble()
        return original(*arguments, **keywords)

    def target():
        setattr(owner, name, troubled)
        signal.signal(signal.SIGINT, signal.default_int_handler)  # other tests' imports replace it
        run.Run._next_checkpoint = property(lambda _: 0, lambda *_: None)  # one after every round
        run.Run._round_sweeps = property(lambda _: 5, lambda *_: None)  # however fast the machine is
        sys.exit(search(array, out, *QUICK, "--workers", 1, "--resume", "--no-report"))

    process = multiprocessing.get_context("fork").Process(target=target)
    process.start()
    process.join()
    return process.exitcode


def sweeps_stored(out):
    return sum(store.read(path).sweeps_done for path in out.rglob("chain.h5"))


def test_trouble_at_any_moment_loses_nothing(array, searched, tmp_path, capfd):
    rng, stored = np.random.default_rng(0), [0]
    for moment, (trouble, status, advice) in [
        (at_sweep(rng.integers(11, 16)), KILL),  # in the warm-up
        (at_file("chain.h5", 1), FULL_DISK),
        (at_file("chain.h5", 2), KILL),
        (at_sweep(rng.integers(31, 36)), CTRL_C),
        (at_folder("other_model"), FULL_DISK),
        (at_sweep(rng.integers(31, 36)), KILL),  # in the run of the other model
        (at_file("outliers.csv"), FULL_DISK),
        (at_file("summary.json"), KILL),
    ]:
        assert search_until(moment, trouble, array, tmp_path) == status
        assert advice in capfd.readouterr().err
        stored.append(sweeps_stored(tmp_path))
        assert not (tmp_path / "summary.json").exists()
    assert stored == sorted(stored) and stored[1] > 0 and stored[-1] == sweeps_stored(searched)
    assert search(array, tmp_path, *QUICK, "--workers", 1, "--resume", "--no-report") == 0
    assert_same(tmp_path, searched)
    assert not list(tmp_path.rglob("*.partial"))
