"""Refusing work that cannot fit, before it starts."""

from pathlib import Path

from .errors import TooLargeError

_NOT_WORTH_ASKING = 2**28
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    import psutil

    limits = [psutil.virtual_memory().available]
    for path in map(Path, _CONTAINER_LIMITS):
        if path.is_file() and (limit := path.read_text().strip()).isdigit():
            limits.append(int(limit))
    return min(limits)


def require_memory(n_bytes: int, what: str, advice: str) -> None:
    if n_bytes > _NOT_WORTH_ASKING and n_bytes > (available := available_bytes()):
        raise TooLargeError(
            f"{what} need {n_bytes / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB is "
            f"available; {advice}"
        )


def how_many_fit(wanted: int, bytes_each: int) -> int:
    if wanted * bytes_each <= _NOT_WORTH_ASKING:
        return wanted
    return max(min(wanted, available_bytes() // (2 * bytes_each)), 1)
