"""Spreading ranges of samples over a Dask client or a `concurrent.futures` executor."""

import contextlib
import pickle
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

from .._core.errors import InputError
from .._core.limits import available_threads

Task = Callable[[Any], Any]

_DASK_TASK_BYTES = 2**23  # Dask warns of a task above 10 MB
_latest: dict[str, Task] = {}  # a worker keeps its task, and with it the plan


def _run(task: Task, numbers: range) -> Any:
    return task(numbers)


def _run_pickled(token: str, pickled: bytes, numbers: range) -> Any:
    task = _latest.get(token) or pickle.loads(pickled)
    _latest.clear()
    _latest[token] = task
    return task(numbers)


def _from_parts(*parts: bytes) -> Task:
    return pickle.loads(b"".join(parts))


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


def may_grow(executor: Any) -> bool:
    return _is_dask(executor)


def ask_workers(executor: Any, question: Callable[[], Any]) -> list[Any]:
    """Each worker of a cluster as it is now; of a pool, one."""
    if _is_dask(executor):
        return list(executor.run(question).values())
    return [executor.submit(question).result()]


def _submitter(executor: Any, task: Task) -> Task:
    if isinstance(executor, ThreadPoolExecutor):
        return lambda numbers: executor.submit(_run, task, numbers)
    if _is_dask(executor):
        from distributed.protocol.pickle import dumps

        # Tasks rather than scattered data, so that the scheduler can restore it if workers die.
        whole = dumps(task)
        cuts = range(0, len(whole), _DASK_TASK_BYTES)
        parts = [executor.submit(bytes, whole[k : k + _DASK_TASK_BYTES], pure=False) for k in cuts]
        shared = executor.submit(_from_parts, *parts, pure=False)
        return lambda numbers: executor.submit(_run, shared, numbers, pure=False)
    try:
        token, pickled = uuid.uuid4().hex, pickle.dumps(task)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"the job cannot be sent to other processes ({error}); define the statistic at the "
            "top level of a module"
        ) from error
    return lambda numbers: executor.submit(_run_pickled, token, pickled, numbers)


def _finishes_soon(future: Any) -> bool:
    with contextlib.suppress(TimeoutError):
        future.exception(timeout=0.5)
    return future.done()


def spread(
    executor: Any, task: Task, pieces: Iterable[Any], waiting_each: int = 2
) -> Iterator[Any]:
    """The task's result for each piece, in order. So many for each slot are in flight."""
    submit, unsent = _submitter(executor, task), iter(pieces)
    waiting: deque[Any] = deque()
    try:
        while True:
            room = waiting_each * capacity(executor) + 1 - len(waiting)
            for piece in islice(unsent, max(room, 0)):
                waiting.append(submit(piece))
            if not waiting:
                return
            if _finishes_soon(waiting[0]):  # or else see whether workers have joined
                yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()
