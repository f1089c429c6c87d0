"""The cores and the memory that this process may use, in a container or a job as much as on a bare machine.

Linux applies the limit of a process's control group and of every group above it. Dask and joblib read only
one of those, and so miss the limit of a Slurm job or a systemd slice.
"""

import logging
import math
import os
import re
import resource
from collections.abc import Iterable, Iterator
from itertools import accumulate, islice
from pathlib import Path

from .._text import count_of

log = logging.getLogger(__name__)

PROC = Path("/proc")
MIB = 2**20

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def available_cores() -> int:
    """The fewest of the cores that we may run on, those of a Slurm job, and a CPU quota, rounded up."""
    limits = [_bound_cores(), _number(os.environ.get("SLURM_CPUS_PER_TASK"))]
    for group in _groups("cpu"):
        version_1 = [_read(group / "cpu.cfs_quota_us"), _read(group / "cpu.cfs_period_us")]
        quota, period, *_ = map(_number, [*_read(group / "cpu.max").split(), *version_1])
        limits.append(quota and period and math.ceil(quota / period))
    return min(filter(None, limits))


def available_memory() -> float:
    """The bytes that new processes may take; infinite if the system does not tell."""
    left = [_entry(PROC / "meminfo", "MemAvailable:") * 1024 or math.inf]
    for group in _groups("memory"):
        # Cached files are left out of what is used, as the kernel gives them up on demand.
        stat = group / "memory.stat"
        used = _entry(stat, "anon") or _entry(stat, "total_rss")
        limits = [_number(_read(group / f"memory.{name}")) for name in ("max", "high", "limit_in_bytes")]
        limits.append(_entry(stat, "hierarchical_memory_limit"))  # version 1: of groups that we cannot see
        left += [limit - used for limit in limits if limit]
    if allotted := _slurm_memory():  # a site may enforce it without control groups
        left.append(allotted - own_memory())
    return max(0, min(left))


def memory_for_this_process() -> float:
    """The bytes by which this process may grow. Unlike new processes, it is also bound by its `ulimit -v`."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return available_memory()
    return max(0, min(available_memory(), limit - _entry(PROC / "self/status", "VmSize:") * 1024))


def own_memory() -> int:
    """The bytes that this process holds, or 0 if the system does not tell."""
    return _entry(PROC / "self/status", "VmRSS:") * 1024


def workers_that_fit(needs: Iterable[float]) -> int:
    """How many processes to start, given the bytes that each would need: at least one, at most one a core."""
    totals, memory = list(accumulate(islice(needs, available_cores()))), available_memory()
    workers = max(1, sum(total <= memory for total in totals))
    if workers < len(totals):
        log.info(
            "Using %s, not %d, as only %.1f GB of memory are left. --workers sets another number.",
            *(count_of(workers, "worker"), len(totals), memory / 1e9),
        )
    return workers


def limit_library_threads() -> None:
    """Keep BLAS and Arrow from starting a thread for each core of the host. Call it before they load."""
    if (cores := available_cores()) < _bound_cores() and not any(map(os.environ.get, _THREAD_VARIABLES)):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(cores)))


def _bound_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _slurm_memory() -> int:
    per_node, per_core, cores = (
        _number(os.environ.get(f"SLURM_{name}")) for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    return (per_node or per_core * cores) * MIB


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, in versions 1 and 2."""
    places = {}
    for line in _read(PROC / "self/cgroup").splitlines():
        _, controllers, place = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            places["cgroup" if controllers else "cgroup2"] = Path(place)
    for line in _read(PROC / "self/mountinfo").split("\n"):
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        kind, options = system[0], system[-1].split(",")
        if kind not in places or (kind == "cgroup" and controller not in options):
            continue
        root, top = (Path(_unescaped(field)) for field in mount[3:5])
        # A container is often given only its own group, mounted at the top.
        if places[kind].is_relative_to(root) and ".." not in (inside := places[kind].relative_to(root)).parts:
            yield from (top / group for group in (inside, *inside.parents))


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def _entry(path: Path, name: str) -> int:
    """The number after `name` at the start of a line, or 0."""
    found = re.search(rf"^{name}\s+(\d+)", _read(path), re.MULTILINE)
    return int(found[1]) if found else 0


def _number(text: str | None) -> int:
    """0 for no limit, which is written as `max`, as -1 or not at all."""
    return int(text) if text and text.strip().isdecimal() else 0


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except FileNotFoundError:  # another system, another version, or a group without this controller
        return ""
    except OSError as error:
        log.debug("Cannot read %s (%s), so any limit in it is not heeded.", path, error.strerror)
        return ""
