"""Running a compiled statistic over all samples of a batch, and the overlaps that many need."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from .._backends.cpu import CpuDevice, compiled
from .._backends.threads import allowed_threads
from .._core.ensemble import Ensemble, on_host, pieces_of, recipe_of, samples_per_batch
from .._core.hypergraph import side_of
from .._core.memory import require_memory
from .._core.side import Array
from ._common import Data, observed_of

Lists = tuple[Array, Array]  # each row's first place, and the columns, sorted within a row
_TASK_BYTES = 2**18  # of samples; a task takes a fraction of a second, so Ctrl-C is noticed


@functools.cache
def _over_rows(statistic: Callable[..., None]) -> Callable[..., None]:
    def loop(offsets: Array, members: Array, n_nodes: int, options: Any, results: Array) -> None:
        for row in range(len(members)):
            statistic((offsets, members[row]), n_nodes, options, results[row])

    # Numba's cache misses edits to callees in other files.
    source = inspect.getsource(inspect.getmodule(statistic))  # type: ignore[arg-type]
    loop.__qualname__ = statistic.__name__ + hashlib.sha256(source.encode()).hexdigest()[:8]
    return compiled(loop)


def over_samples(
    data: Data,
    side: str | None,
    statistic: Callable[..., None],
    width: int,
    dtype: Any,
    options: Any = 0,
) -> Array:
    """`statistic(edges, n_nodes, options, result)` adds `width` values to zeros. For an ensemble,
    they get a leading sample axis."""
    observed, loop = observed_of(data), _over_rows(statistic)
    offsets, members = side_of(observed, side).lists()
    if not isinstance(data, Ensemble):
        loop(
            offsets,
            members[None],
            observed.n_nodes,
            options,
            results := np.zeros((1, width), dtype),
        )
        return results[0]
    if not recipe_of(data).keeps_edges:
        each = [over_samples(sample, side, statistic, width, dtype, options) for sample in data]
        return np.array(each, dtype).reshape(len(data), width)
    require_memory(
        8 * len(data) * width, f"the results of {len(data):,} samples", "use smaller batches"
    )
    results, done = np.zeros((len(data), width), dtype), 0

    def run(task: tuple[Array, Array]) -> None:
        loop(offsets, np.require(task[0], None, ["C", "W"]), observed.n_nodes, options, task[1])

    for batch in data.batches():
        held, own = on_host(batch.members(side)), results[done : done + len(batch)]
        pieces = pieces_of(range(len(batch)), samples_per_batch(observed, _TASK_BYTES))
        tasks = [(held[each.start : each.stop], own[each.start : each.stop]) for each in pieces]
        CpuDevice().map(run, tasks, allowed_threads())
        done += len(batch)
    return results


def scalar(values: Array) -> Any:
    """A plain number for a hypergraph, and an array for an ensemble."""
    return values.item() if np.ndim(values) == 0 else values


def share_of(part: Any, whole: Any) -> Any:
    """NaN if there is nothing to share."""
    return scalar(np.asarray(part / np.where(whole == 0, np.nan, whole)))


@register_jitable
def row_of(lists: Lists, row: Any) -> Array:
    offsets, columns = lists
    return columns[offsets[row] : offsets[row + 1]]


@register_jitable
def sizes_of(lists: Lists) -> Array:
    offsets, _ = lists
    return offsets[1:] - offsets[:-1]


@register_jitable
def transposed(lists: Lists, n_columns: int) -> Lists:
    offsets, columns = lists
    starts, rows = np.zeros(n_columns + 2, np.int64), np.empty(len(columns), np.int32)
    for column in columns:
        starts[column + 2] += 1
    for column in range(n_columns):
        starts[column + 2] += starts[column + 1]
    for row in range(len(offsets) - 1):
        for column in row_of(lists, row):
            rows[starts[column + 1]] = row
            starts[column + 1] += 1
    return starts[:-1], rows


@register_jitable
def new_overlaps(n_rows: int) -> tuple[Array, Array]:
    return np.zeros(n_rows, np.int32), np.empty(n_rows + 1, np.int32)


@register_jitable
def count_overlaps(
    columns: Array, by_column: Lists, first: Any, space: tuple[Array, Array]
) -> Array:
    """The rows from `first` on that hold any of the columns. How many they hold is left in the
    space's first array, which the caller must clear again."""
    (offsets, rows), (shared, touched), count = by_column, space, 0
    for column in columns:
        place, start = offsets[column + 1] - 1, offsets[column]
        while place >= start and rows[np.uint64(place)] >= first:
            row = np.uint64(rows[np.uint64(place)])
            touched[np.uint64(count)] = row
            count += shared[row] == 0
            shared[row] += 1
            place -= 1
    return touched[:count]
