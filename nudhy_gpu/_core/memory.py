"""Refusing work that cannot fit, before it starts."""

from .errors import TooLargeError
from .limits import available_bytes

_NOT_WORTH_ASKING = 2**25
_WORKING_SPACE = 2**26  # for portions and their like, which do not grow with the job


def _fits(n_bytes: int) -> bool:
    return n_bytes <= _NOT_WORTH_ASKING or n_bytes + _WORKING_SPACE <= available_bytes()


def require_memory(n_bytes: int, what: str, advice: str) -> None:
    """`n_bytes` is the peak of the work that follows, beyond what is in use now."""
    if not _fits(n_bytes):
        needed, available = (n_bytes + _WORKING_SPACE) / 1e9, available_bytes() / 1e9
        raise TooLargeError(
            f"{what} need {needed:,.1f} GB of memory, and {available:,.1f} GB is available; "
            + advice
        )


def how_many_fit(wanted: int, bytes_each: int) -> int:
    if wanted == 1 or wanted * bytes_each <= _NOT_WORTH_ASKING:
        return wanted
    return max(min(wanted, available_bytes() // (2 * bytes_each)), 1)
