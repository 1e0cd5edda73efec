"""What stores and folders have in common: the record of a run, and finding what it lacks."""

from collections.abc import Callable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from .._chains.contract import WORD
from .._core.ensemble import aligned_pieces, pieces_of
from .._core.errors import InputError

FORMAT_VERSION = 1
SETTINGS = {"model": str, "method": str, "steps": int, "seed": int, "stream_version": int}
HOW_TO_MEND = "run the same sample command again to mend it"


def checked_record(path: Path, record: Any) -> dict[str, Any]:
    if not isinstance(record, dict):
        raise InputError(f"{path} was not written by nudhy-gpu")
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {record.get('format_version')}, and this release knows "
            f"version {FORMAT_VERSION}; upgrade nudhy-gpu"
        )
    for name, kind in (SETTINGS | {"default_steps": bool}).items():
        if not isinstance(record.get(name), kind):
            raise InputError(f"{path} is damaged: its record has no {name}")
    return record


def gaps(
    numbers: range, unit: int, batch_size: int, is_held: Callable[[range], bool]
) -> Iterator[range]:
    """Runs of the units of samples that are not held, each no longer than a batch or one unit."""
    size = unit * max(batch_size // unit, 1)
    for window in aligned_pieces(numbers, size, WORD if numbers.start % WORD % unit == 0 else 1):
        for held, run in groupby(pieces_of(window, unit), is_held):
            if not held:
                absent = list(run)
                yield range(absent[0].start, absent[-1].stop)
