"""Very many samples, and very large inputs."""

import time
from typing import Any
from unittest import mock

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._backends import cpu

from .common import Data, Section, Target, in_new_process, seconds, table

_PAPERS_LARGEST = (630_000, 480_000, 2_700_000)


def _million_small_samples() -> tuple[float, float]:
    """The seconds, and the share of the threads' time that is spent in compiled code."""
    hypergraph = nd.Hypergraph.from_incidence(np.random.default_rng(0).random((20, 20)) < 0.5)
    nd.sample(hypergraph, 2)
    spent, looped = [], cpu._looped

    def timed(kernel: Any) -> Any:
        def loop(*arguments: Any) -> int:
            start = time.thread_time()
            result = looped(kernel)(*arguments)
            spent.append(time.thread_time() - start)
            return result

        return loop

    with mock.patch.object(cpu, "_looped", timed):
        wall = seconds(lambda: nd.sample(hypergraph, 1_000_000, backend="cpu"))
    return wall, sum(spent) / (wall * cpu.available_threads())


def _large(factor: int, model: str) -> list[float]:
    return in_new_process(
        f"H = generated(*{tuple(factor * size for size in _PAPERS_LARGEST)})\n"
        f"steps = nd.sample(H, 0, model={model!r}).steps\n"
        f"time = seconds(lambda: nd.sample(H, model={model!r}, threads=1))\n"
        "print(H.n_incidences, steps, 1e9 * time / H.n_incidences)"
    )


def run(data: Data) -> Section:
    wall, share = _million_small_samples()
    targets = [
        Target(
            "a million samples of a 20x20 matrix",
            "80% in kernels",
            f"{share:.0%}, of {wall:.0f} s",
            share >= 0.8,
        )
    ]
    rows = []
    for model in ("degs", "joint"):
        small, large = _large(1, model), _large(10, model)
        rows += [[model, *each[:3], each[3] / 1e9] for each in (small, large)]
        ratio, peak = large[2] / small[2], large[3] / 1e9
        targets.append(
            Target(
                f"ten times the input, `{model}`",
                "2.5x per incidence, 5 GB",
                f"{ratio:.2f}x, {peak:.1f} GB",
                ratio <= 2.5 and peak < 5,
            )
        )
    stream = f"for batch in nd.batches(nd.read({str(data.path('iaf1260b'))!r}), %d, steps=1): pass"
    few, many = (in_new_process(stream % n)[0] / 1e6 for n in (1000, 100_000))
    targets.append(
        Target(
            "`batches`, 100,000 samples of iaf1260b against 1,000",
            "same peak memory",
            f"{many:.0f} MB against {few:.0f} MB",
            many <= 1.1 * few,
        )
    )
    text = f"""## Large inputs

Generated, heavy-tailed on both axes, at the size of the paper's largest (630,000 nodes and 480,000
edges) and at ten times that. Peak memory is the whole process's, with generation and calibration.

{table(["model", "incidences", "sweeps", "ns per incidence", "peak GB"], rows)}"""
    return Section(text, targets)
