"""Control groups, laid out in a temporary folder as Linux shows them to a container or a job."""

import logging
import os
import resource
from pathlib import Path

import pytest

from enterprise_outliers.batch.executors.local import default_cores
from enterprise_outliers.batch.objects import BatchObject
from enterprise_outliers.sampling import limits
from enterprise_outliers.sampling.workers import default_workers

GIB = 2**30
V2 = [("/", "", "cgroup2", "rw,nsdelegate")]
POD = "kubepods.slice/pod1"
JOB = "slurm/uid_1/job_7"


def version_1(root="/"):
    return [
        (root, "cpuset", "cgroup", "rw,cpuset"),
        (root, "cpu,cpuacct", "cgroup", "rw,cpu,cpuacct"),
        (root, "memory", "cgroup", "rw,memory"),
        ("/", "unified", "cgroup2", "rw"),
    ]


def quota(group, cores):
    microseconds = -1 if cores is None else int(cores * 100_000)
    place = f"cpu,cpuacct/{group}/cpu.cfs"
    return {f"{place}_quota_us": microseconds, f"{place}_period_us": 100_000}


@pytest.fixture
def host(tmp_path, monkeypatch):
    """A machine of 64 cores and 256 GiB, on which this process holds 1 GiB."""
    monkeypatch.setattr(limits, "PROC", tmp_path / "proc")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    plain = {name: value for name, value in os.environ.items() if not name.startswith("SLURM_")}
    monkeypatch.setattr(os, "environ", {k: v for k, v in plain.items() if not k.endswith("_NUM_THREADS")})

    def lay_out(groups="0::/", mounts=V2, files=None):
        top = tmp_path / "control groups"
        escaped = str(top).replace(" ", r"\040")
        lines = ["22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"] + [
            f"30 22 0:26 {root} {escaped}/{place} rw shared:4 master:2 - {kind} cgroup {options}"
            for root, place, kind, options in mounts
        ]
        contents = {top / name: content for name, content in (files or {}).items()} | {
            limits.PROC / "self/cgroup": groups,
            limits.PROC / "self/mountinfo": "\n".join(lines),
            limits.PROC / "self/status": f"Name:\tpython\nVmRSS:\t {2**20} kB",
            limits.PROC / "meminfo": f"MemTotal: {300 * 2**20} kB\nMemAvailable:  {256 * 2**20} kB",
        }
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{content}\n")

    return lay_out


LAYOUTS = {
    "no limit, version 2": ("0::/", V2, {"cpu.max": "max 100000", "memory.max": "max"}, 64, 256),
    "no limit, version 1": (
        "4:memory:/\n3:cpu,cpuacct:/\n0::/",
        version_1(),
        quota(".", None) | {"memory/memory.limit_in_bytes": 9223372036854771712},
        *(64, 256),
    ),
    "Docker, version 2": ("0::/", V2, {"cpu.max": "200000 100000", "memory.max": 4 * GIB}, 2, 4),
    "Docker, version 1": (
        "5:cpuset:/\n4:memory:/docker/ab\n3:cpu,cpuacct:/docker/ab\n1:name=systemd:/docker/ab",
        version_1("/docker/ab"),
        quota(".", 1.5) | {"memory/memory.limit_in_bytes": 4 * GIB},
        *(2, 4),
    ),
    "Docker, version 1, under a limit that it cannot see": (
        "4:memory:/docker/ab",
        version_1("/docker/ab"),
        {"memory/memory.stat": f"cache {GIB}\nhierarchical_memory_limit {3 * GIB}\ntotal_rss {GIB}"},
        *(64, 2),
    ),
    "Kubernetes, with the pod's limits above the container's": (
        f"0::/{POD}/cri:containerd:1",
        V2,
        {
            f"{POD}/cpu.max": "25000 50000",
            f"{POD}/memory.max": 8 * GIB,
            f"{POD}/memory.stat": f"anon {5 * GIB}\nfile {2 * GIB}\nanon_thp 0",
            f"{POD}/cri:containerd:1/cpu.max": "400000 100000",
            f"{POD}/cri:containerd:1/memory.max": 6 * GIB,
            "kubepods.slice/pod2/memory.max": GIB,
        },
        *(1, 3),
    ),
    "Slurm, version 1": (
        f"4:memory:/{JOB}/step_0/task_0\n3:cpu,cpuacct:/{JOB}/step_0",
        version_1(),
        quota(JOB, 3) | quota(f"{JOB}/step_0", None) | {f"memory/{JOB}/memory.limit_in_bytes": 6 * GIB},
        *(3, 6),
    ),
    "systemd, throttled above a soft limit": (
        "0::/user.slice/session.scope",
        V2,
        {"user.slice/memory.max": "max", "user.slice/memory.high": 5 * GIB},
        *(64, 5),
    ),
    "a group outside the namespace": ("0::/../other", V2, {"cpu.max": "100000 100000"}, 64, 256),
    "a quota above the cores": ("0::/", V2, {"cpu.max": "12800000 100000"}, 64, 256),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_tightest_limit_holds(host, name):
    *layout, cores, memory = LAYOUTS[name]
    host(*layout)
    assert (limits.available_cores(), limits.available_memory()) == (cores, memory * GIB)


def test_a_system_without_proc(host):
    assert default_workers(100) == 64


def test_this_machine():
    assert 1 <= limits.available_cores() <= os.cpu_count()
    if Path("/proc/meminfo").exists():
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        assert 0 < limits.available_memory() < physical and 0 < limits.own_memory() < physical


@pytest.mark.parametrize("memory", [{"MEM_PER_NODE": "6144"}, {"MEM_PER_CPU": "2048", "CPUS_ON_NODE": "3"}])
def test_a_slurm_job_without_control_groups(host, memory):
    host()
    os.environ |= {f"SLURM_{name}": value for name, value in (memory | {"CPUS_PER_TASK": "3"}).items()}
    assert (limits.available_cores(), limits.available_memory()) == (3, 5 * GIB)


def pulsars(count, size=2_000_000):
    return [BatchObject(str(number), "pulsar", (), size) for number in range(count)]


def test_a_quota_of_two_gives_two_workers(host):
    host(files={"cpu.max": "200000 100000"})
    assert default_cores(pulsars(100)) == default_workers(4) == 2


def test_memory_limits_the_workers_and_says_so(host, caplog):
    host(files={"memory.max": 2 * GIB, "memory.stat": f"anon {GIB // 4}"})
    with caplog.at_level(logging.INFO, "enterprise_outliers"):
        assert default_cores(pulsars(100)) == 3
    assert "Using 3 workers, not 64" in caplog.text and "--workers" in caplog.text
    assert default_cores([*pulsars(100), *pulsars(1, size=50_000_000)]) == 1
    assert default_workers(4) == 3


def test_spare_cores_go_to_the_chains(host):
    host()
    assert default_cores(pulsars(2)) == 8


def test_libraries_get_the_quota_unless_the_user_has_chosen(host):
    host()
    limits.limit_library_threads()
    assert "OMP_NUM_THREADS" not in os.environ
    host(files={"cpu.max": "200000 100000"})
    os.environ["OMP_NUM_THREADS"] = "1"
    limits.limit_library_threads()
    assert "OPENBLAS_NUM_THREADS" not in os.environ
    del os.environ["OMP_NUM_THREADS"]
    limits.limit_library_threads()
    assert os.environ["OPENBLAS_NUM_THREADS"] == os.environ["OMP_NUM_THREADS"] == "2"


def test_this_process_is_also_bound_by_its_address_space(host, monkeypatch):
    host()
    (limits.PROC / "self/status").write_text(f"VmSize:\t {3 * 2**20} kB\n")
    for limit, left in ((resource.RLIM_INFINITY, 256), (4 * GIB, 1), (1000 * GIB, 256)):
        monkeypatch.setattr(resource, "getrlimit", lambda _, limit=limit: (limit, limit))
        assert limits.memory_for_this_process() == left * GIB
