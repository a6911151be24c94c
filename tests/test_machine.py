"""Limits of jobs, on trees of files like the kernel's; and launchers, by their variables."""

import os
import resource
import sys
from types import SimpleNamespace

import pytest

import ddrom
from ddrom import _cgroups, _machine, _ranks

GB = 10**9
JOB = "system.slice/slurmstepd.scope/job_7"
TREES = {
    "Slurm, v2": (
        f"0::/{JOB}/step_0/task_0",
        {
            f"{JOB}/memory.max": 2 * GB,
            f"{JOB}/cpu.max": "250000 100000",
            f"{JOB}/step_0/memory.max": 3 * GB,
            f"{JOB}/step_0/task_0/memory.max": "max",
            f"{JOB}/step_0/task_0/cpu.max": "max 100000",
            "other/memory.max": 1,
        },
    ),
    "Slurm, v1": (
        "5:cpuset:/x\n4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm/job_7\n0::/",
        {
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "memory/slurm/job_7/memory.limit_in_bytes": 2 * GB,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/slurm/cpu.cfs_quota_us": 150000,
            "cpu,cpuacct/slurm/cpu.cfs_period_us": 50000,
        },
    ),
    "Docker, v1, limited from above": (
        "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc",
        {
            "memory/memory.stat": f"hierarchical_memory_limit {2 * GB}\ntotal_cache {GB}",
            "cpu/cpu.cfs_quota_us": 300000,
            "cpu/cpu.cfs_period_us": 100000,
        },
    ),
    "Docker, v2, throttled": ("0::/", {"memory.high": 2 * GB, "cpu.max": "300000 100000"}),
    "others in the job hold some": (
        "0::/job",
        {
            "job/memory.max": 5 * GB,
            "job/memory.stat": f"anon {2 * GB + 1024}\nfile {2 * GB}\nshmem {GB}",
            "cpu.max": "300000 100000",
        },
    ),
    "part of the tree, mounted elsewhere": (
        "4:cpu,memory:/pod/box/task",
        {
            "/proc/self/mountinfo": "3 2 0:3 /pod/box /cgroup rw - cgroup cgroup rw,cpu,memory",
            "/cgroup/task/memory.limit_in_bytes": 2 * GB,
            "/cgroup/cpu.cfs_quota_us": 300000,
            "/cgroup/cpu.cfs_period_us": 100000,
        },
    ),
}


@pytest.fixture
def machine(monkeypatch):
    """The files of a machine with 64 cores and 102.4 GB free."""
    files = {"/proc/meminfo": "MemAvailable: 100000000 kB", "/proc/self/status": "VmRSS:\t1 kB"}
    monkeypatch.setattr(_cgroups, "system_file", lambda path: str(files.get(str(path), "")))
    monkeypatch.setattr(_machine, "allowed_cores", lambda: set(range(64)))
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)
    for name in _machine._THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    return files


@pytest.mark.parametrize("name", TREES)
def test_the_tightest_limit_at_any_depth_holds(machine, name):
    assert (_machine.free_memory(), _machine.thread_count()) == (102.4 * GB, 64)
    machine["/proc/self/cgroup"], files = TREES[name]
    machine |= {p if p[0] == "/" else f"/sys/fs/cgroup/{p}": text for p, text in files.items()}
    assert (_machine.free_memory(), _machine.thread_count()) == (2 * GB - 1024, 3)


def test_ulimit_holds(machine, monkeypatch):
    machine["/proc/self/status"] = "VmSize: 1000 kB\nVmData: 10 kB"
    monkeypatch.setattr(resource, "getrlimit", lambda _: (GB, GB))
    assert _machine.free_memory() == GB - 1024000


@pytest.mark.parametrize(("rivals", "threads"), [(1, 64), (4, 16)])
def test_ranks_share_the_memory_and_the_cores_they_have_in_common(
    machine, monkeypatch, rivals, threads
):
    monkeypatch.setattr(_machine, "world", lambda: _ranks.Ranks(8, 0, 4, None, rivals))
    assert (_machine.free_memory(), _machine.thread_count()) == (25.6 * GB, threads)


def test_the_libraries_of_numpy_and_scipy_are_found():
    with _machine.serial_blas():
        found = _machine._blas_libraries().select(user_api="blas").info()
    assert found
    assert {library["num_threads"] for library in found} == {1}


LONELY = SimpleNamespace(
    MPI=SimpleNamespace(COMM_WORLD=SimpleNamespace(size=1), get_vendor=lambda: ("MPICH", ()))
)


def world_under(monkeypatch, variables, mpi4py):
    monkeypatch.setattr(os, "environ", dict(word.split("=") for word in variables.split()))
    monkeypatch.setitem(sys.modules, "mpi4py", mpi4py)
    monkeypatch.delitem(sys.modules, "mpi4py.MPI", raising=False)
    return _ranks.world.__wrapped__()


@pytest.mark.parametrize("mpi4py", [None, LONELY], ids=["no MPI", "another MPI"])
class TestLaunchers:
    @pytest.mark.parametrize(
        "variables",
        [
            "SLURM_JOB_ID=1 SLURM_NTASKS=64 SLURM_PROCID=0",
            "SLURM_STEP_NUM_TASKS=1 SLURM_NTASKS=64 PMIX_RANK=0",
            "OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0",
            "PMI_SIZE=1 SLURM_STEP_NUM_TASKS=4",
            "PMIX_RANK=0",
            "PMI_SIZE=",
            "OMPI_COMM_WORLD_SIZE=1 SLURM_STEP_NUM_TASKS=4 PMI_SIZE=4 PMI_RANK=3",
        ],
    )
    def test_one_task_needs_no_mpi(self, monkeypatch, variables, mpi4py):
        assert world_under(monkeypatch, variables, mpi4py).count == 1

    @pytest.mark.parametrize(
        "variables",
        [
            "SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0",
            "OMPI_COMM_WORLD_SIZE=4",
            "PMI_SIZE=4 SLURM_STEP_NUM_TASKS=1",
            "MV2_COMM_WORLD_SIZE=2",
            "PMIX_RANK=3",
            "PALS_RANKID=1",
        ],
    )
    def test_several_that_cannot_reach_each_other_stop(self, monkeypatch, variables, mpi4py):
        with pytest.raises(ddrom.Error, match=f"{variables.split()[0]}.*MPI"):
            world_under(monkeypatch, variables, mpi4py)
