"""Starting Dask workers as jobs in a site's queue, through dask-jobqueue."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..._text import count_of
from ...errors import InputError
from .interface import Executor
from .job_script import quoting, script_options
from .on_dask import dask_executor, require_dask

log = logging.getLogger(__name__)

QUEUES = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
    "oar": "OARCluster",
    "moab": "MoabCluster",
    "htcondor": "HTCondorCluster",
}
_LOOPBACK = "127.0.0.1"
_FIXED_OPTIONS = ("processes", "nanny", "n_workers", "security", "protocol", "asynchronous")


@contextmanager
def queue_executor(
    queue: str, table: Mapping[str, Any], out: Path, run: str, objects: int
) -> Iterator[Executor]:
    """Keep up to `jobs` jobs in the queue: one that dies or runs out of time is replaced."""
    require_dask()
    import dask_jobqueue

    options = queue_options(queue, table, out)
    if options["interface"] and not options["security"]:
        log.warning("Without TLS, whoever can reach %s can run code as you.", options["interface"])
    jobs = min(options.pop("jobs"), math.ceil(objects / options["cores"]))
    Path(options["shared_temp_directory"]).mkdir(mode=0o700, parents=True, exist_ok=True)
    cluster_class = getattr(dask_jobqueue, QUEUES[queue])
    try:
        cluster = cluster_class(job_cls=quoting(cluster_class.job_cls), **options)
    except (ValueError, TypeError, RuntimeError, ImportError) as error:
        reason = str(error).partition(". Very likely")[0]
        raise InputError(f"dask-jobqueue cannot use the [cluster] table: {reason}") from None

    async def submit_jobs() -> None:
        cluster.scale(jobs=jobs)
        await cluster

    def replace_lost_jobs() -> None:
        if len(cluster.workers) < jobs:
            cluster.scale(jobs=jobs)

    with ExitStack() as stack:
        stack.callback(_close, cluster)
        try:
            with _silenced("tornado.application"):  # it would print the same error with a traceback
                cluster.sync(submit_jobs)
        except (OSError, RuntimeError, ValueError) as error:
            reason = str(error).rpartition("stderr:")[2].strip()
            raise InputError(
                f"Cannot submit a job to {queue}: {reason}. Check [cluster], and that this is a login node."
            ) from None
        advice = f" If their jobs end at once, see the logs in {options['log_directory']}."
        if not options["interface"]:
            advice += " Only jobs on this machine can connect, until [cluster] names an interface."
        log.info(
            "Submitted %s of %s to %s.", count_of(jobs, "job"), count_of(options["cores"], "core"), queue
        )
        with dask_executor(cluster, run, replace_lost_jobs=replace_lost_jobs, advice=advice) as executor:
            yield executor


def queue_options(queue: str, table: Mapping[str, Any], out: Path) -> dict[str, Any]:
    """The keywords of dask-jobqueue's cluster, and `jobs`, from the [cluster] table."""
    if queue not in QUEUES:
        raise InputError(f"There is no kind of cluster {queue!r}. Choose one of {', '.join(QUEUES)}.")
    options: dict[str, Any] = {"jobs": 4, "cores": 1, **table}
    for name in ("jobs", "cores"):
        if type(options[name]) is not int or options[name] < 1:  # nor true, which Python takes for 1
            raise InputError(f"[cluster]: {name} is {options[name]!r}; it must be a whole number, 1 or more.")
    for name in ("memory", "walltime", "queue", "interface"):
        if not isinstance(options.get(name, ""), str):
            raise InputError(
                f'[cluster]: {name} is {options[name]}; it must be text, such as "4GB" or "01:00:00".'
            )
    if fixed := [name for name in _FIXED_OPTIONS if name in options]:
        raise InputError(f"[cluster]: {fixed[0]} cannot be set. Use jobs, cores and tls.")
    options |= script_options(queue, options, out)
    options.setdefault("memory", f"{2 * options['cores']}GiB")

    on_network = bool(options.get("interface"))
    tls = options.pop("tls", on_network or "scheduler_options" in options)
    if not isinstance(tls, bool):
        raise InputError(f"[cluster]: tls is {tls!r}; it must be true or false.")
    # Dask serves HTTP even with no dashboard, and by default on every interface.
    scheduler = {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
    worker = ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
    if not on_network:
        scheduler["host"] = _LOOPBACK
        worker += ["--host", _LOOPBACK]
        options["interface"] = ""  # not even one from Dask's own configuration
    return options | {
        "processes": 1,  # its threads only supervise processes of ours
        "nanny": True,  # without one, a Dask worker whose job is cancelled can hang as it closes
        "security": tls or None,
        "scheduler_options": scheduler | options.get("scheduler_options", {}),
        "worker_extra_args": [*worker, *options.get("worker_extra_args", ())],
    }


def _close(cluster: Any) -> None:
    """Cancel the jobs. Dask then asserts that each has ended, which one that was refused never does."""
    with suppress(AssertionError):
        cluster.close()


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before
