"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .errors import DefaultFalse

_PATIENCE = 3  # seconds


IF_SLOW: Any = DefaultFalse()  # of `progress`


def _on_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


def may_show(progress: bool) -> bool:
    if isinstance(progress, DefaultFalse):
        return _on_terminal() or "ipykernel" in sys.modules
    return bool(progress)


@contextmanager
def progress_bar(total: int | None, progress: bool) -> Iterator[Callable[..., Any]]:
    """A function that counts more samples as done."""
    if not may_show(progress):
        yield lambda count: None
        return
    from tqdm import tqdm

    # A log file gets a line now and then rather than ten a second.
    interval = 0.1 if _on_terminal() else 1 if "ipykernel" in sys.modules else 10
    delay = 0 if progress else _PATIENCE
    with tqdm(total=total, unit="sample", mininterval=interval, delay=delay) as bar:
        yield bar.update
