"""Where the work of a batch or a search is to run: on this machine, on a Dask cluster, or in a queue."""

import uuid
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._options import require_whole_number
from ...errors import InputError
from ..objects import BatchObject
from .interface import Executor
from .local import default_cores, local_executor
from .on_dask import dask_executor
from .on_queue import queue_executor, queue_options


@dataclass(frozen=True, kw_only=True)
class ExecutorChoice:
    """The options `workers`, `scheduler` and `cluster`. Making it refuses bad ones, and starts nothing."""

    workers: int | None
    scheduler: Any
    cluster: str | None
    #: The [cluster] table of the TOML file.
    cluster_table: Mapping[str, Any]
    out: Path
    #: Tells this command's tasks from those of any other.
    run: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __post_init__(self) -> None:
        if sum(choice is not None for choice in (self.workers, self.scheduler, self.cluster)) > 1:
            raise InputError("Choose one of --workers (this machine), --scheduler and --cluster.")
        require_whole_number(1, workers=self.workers)
        if self.cluster is not None:
            queue_options(self.cluster, self.cluster_table, self.out)

    @property
    def is_local(self) -> bool:
        return self.scheduler is None and self.cluster is None

    def open_for(self, objects: Sequence[BatchObject]) -> AbstractContextManager[Executor]:
        if self.is_local:
            return local_executor(self.workers or default_cores(objects), len(objects))
        return self.open_remote(len(objects))

    def open_remote(self, tasks: int) -> AbstractContextManager[Executor]:
        """The Dask cluster or the queue, which is to run at most so many tasks at once."""
        if self.cluster is None:
            return dask_executor(self.scheduler, self.run)
        return queue_executor(self.cluster, self.cluster_table, self.out, self.run, tasks)
