"""What this process may use: the machine, less ulimit, control groups and caps on threads."""

import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_CAP_NAMES = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")
_CAPS_AT_IMPORT = {name: os.environ.get(name, "") for name in _CAP_NAMES}
_MEMBERSHIPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_MEMORY_FILES = [  # the limit and the use, in versions 2 and 1
    ("memory.max", "memory.current"),
    ("memory.high", "memory.current"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes"),
]


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def _groups(controller: str) -> Iterator[Path]:
    """Ours and all above it. SLURM sets its limits some levels up, and a container at the top."""
    for line in _text(_MEMBERSHIPS).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            below = Path(group.lstrip("/"))
            for folder in {controllers, controllers and controller}:
                yield from (_GROUPS / folder / each for each in (below, *below.parents))


def _room_in_groups() -> Iterator[int]:
    for group in _groups("memory"):
        for limit_file, use_file in _MEMORY_FILES:
            if (limit := _text(group / limit_file)).isdigit():
                words = _text(group / "memory.stat").split()
                counts = dict(zip(words[::2], words[1::2], strict=False))
                # Cached files count as use, but give way.
                cached = sum(
                    int(counts.get(f"total_{name}", counts.get(name, 0)))
                    for name in ("active_file", "inactive_file")
                )
                yield int(limit) - max(int(_text(group / use_file) or 0) - cached, 0)


def _room_under_ulimit() -> Iterator[int]:
    if sys.platform == "linux":
        import resource

        import psutil

        for kind, field in [(resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")]:
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - getattr(psutil.Process().memory_info(), field)


def available_bytes() -> int:
    import psutil

    return max(
        min([psutil.virtual_memory().available, *_room_in_groups(), *_room_under_ulimit()]), 0
    )


@functools.cache
def _cpu_quotas() -> list[int]:
    quotas = []
    for group in _groups("cpu"):
        names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        words = " ".join(_text(group / name) for name in names).split()
        if len(words) == 2 and words[0].isdigit():
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return quotas


def _thread_caps() -> Iterator[int]:
    """The caps that job scripts, joblib and Dask set. OpenMP's may have a number for each level."""
    # Starting a Dask cluster sets its workers' cap in this process too, and leaves it there.
    settings = _CAPS_AT_IMPORT if "distributed" in sys.modules else os.environ
    for name in _CAP_NAMES:
        cap = settings.get(name, "").partition(",")[0].strip()
        if cap.isdecimal() and int(cap):
            yield int(cap)


def available_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_cpu_quotas(), *_thread_caps()])
