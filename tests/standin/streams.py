"""The order of launches, copies and waits.

Kernels run at once. A copy back on a stream of its own does not: its buffer is spoilt, and it is
carried out only when the host waits for it. Reading or reusing either end too early shows.
"""

import ctypes
import threading
from collections import deque
from typing import NamedTuple


class Operation(NamedTuple):
    name: str  # launch, copy, record, follow (a stream awaits an event), wait, finish or finish all
    stream: int | None
    subject: object  # a kernel's name, an event, or where a copy goes
    source: int | None = None
    size: int = 0


log = deque(maxlen=100_000)
_pending = []  # copies, and the events recorded behind them
_lock = threading.Lock()


def _carry_out(operations):
    for each in operations:
        _pending.remove(each)
        if each.name == "copy":
            ctypes.memmove(each.subject, each.source, each.size)


def note(operation):
    """Returns whether a copy was taken over."""
    with _lock:
        log.append(operation)
        name, stream, subject, _, size = operation
        if name == "copy" and stream:
            ctypes.memset(subject, 0x5A, size)
        if name in ("copy", "record") and stream:
            _pending.append(operation)
            return True
        if name == "wait":
            for place, mark in enumerate(_pending):
                if mark.name == "record" and mark.subject == subject:
                    _carry_out(
                        [each for each in _pending[: place + 1] if each.stream == mark.stream]
                    )
                    break
        elif name.startswith("finish"):
            _carry_out([each for each in _pending if name == "finish all" or each.stream == stream])
        return False
