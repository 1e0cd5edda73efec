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
    """Incidences, sweeps, nanoseconds for each, those of version 1, and the peak memory."""
    return in_new_process(
        f"H = generated(*{tuple(round(factor * size) for size in _PAPERS_LARGEST)})\n"
        f"count, draw = sampler(H, {32 if factor <= 1 else 8}, model={model!r})\n"
        f"print(H.n_incidences, nd.sample(H, 0, model={model!r}).steps)\n"
        "print(1e9 * seconds(draw) / count / H.n_incidences)\n"
        "peak = peak_bytes()\n"
        "H = nd.Hypergraph(H.nodes, H._sides)\n"
        f"_, draw = sampler(H, 1, model={model!r}, steps={8 - MODELS.index(model)}, stream_version=1)\n"
        f"nd.sample(H, model={model!r}, steps=1, stream_version=1)\n"
        "print(1e9 * seconds(draw) / H.n_incidences, peak)"
    )[:5]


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
            size, sweeps, ours, old, peak = _large(factor, model)
            rows.append([model, size, sweeps, ours, old / ours, peak / 1e9])
        targets.append(at_most(f"{size:,.0f} incidences against version 1, {model}", 1, ours / old))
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
480,000 edges and 2.7 million incidences. Each draws 32 samples, or 8 above that size. Peak memory is
the whole process's, with generation, calibration and the samples.

{table(["model", "incidences", "sweeps", "ns per incidence", "x release 0.1", "peak GB"], rows)}

Three edges that each hold half of the nodes, among short edges with twice as many incidences,
multiply the time for each incidence by:

{table(["node degrees", "nodes in a long edge", *MODELS], long_rows)}"""
    return Section(text, targets)
