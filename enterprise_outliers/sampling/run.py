"""Taking a run from its last checkpoint to its end."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from .convergence import Diagnosis, diagnose, next_check
from .parts import part_names
from .progress import Progress
from .record import RunRecord
from .storage import store
from .workers import Advance

CHECKPOINT_SECONDS = 5.0
#: Between looks at the chains: the most that Ctrl-C loses. An array's states take longer to hand over.
_ROUND_SECONDS, _ROUND_SECONDS_A_PULSAR = 0.5, 0.2


def is_complete(record: RunRecord, sweeps: int | None, cap: int) -> bool:
    """Whether `Run.finish` would leave `record` as it is."""
    if not record.finished:
        return False
    if record.kept >= (cap if sweeps is None else sweeps):
        return True
    return sweeps is None and record.kept == next_check(record.kept) and diagnose(record).converged


class Run:
    """Advances `record`, and keeps it in `path` if there is one."""

    def __init__(self, record: RunRecord, advance: Advance, path: Path | None, progress: Progress) -> None:
        self.record, self._advance, self._path, self._progress = record, advance, path, progress
        self._round_sweeps = 5
        self._round_seconds = max(_ROUND_SECONDS, _ROUND_SECONDS_A_PULSAR * len(part_names(record.metadata)))
        self._clock = self._next_checkpoint = time.perf_counter()
        self._status = "sampling"

    def finish(self, sweeps: int | None, cap: int) -> Diagnosis:
        """Keep exactly `sweeps` sweeps a chain or, if None, go on until convergence or `cap`."""
        try:
            self._sample_to(min(next_check(self.record.kept), cap) if sweeps is None else sweeps)
            diagnosis = diagnose(self.record)
            while sweeps is None and not diagnosis.converged and self.record.kept < cap:
                if np.isfinite(diagnosis.ess).any():
                    self._status = (
                        f"ESS {np.nanmin(diagnosis.ess):.0f}, R-hat {np.nanmax(diagnosis.rhat):.3f}"
                    )
                self._sample_to(min(next_check(self.record.kept + 1), cap))
                diagnosis = diagnose(self.record)
            self.record = replace(self.record, finished=True)
            return diagnosis
        finally:
            self._progress.close()
            self._save()

    def _sample_to(self, kept: int) -> None:
        while self.record.kept < kept:
            if time.perf_counter() >= self._next_checkpoint:
                self._save()
            done, left = self.record.sweeps_done, self.record.warmup_left + kept - self.record.kept
            self._progress.show(done, done + left, "warm-up" if self.record.warmup_left else self._status)
            self._take(min(left, self._round_sweeps))

    def _take(self, sweeps: int) -> None:
        started = time.perf_counter()
        states, draws = zip(*self._advance(self.record.states, sweeps), strict=True)
        now = time.perf_counter()
        self._round_sweeps = int(
            np.clip(sweeps * self._round_seconds / (now - started), 1, 5 * self._round_sweeps)
        )
        # One assignment, so that an interruption finds all chains at the same sweep.
        self.record = replace(
            self.record,
            states=list(states),
            draws=np.concatenate([self.record.draws, np.array(draws)], axis=1),
            seconds=self.record.seconds + now - self._clock,
            finished=False,
        )
        self._clock = now

    def _save(self) -> None:
        if self._path is None:
            return
        started = time.perf_counter()
        store.write(self.record, self._path)
        now = time.perf_counter()
        self._next_checkpoint = now + max(CHECKPOINT_SECONDS, 20 * (now - started))
