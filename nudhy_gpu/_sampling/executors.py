"""Spreading ranges of samples over a Dask client or a `concurrent.futures` executor."""

import pickle
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from .._backends.cpu import available_threads
from .._core.errors import InputError

Task = Callable[[range], Any]

_latest: dict[str, Task] = {}  # a worker keeps its task, and with it the plan


def _run(task: Task, numbers: range) -> Any:
    return task(numbers)


def _run_pickled(token: str, pickled: bytes, numbers: range) -> Any:
    task = _latest.get(token) or pickle.loads(pickled)
    _latest.clear()
    _latest[token] = task
    return task(numbers)


def _is_dask(executor: Any) -> bool:
    return hasattr(executor, "nthreads") and hasattr(executor, "scatter")


def capacity(executor: Any) -> int:
    """How many tasks it runs at once."""
    if not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor must be a Dask client or a concurrent.futures executor, not {executor!r}"
        )
    if _is_dask(executor):
        return max(sum(executor.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or available_threads()


def _submitter(executor: Any, task: Task) -> Callable[[range], Any]:
    if isinstance(executor, ThreadPoolExecutor):
        return lambda numbers: executor.submit(_run, task, numbers)
    if _is_dask(executor):
        from distributed.protocol.pickle import dumps

        # A task rather than scattered data, so that the scheduler can restore it if workers die.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = executor.submit(pickle.loads, dumps(task), pure=False)
        return lambda numbers: executor.submit(_run, shared, numbers, pure=False)
    try:
        token, pickled = uuid.uuid4().hex, pickle.dumps(task)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"the job cannot be sent to other processes ({error}); define the statistic at the "
            "top level of a module"
        ) from error
    return lambda numbers: executor.submit(_run_pickled, token, pickled, numbers)


def spread(executor: Any, task: Task, pieces: Iterable[range]) -> Iterator[tuple[range, Any]]:
    """Each piece with the task's result, in order. Two pieces for each slot are in flight."""
    submit = _submitter(executor, task)
    waiting: deque[tuple[range, Any]] = deque()

    def oldest() -> tuple[range, Any]:
        result = waiting[0][1].result()
        return waiting.popleft()[0], result

    try:
        for numbers in pieces:
            waiting.append((numbers, submit(numbers)))
            while len(waiting) > 2 * capacity(executor):
                yield oldest()
        while waiting:
            yield oldest()
    finally:
        for _, future in waiting:
            future.cancel()
