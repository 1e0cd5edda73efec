"""How many samples to draw at once: on the CPU, on GPUs, and for the workers of an executor."""

from collections.abc import Iterator, Sequence
from typing import Any

from .._backends.cuda import Gpu
from .._chains.methods import plan_of
from .._chains.plans import WORD
from .._core.ensemble import BATCH_BYTES, MOST_IN_A_BATCH, samples_per_batch
from .._core.memory import how_many_fit
from .._core.recipe import Recipe
from .._core.side import ceil_div
from .drawing import MOST_VECTOR_BYTES, sample_bytes, threads_for_part
from .executors import capacity, may_grow
from .gpu_drawing import FEWEST_CHAINS, chains_that_fit

_GPU_BATCH_BYTES = 2**30
_DRAWN_BYTES = 2**24  # by each CPU thread at a time, so that Python takes little of that time
_THREAD_BYTES = 2**28  # of lists, for each CPU thread


def held_bytes(recipe: Recipe, in_passing: bool = False) -> int:
    """Of one sample, in the form that it is held in. Only `shuffle` has another than lists."""
    if recipe.method != "shuffle":
        return 4 * recipe.hypergraph.n_incidences + 1
    return sample_bytes(plan_of(recipe), in_passing) + 1


def _lanes(recipe: Recipe, in_passing: bool) -> int:
    """The samples that a CPU thread draws for little more than the cost of one."""
    if recipe.method != "shuffle":
        return 1
    plan, each = plan_of(recipe), held_bytes(recipe, in_passing)
    one_word = min(plan.lanes, WORD)
    for lanes in (plan.lanes, max(plan.narrow_lanes, one_word), one_word):
        if how_many_fit(lanes, each) == lanes and lanes * each <= MOST_VECTOR_BYTES:
            return lanes
    return min(plan.narrow_lanes, 8)


def chains_at_once(recipe: Recipe, threads: int) -> int:
    """Vectors enough for each thread that there is memory for."""
    lanes = _lanes(recipe, True)
    if recipe.method == "shuffle":
        plan = plan_of(recipe)
        threads = max((threads_for_part(plan, each, threads) for each in plan.parts), default=1)
    return lanes * how_many_fit(threads, 2 * lanes * held_bytes(recipe, True))


def cpu_batch_size(recipe: Recipe, threads: int) -> int:
    """Whole vectors for each thread."""
    each = min(_DRAWN_BYTES // held_bytes(recipe, True), MOST_IN_A_BATCH)
    return chains_at_once(recipe, threads) * max(each // _lanes(recipe, True), 1)


def listed_batch_size(recipe: Recipe, threads: int) -> int:
    """For a reader that may ask for lists: a power of two, and so a whole part of a vector."""
    hypergraph = recipe.hypergraph
    few = min(WORD, samples_per_batch(hypergraph, _THREAD_BYTES))
    size = max(samples_per_batch(hypergraph), threads * few)
    return 1 << how_many_fit(size, 4 * hypergraph.n_incidences + 1).bit_length() - 1


def gpu_batch_size(
    recipe: Recipe, n_samples: int, gpus: Sequence[Gpu], for_the_user: bool, stays: bool
) -> int:
    """A batch that `stays` on its card leaves room for its reader. One `for_the_user` leaves most,
    since they may ask for its lists."""
    fitting = sum(chains_that_fit(gpu, plan_of(recipe)) for gpu in gpus)
    budget, each = _GPU_BATCH_BYTES, held_bytes(recipe)
    if for_the_user:
        budget, each = (
            min(budget, gpus[0].free_bytes() // 256),
            4 * recipe.hypergraph.n_incidences + 1,
        )
    elif stays:
        budget = min(budget, *(gpu.free_bytes() // 8 for gpu in gpus))
        fitting = min(fitting, ceil_div(n_samples, 4 * len(gpus)) + WORD)
    size = max(min(4 * fitting, budget // each), 1)
    return size - size % WORD or size


def largest_task(recipe: Recipe, on_gpu: bool) -> int:
    """The most samples that a worker is given at once."""
    budget = _GPU_BATCH_BYTES // 2 if on_gpu else BATCH_BYTES
    return max(min(budget // held_bytes(recipe), MOST_IN_A_BATCH), _lanes(recipe, not on_gpu))


def task_sizes(
    recipe: Recipe, n_samples: int, executor: Any, on_gpu: bool, read_quickly: bool
) -> Iterator[int]:
    """An endless supply of sizes, each for the executor as it is by then.

    Where workers may yet join, tasks start small, so that most of the job is still uncut when they
    do. If reading samples is quick, a part of a vector would take nearly as long as the whole.
    """
    lanes, most, given = _lanes(recipe, not on_gpu), largest_task(recipe, on_gpu), 0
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
