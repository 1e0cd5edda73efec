"""Letting Ctrl-C through while compiled code runs. Python acts on it only between such calls."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")
_GRACE = 0.5  # seconds that a call gets to end by itself


def result_of(future: Future[T]) -> T:
    while not wait([future], 0.2).done:  # an untimed wait ignores Ctrl-C on Windows
        pass
    return future.result()


def interruptibly(call: Callable[[], T], cancel: Callable[[], None] = lambda: None) -> T:
    """Make a call that releases the interpreter's lock, and wait for it in a way that Ctrl-C ends.

    `cancel` then asks it to stop. One that cannot, such as LAPACK's, finishes in the background.
    """
    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        return call()
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
        return result_of(future)
    except BaseException:
        cancel()
        wait([future], _GRACE)
        raise
