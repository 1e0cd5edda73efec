"""Comparing a GPU's bits with the CPU's."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._backends.cuda import CudaDevice
from .._chains.contract import Plan
from .._chains.shuffle import ShufflePlan, Tuning
from .._chains.splits import scrambled
from .._chains.swap import SwapPlan
from .._core.errors import BackendError
from .._core.hypergraph import Hypergraph
from .._core.recipe import CHAIN_MODELS
from .drawing import draw_on_cpu, draw_on_gpus

# Each variant is a set of kernels; together they are all that a GPU runs.
VARIANTS = ("shuffle over lists", "shuffle with trades", "swap over lists", "swap over bitsets")


def variants_of(plan: Plan) -> set[str]:
    if isinstance(plan, ShufflePlan):
        return {VARIANTS[side.trades] for side in plan.sides}
    assert isinstance(plan, SwapPlan)
    return {VARIANTS[2 + side.bitset] for side in plan.sides}


def probe_hypergraph() -> Hypergraph:
    """Rows of two words, some long enough for the radix sort, and classes along both axes."""
    sizes = [1] * 24 + [2] * 30 + [5] * 12 + [55] * 4

    def members(edge: int, salt: int) -> list[int]:
        return np.argsort(scrambled(70, 2 * edge + salt), kind="stable")[: sizes[edge]].tolist()

    return Hypergraph.from_edges([(members(k, 0), members(k, 1)) for k in range(len(sizes))])


def probe_runs(variant: str, count: int) -> Iterator[tuple[Plan, int, int, range]]:
    """Plans, each with its steps, seed and sample numbers."""
    hypergraph, number = probe_hypergraph(), VARIANTS.index(variant)
    seed, first = 0xFEDCBA9876543210, 2**32 - 2  # every word of the key and counter matters
    for model in CHAIN_MODELS:
        if number < 2:
            for layout in ("bitset", "lists"):
                tuning = Tuning(32, 2, trades=number == 1, layout=layout)
                yield ShufflePlan(hypergraph, model, tuning), 3, seed, range(first, first + count)
        else:
            plan = SwapPlan(hypergraph, model, "bitset" if number == 3 else "lists")
            yield plan, 300, seed, range(first, first + count)


def verify(device: CudaDevice, variants: Iterable[str], count: int = 3) -> None:
    """Raise BackendError unless the device gives the CPU's samples."""
    for variant in variants:
        for run in probe_runs(variant, count):
            try:
                on_gpu = draw_on_gpus(*run, [device])
            except Exception as error:  # the compiler and the driver each have their own kinds
                cause = f"{type(error).__name__}: {error}".strip().partition("\n")[0]
                raise BackendError(f"GPU {device.number} cannot run {variant} ({cause})") from error
            if not all(map(np.array_equal, on_gpu, draw_on_cpu(*run, 1))):
                raise BackendError(
                    f"GPU {device.number} and the CPU give different samples for {variant}; use "
                    'backend="cpu", and please report this with the output of nudhy selftest'
                )
        device.verified.add(variant)
