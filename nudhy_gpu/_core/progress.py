"""The progress bar."""

import sys
from typing import Any


def progress_bar(total: int, shown: bool, done: int = 0) -> Any:
    from tqdm import tqdm

    # A log file gets a line now and then rather than ten a second.
    interval = 0.1 if sys.stderr and sys.stderr.isatty() else 10
    return tqdm(total=total, initial=done, unit="sample", disable=not shown, mininterval=interval)
