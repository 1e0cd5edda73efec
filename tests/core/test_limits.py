"""Shared machines: control groups, ulimit, and a compile cache that cannot be relied on."""

import os
import subprocess
import sys

import pytest

from nudhy_gpu._core import limits

from ..helpers import EXAMPLE, command

MB = 10**6
VERSION_2 = {
    "self": "0::/slurm/job_7/step_0/task_0",
    "slurm/job_7/memory.max": 900 * MB,
    "slurm/job_7/memory.current": 500 * MB,
    "slurm/job_7/memory.stat": f"anon 1\ninactive_file {150 * MB}\nactive_file {50 * MB}",
    "slurm/job_7/step_0/memory.max": "max",
    "slurm/job_7/step_0/cpu.max": "250000 100000",
    "slurm/cpu.max": "max 100000",
}
VERSION_1 = {
    "self": "5:cpu,cpuacct:/slurm/job_7\n4:memory:/slurm/job_7/step_0\n1:name=systemd:/",
    "memory/slurm/job_7/memory.limit_in_bytes": 900 * MB,
    "memory/slurm/job_7/memory.usage_in_bytes": 500 * MB,
    "memory/slurm/job_7/memory.stat": f"inactive_file 0\ntotal_inactive_file {200 * MB}",
    "memory/memory.limit_in_bytes": 2**63 - 4096,
    "cpu,cpuacct/slurm/cpu.cfs_quota_us": 300_000,
    "cpu,cpuacct/slurm/cpu.cfs_period_us": 100_000,
    "cpu,cpuacct/cpu.cfs_quota_us": -1,
    "cpu,cpuacct/cpu.cfs_period_us": 100_000,
}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="these limits are Linux's")


@pytest.fixture
def many_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.delitem(sys.modules, "distributed", raising=False)


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_nested_control_groups(files, many_cores, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(limits, "_MEMBERSHIPS", tmp_path / "self")
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    monkeypatch.setattr(limits, "_cpu_quotas", limits._cpu_quotas.__wrapped__)
    assert (limits.available_bytes(), limits.available_threads()) == (600 * MB, 3)


@pytest.mark.parametrize(
    ("openmp", "numbas", "expected"),
    [("4", "", 4), ("", "3", 3), ("6,2", "8", 6), ("100", "", 64), ("0", "many", 64)],
)
def test_caps_on_threads_set_the_default(openmp, numbas, expected, many_cores, monkeypatch):
    monkeypatch.setattr(limits, "_cpu_quotas", list)
    monkeypatch.setenv("OMP_NUM_THREADS", openmp)
    monkeypatch.setenv("NUMBA_NUM_THREADS", numbas)
    assert limits.available_threads() == expected


def test_the_cap_that_dask_leaves_behind_is_not_ours(many_cores, monkeypatch):
    monkeypatch.setattr(limits, "_cpu_quotas", list)
    monkeypatch.setattr(limits, "_CAPS_AT_IMPORT", {"NUMBA_NUM_THREADS": "8"})
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert limits.available_threads() == 8


@on_linux
@pytest.mark.parametrize(("limit", "field"), [("AS", "vms"), ("DATA", "data")])
def test_ulimit(limit, field):
    code = f"""
import resource, psutil, nudhy_gpu as nd
H = nd.read({str(EXAMPLE)!r})
nd.sample(H, model="sizes")
cap = psutil.Process().memory_info().{field} + 2**27
resource.setrlimit(resource.RLIMIT_{limit}, (cap, cap))
nd.sample(H, 2**28 // (4 * H.n_incidences), model="sizes")
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "use nudhy_gpu.batches" in result.stderr.splitlines()[-1]


@on_linux
@pytest.mark.thorough
def test_the_compile_cache_never_stops_a_run(tmp_path):
    import resource

    def run(name, **options):
        environment = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        flags = ["--model", "sizes", "--seed", 1, "-o", tmp_path / name]
        result = command("sample", EXAMPLE, *flags, env=os.environ | environment, **options)
        assert result.returncode == 0, result.stderr
        return (tmp_path / name / "sample-000000.tsv").read_bytes()

    def cached():
        return {file: file.stat().st_mtime_ns for file in (tmp_path / "cache").rglob("*.nbc")}

    first = run("full", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192)))
    assert not cached() and run("cold") == first
    written = cached()
    assert run("warm") == first and cached() == written and len(written) > 1
    for k, file in enumerate(written):
        data = file.read_bytes()
        file.write_bytes(data[:2000] + bytes(2000) + data[4000:] if k else b"")
    assert run("damaged") == first and all(file.stat().st_size for file in written)


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.serialize.dumps",
        "del numba.core.caching.FunctionCache",
        "del numba.core.caching.Cache._index_key",
        "numba.core.caching.CompileResultCacheImpl.reduce = None",
    ],
)
def test_a_numba_with_other_private_names_only_costs_time(change, tmp_path):
    code = f"""
import numba, numba.core.caching, numba.core.serialize
numba.njit(lambda: 0)()
{change}
from nudhy_gpu._backends.cpu import compiled
from nudhy_gpu.kernels.base.bits import words_for
print(compiled(words_for)(65))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).split() == [b"2"]


def test_a_disabled_compiler_is_named(tmp_path):
    result = command("sample", EXAMPLE, "-o", tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert "NUMBA_DISABLE_JIT is set" in result.stderr and "Traceback" not in result.stderr
