"""How long a job will take, from a short run of the job itself."""

import time
from collections.abc import Callable, Hashable

from .._backends.cuda import Gpu
from .._chains.methods import plan_of, steps_taken
from .._core.hypergraph import cached
from .._core.recipe import Recipe
from .._core.side import ceil_div
from .batch_sizes import chains_at_once, cpu_batch_size
from .drawing import draw_on_cpu
from .gpu_drawing import bundle_size, draw_on_gpus

_WORTH_TIMING = 2**27  # exchanges for each thread, which take a second or so
_TIMED_SHARE = 32  # one in so many samples is timed
_LEAST_SECONDS = 0.01  # of the steps that are timed


def is_worth_timing(recipe: Recipe, n_samples: int, threads: int) -> bool:
    """Whether it could take long. Timing a smaller job would only slow it."""
    plan = plan_of(recipe)
    each = steps_taken(recipe) * plan.work_per_step + plan.packing_work
    return n_samples * each >= threads * _WORTH_TIMING


def _seconds_of(draw: Callable[[int], object], steps: int) -> float:
    """The better of two runs, since the first may load kernels, make tables or touch new memory."""
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        draw(steps)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def _extrapolated(draw: Callable[[int], object], steps: int) -> float:
    """The time of so many steps, from that of none and of enough to stand out from that."""
    fixed, few, added = _seconds_of(draw, 0), 0, 0.0
    while few < steps and added < max(_LEAST_SECONDS, fixed / 2):
        few = min(4 * few or 1, steps)
        added = max(_seconds_of(draw, few) - fixed, 0)
    return fixed + added * steps / max(few, 1)


def _remembered(recipe: Recipe, where: Hashable, draw: Callable[[int], object]) -> float:
    steps = steps_taken(recipe)
    key = ("seconds", plan_of(recipe), steps, where)
    return cached(recipe.hypergraph, key, lambda: _extrapolated(draw, steps))


def seconds_on_cpu(recipe: Recipe, n_samples: int, threads: int) -> float:
    """Timed with whole vectors of chains on each thread, and at most one batch."""
    plan, unit = plan_of(recipe), chains_at_once(recipe, threads)
    count = unit * ceil_div(n_samples, unit * _TIMED_SHARE)
    count = max(min(count, n_samples, cpu_batch_size(recipe, threads)), 1)

    def draw(steps: int) -> object:
        return draw_on_cpu(plan, steps, recipe.seed, range(count), threads, in_passing=True)

    return _remembered(recipe, ("cpu", threads, count), draw) * n_samples / count


def seconds_on_gpu(
    recipe: Recipe, n_samples: int, gpu: Gpu, most_at_once: int | None = None
) -> float:
    """Timed with one bundle, and its copy to the host."""
    plan = plan_of(recipe)
    count = max(min(n_samples, most_at_once or n_samples, bundle_size(gpu, plan)), 1)

    def draw(steps: int) -> object:
        return draw_on_gpus(plan, steps, recipe.seed, range(count), [gpu])

    return _remembered(recipe, ("cuda", gpu.number, count), draw) * n_samples / count
