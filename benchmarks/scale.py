"""Very many samples, very large inputs, and very long edges."""

from typing import Any

import numpy as np

import nudhy_gpu as nd

from .common import (
    MODELS,
    Data,
    Section,
    Target,
    at_most,
    in_new_process,
    sampler,
    seconds_each,
    table,
)

_PAPERS_LARGEST = (630_000, 480_000, 2_700_000)


def _large(factor: float, model: str) -> list[float]:
    """Incidences, sweeps, nanoseconds for each in 8 samples and in 32, and the peak memory."""
    return in_new_process(
        f"H = generated(*{tuple(round(factor * size) for size in _PAPERS_LARGEST)})\n"
        f"print(H.n_incidences, nd.sample(H, 0, model={model!r}).steps)\n"
        f"for count in {(8, 32) if factor <= 1 else (8,)}:\n"
        f"    _, draw = sampler(H, count, model={model!r})\n"
        f"    print(1e9 * min(seconds(draw) for _ in range({1 + (factor <= 1)})) / count / H.n_incidences)"
    )


def _long_edges(factor: int, exponent: float) -> list[float]:
    """How much three long edges slow each incidence down, under each model."""
    rng, n_nodes = np.random.default_rng(0), 10_000 * factor
    weights = np.arange(1.0, n_nodes + 1) ** -exponent
    draws = rng.choice(n_nodes, (9000 * factor, 5), p=weights / weights.sum()).tolist()
    short = [
        set(row[:size]) for row, size in zip(draws, rng.integers(2, 6, len(draws)), strict=True)
    ]
    long = [rng.choice(n_nodes, 5000 * factor, replace=False) for _ in range(3)]
    without, with_long = (
        nd.Hypergraph.from_edges(e, range(n_nodes), directed=False) for e in (short, short + long)
    )
    ratios = []
    for model in MODELS:
        count = 128 if factor == 1 else 32
        times = seconds_each(
            {
                "without": sampler(without, count, model=model),
                "with": sampler(with_long, count, model=model),
            },
            3,
        )
        ratios.append(
            times["with"] / with_long.n_incidences / (times["without"] / without.n_incidences)
        )
    return ratios


def run(data: Data) -> Section:
    rows: list[list[Any]] = []
    targets = []
    for model in MODELS:
        for factor in (0.1, 1, 10)[: 2 + data.largest]:
            size, sweeps, few, *many, peak = _large(factor, model)
            rows.append([model, size, sweeps, few, *(many or [""]), peak / 1e9])
        what = f"{size:,.0f} incidences against a tenth of them, {model}"
        targets.append(at_most(f"{what}, 8 samples each", 1.5, few / rows[-2][3]))
        targets.append(at_most(f"{what}, 8 samples against 32", 1.5, few / rows[-2][4]))
        targets.append(Target("their peak memory", "6 GB", f"{peak / 1e9:.1f} GB", peak < 6e9))
    long_rows = []
    for name, exponent in [("even", 0), ("heavy-tailed", 0.8)]:
        for factor in (1, 10):
            long_rows.append([name, 5000 * factor, *(ratios := _long_edges(factor, exponent))])
            targets.append(
                at_most(f"edges of {5000 * factor:,} nodes, {name} degrees", 3, max(ratios))
            )
    stream = f"for batch in nd.batches(nd.read({str(data.path('iaf1260b'))!r}), %d, steps=1): pass"
    few, many = (in_new_process(stream % n)[0] for n in (2000, 100_000))
    targets.append(
        at_most("peak memory of batches, 100,000 samples against 2,000", 1.1, many / few)
    )
    text = f"""## Growing with size

Generated, heavy-tailed on both axes, and scaled from the paper's largest, which has 630,000 nodes,
480,000 edges and 2.7 million incidences. A core advances 32 chains for little more than the cost
of 8, but draws 8 at a time where 32 would take over 1 GB. Peak memory is the whole process's, with
generation, calibration and the samples.

{table(["model", "incidences", "sweeps", "ns per incidence, 8 samples", "32 samples", "peak GB"], rows)}

Three edges that each hold half of the nodes, among short edges with twice as many incidences,
multiply the time for each incidence by:

{table(["node degrees", "nodes in a long edge", *MODELS], long_rows)}"""
    return Section(text, targets)
