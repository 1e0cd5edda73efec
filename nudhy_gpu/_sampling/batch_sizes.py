"""How many samples to draw at once: on the CPU, on GPUs, and for the workers of an executor."""

from collections.abc import Iterator, Sequence
from typing import Any

from .._backends.cuda import Gpu
from .._chains.methods import plan_of
from .._chains.plans import WORD
from .._core.ensemble import BATCH_BYTES, samples_per_batch
from .._core.memory import how_many_fit
from .._core.recipe import Recipe
from .._core.side import ceil_div
from .executors import capacity, may_grow
from .gpu_drawing import FEWEST_CHAINS, chains_that_fit

_GPU_BATCH_BYTES = 2**30
_THREAD_BYTES = 2**28  # of a batch, for each CPU thread


def _lanes(recipe: Recipe) -> int:
    """The samples that a CPU thread draws for little more than the cost of one."""
    if recipe.method != "shuffle":
        return 1
    plan = plan_of(recipe)
    sample_bytes, one_word = 4 * sum(plan.widths), min(plan.lanes, WORD)
    for lanes in (plan.lanes, max(plan.narrow_lanes, one_word), one_word):
        if how_many_fit(lanes, sample_bytes) == lanes and lanes * sample_bytes <= _THREAD_BYTES:
            return lanes
    return min(plan.narrow_lanes, 8)


def cpu_batch_size(recipe: Recipe, threads: int) -> int:
    """Whole vectors for each thread."""
    hypergraph, lanes = recipe.hypergraph, _lanes(recipe)
    threads = how_many_fit(threads, 8 * lanes * hypergraph.n_incidences + 1)
    return threads * lanes * max(samples_per_batch(hypergraph) // (threads * lanes), 1)


def gpu_batch_size(
    recipe: Recipe, n_samples: int, gpus: Sequence[Gpu], for_the_user: bool, stays: bool
) -> int:
    """A batch that `stays` on its card leaves room for its reader, and most `for_the_user`."""
    fitting = sum(chains_that_fit(gpu, plan_of(recipe)) for gpu in gpus)
    budget = _GPU_BATCH_BYTES
    if for_the_user:
        budget = min(budget, gpus[0].free_bytes() // 256)
    elif stays:
        budget = min(budget, *(gpu.free_bytes() // 8 for gpu in gpus))
        fitting = min(fitting, ceil_div(n_samples, 4 * len(gpus)) + WORD)
    size = max(min(4 * fitting, budget // (4 * recipe.hypergraph.n_incidences + 1)), 1)
    return size - size % WORD or size


def largest_task(recipe: Recipe, on_gpu: bool) -> int:
    """The most samples that a worker is given at once."""
    budget = _GPU_BATCH_BYTES // 2 if on_gpu else BATCH_BYTES
    return max(samples_per_batch(recipe.hypergraph, budget), _lanes(recipe))


def task_sizes(
    recipe: Recipe, n_samples: int, executor: Any, on_gpu: bool, read_quickly: bool
) -> Iterator[int]:
    """An endless supply of sizes, each for the executor as it is by then.

    Where workers may yet join, tasks start small, so that most of the job is still uncut when they
    do. If reading samples is quick, a part of a vector would take nearly as long as the whole.
    """
    lanes, most, given = _lanes(recipe), largest_task(recipe, on_gpu), 0
    while True:
        slots = capacity(executor)
        n_tasks = 4 * slots
        size = ceil_div(n_samples, n_tasks)
        if may_grow(executor):
            size = min(size, max(n_samples // 64, given // n_tasks, 1))
        if read_quickly or on_gpu:
            size = max(size, min(FEWEST_CHAINS if on_gpu else lanes, ceil_div(n_samples, slots)))
        size = min(size, most)
        size -= size % next(unit for unit in (lanes, WORD, 8, 1) if unit <= size)
        given += size
        yield size
