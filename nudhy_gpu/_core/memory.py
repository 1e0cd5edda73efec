"""Refusing work that cannot fit, before it starts."""

from .errors import TooLargeError
from .limits import available_bytes

_NOT_WORTH_ASKING = 2**25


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
