"""Spreading ranges of samples over a Dask client or a `concurrent.futures` executor."""

import pickle
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

from .._backends.cpu import available_threads
from .._ensemble import Ensemble
from .._errors import InputError
from .._recipe import Recipe
from .sampler import Hardware, Sampler


@dataclass
class _Assignment:
    """What every task of one job shares. A worker keeps it, and with it the plan."""

    recipe: Recipe
    hardware: Hardware
    total: int
    reduce: Callable[[Ensemble], Any]
    _sampler: Sampler | None = field(default=None, repr=False)

    def run(self, numbers: range) -> Any:
        with _setting_up:
            if self._sampler is None:
                self._sampler = Sampler(self.recipe, self.hardware, self.total)
        return self.reduce(self._sampler.draw(numbers))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Assignment, (self.recipe, self.hardware, self.total, self.reduce)


_setting_up = threading.Lock()
_latest: dict[str, _Assignment] = {}


def _run(assignment: _Assignment, numbers: range) -> Any:
    return assignment.run(numbers)


def _run_pickled(token: str, pickled: bytes, numbers: range) -> Any:
    assignment = _latest.get(token) or pickle.loads(pickled)
    _latest.clear()
    _latest[token] = assignment
    return assignment.run(numbers)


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


def _submitter(executor: Any, assignment: _Assignment) -> Callable[[range], Any]:
    if isinstance(executor, ThreadPoolExecutor):
        return lambda numbers: executor.submit(_run, assignment, numbers)
    if _is_dask(executor):
        from distributed.protocol.pickle import dumps

        # A task rather than scattered data, so that the scheduler can restore it if workers die.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = executor.submit(pickle.loads, dumps(assignment), pure=False)
        return lambda numbers: executor.submit(_run, shared, numbers, pure=False)
    try:
        token, pickled = uuid.uuid4().hex, pickle.dumps(assignment)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"the job cannot be sent to other processes ({error}); define the statistic at the "
            "top level of a module"
        ) from error
    return lambda numbers: executor.submit(_run_pickled, token, pickled, numbers)


def spread(
    executor: Any,
    job: tuple[Recipe, Hardware, int],
    pieces: Iterable[range],
    reduce: Callable[[Ensemble], Any],
) -> Iterator[tuple[range, Any]]:
    """Each piece with its reduced batch, in order. Two tasks for each slot are in flight."""
    recipe, hardware, total = job
    hardware = replace(hardware, threads=hardware.threads or 1)  # the executor fills the cores
    share = max(total // capacity(executor), 1)
    submit = _submitter(executor, _Assignment(recipe, hardware, share, reduce))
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
