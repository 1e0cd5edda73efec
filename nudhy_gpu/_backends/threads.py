"""How many threads the analyses may use, their linear algebra included."""

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from .._core.limits import available_threads

_allowed: ContextVar[int | None] = ContextVar("threads", default=None)


def allowed_threads() -> int:
    return _allowed.get() or available_threads()


@contextmanager
def allowing_threads(threads: int | None) -> Iterator[None]:
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


@functools.cache
def _controller(with_scipys_blas: bool) -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _BlasLimit:
    """BLAS has one setting for the whole process. The first caller sets it, and the last to leave
    restores it."""

    def __init__(self) -> None:
        self._lock, self._users, self._restore = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self, threads: int) -> Iterator[None]:
        with self._lock:
            if not self._users:
                controller = _controller("scipy.linalg" in sys.modules)
                own = min((library["num_threads"] for library in controller.info()), default=1)
                self._restore.enter_context(controller.limit(limits=min(threads, own)))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._restore.close()


limiting_blas = _BlasLimit()
