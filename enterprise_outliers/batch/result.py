"""How a batch went."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from .._text import count_of
from .job import Job
from .records import Record, read_record

_FOUND = ("n_data", "n_suspects", "n_outliers", "n_certain", "converged", "min_ess", "max_rhat", "sweeps")
_MORE = ("sampling_seconds", "period_days", "amplitude", "log10_bayes_factor", "odds_reliable")
#: Of summary.csv. Scripts rely on these names.
COLUMNS = ("name", "status", "cause", *_FOUND, *_MORE, "seed", "kind", "folder", "warnings", "inputs")

_UNFINISHED = {
    "run": "Not run, or stopped before its first checkpoint. Run the batch, or its shard, again.",
    "resume": "Not finished. Run the batch, or its shard, again to carry on.",
    "redo": "Its results are of other files or settings. Run the batch, or its shard, again.",
}


class BatchResult:
    """Made by `run_batch` and `merge_batch`. It reads from disk what it is asked for."""

    def __init__(self, folder: Path, jobs: list[Job], *, planned: bool = False) -> None:
        self.folder = folder
        #: The rows of dates.csv on which several pulsars have outliers, the least likely by chance first.
        self.shared_dates: list[dict[str, Any]] = []
        self._jobs = jobs if planned else sorted(jobs, key=lambda job: job.name)
        self._planned = planned

    def __len__(self) -> int:
        return len(self._jobs)

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of summary.csv, one at a time; after a dry run, in the order in which they would start."""
        return (row for _, row, _ in self._entries())

    @property
    def failed(self) -> dict[str, str]:
        """The cause for each object that has no results, by name."""
        return self._verdicts[1]

    @property
    def unconverged(self) -> list[str]:
        """The objects that have results but did not converge."""
        return self._verdicts[2]

    @property
    def exit_status(self) -> int:
        """1 if an object failed; else 3 if one reached `max_sweeps` without converging; else 0."""
        unconverged = set(self.unconverged)
        capped = any(job.name in unconverged and "sweeps" not in job.settings for job in self._jobs)
        return 1 if self.failed else 3 if capped else 0

    def __str__(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count in sorted(self._verdicts[0].items()))
        return f"{count_of(len(self), 'object')}: {counts or 'nothing to do'}"

    def __repr__(self) -> str:
        return f"<BatchResult: {self}>"

    @cached_property
    def _verdicts(self) -> tuple[Counter[str], dict[str, str], list[str]]:
        counts, failed, unconverged = Counter[str](), {}, []
        for row in self.rows():
            counts[row["status"]] += 1
            if row["cause"]:
                failed[row["name"]] = row["cause"]
            elif row["status"] == "unconverged":
                unconverged.append(row["name"])
        return counts, failed, unconverged

    def _entries(self) -> Iterator[tuple[Job, dict[str, Any], dict[str, Any]]]:
        """Each job, its row, and all that was found in it."""
        for job in self._jobs:
            status, cause, found = (job.action, job.cause, {}) if self._planned else self._state(job)
            row = dict.fromkeys(COLUMNS) | {name: found.get(name) for name in (*_FOUND, *_MORE)}
            row |= {"name": job.name, "status": status, "cause": cause, "seed": job.seed, "kind": job.kind}
            row |= {"folder": job.folder, "warnings": " ".join(found.get("warnings", ()))}
            yield job, row | {"inputs": " | ".join(job.files)}, found

    def _state(self, job: Job) -> tuple[str, str, dict[str, Any]]:
        if job.action == "fail":
            return "failed", job.cause, {}
        record = read_record(self.folder / job.folder) or Record()
        if job.action == "skip" and record.outputs_key:
            return "done" if record.found["converged"] else "unconverged", "", record.found
        cause = record.cause if job.action != "redo" else ""
        return "failed", cause or _UNFINISHED.get(job.action, _UNFINISHED["resume"]), {}
