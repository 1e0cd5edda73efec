"""Refusing work that cannot fit, before it starts."""

from .errors import TooLargeError
from .limits import available_bytes

_NOT_WORTH_ASKING = 2**25


def _fits(n_bytes: int) -> bool:
    return n_bytes <= _NOT_WORTH_ASKING or n_bytes <= available_bytes()


def require_memory(n_bytes: int, what: str, advice: str) -> None:
    """`n_bytes` is the peak of the work that follows, beyond what is in use now."""
    if not _fits(n_bytes):
        raise TooLargeError(
            f"{what} need {n_bytes / 1e9:,.1f} GB of memory, and {available_bytes() / 1e9:,.1f} GB "
            f"is available; {advice}"
        )


def how_many_fit(wanted: int, bytes_each: int) -> int:
    if wanted * bytes_each <= _NOT_WORTH_ASKING:
        return wanted
    return max(min(wanted, available_bytes() // (2 * bytes_each)), 1)
