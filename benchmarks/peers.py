"""Our samplers and other libraries', on one thread."""

from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import networkit
import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._backends.cpu import CpuDevice, vector_bytes
from nudhy_gpu._chains.methods import plan_for
from nudhy_gpu._chains.plans import Bundle
from nudhy_gpu._core.constraints import UNCONSTRAINED
from nudhy_gpu._core.hypergraph import sides_of
from nudhy_gpu._core.recipe import STREAM_VERSION
from nudhy_gpu._mixing.calibration import calibrate

from .common import (
    FIGURES,
    HASWELL,
    MODELS,
    SETS,
    UNDIRECTED_SETS,
    VERSION_1_SWEEPS,
    Data,
    Repeated,
    Section,
    at_least,
    at_most,
    geometric_mean,
    in_new_process,
    sampler,
    seconds,
    seconds_each,
    table,
)

_ROUNDS = 20


def _arcs(hypergraph: nd.Hypergraph) -> list[tuple[Any, Any]]:
    """For each side, its arcs from edge to node."""
    return [
        (side.edge_of_slot.astype(np.uint64), (side.members + hypergraph.n_edges).astype(np.uint64))
        for side in sides_of(hypergraph)
    ]


def networkit_graphs(hypergraph: nd.Hypergraph) -> list[Any]:
    networkit.setNumberOfThreads(1)
    graphs = []
    for arcs in _arcs(hypergraph):
        graphs.append(networkit.Graph(hypergraph.n_edges + hypergraph.n_nodes, directed=True))
        graphs[-1].addEdges(arcs)
    return graphs


def curveball(graphs: list[Any]) -> None:
    for graph in graphs:
        networkit.randomization.GlobalCurveball(graph, _ROUNDS, False, False).run()


def _networkit(hypergraph: nd.Hypergraph) -> Repeated:
    graphs, repeats = networkit_graphs(hypergraph), max(200_000 // hypergraph.n_incidences, 1)
    return repeats, lambda: [curveball(graphs) for _ in range(repeats)]


def _our_stepper(hypergraph: nd.Hypergraph, model: str, method: str, steps: int) -> Repeated:
    chains = plan_for(hypergraph, model, method).start(Bundle(CpuDevice(), 1, 0, 1))
    return steps, partial(chains.advance, steps)


def _calibrate_afresh(hypergraph: nd.Hypergraph, model: str) -> None:
    del hypergraph._derived["calibration", model, STREAM_VERSION, UNCONSTRAINED]
    calibrate(hypergraph, model, 1)


def _filling_two_threads(H: nd.Hypergraph) -> int:
    return max(2 * plan_for(H, "degs", "shuffle").lanes, 4_000_000 // H.n_incidences // 64 * 64)


def gains_on_networkit(path: str) -> list[float]:
    H = nd.read(path)
    rivals = {model: sampler(H, _filling_two_threads(H), model=model) for model in MODELS}
    times = seconds_each({"memory": rivals["degs"], **rivals, "NetworKit": _networkit(H)}, rounds=3)
    return [times["NetworKit"] / times[model] for model in MODELS]


def _without_avx512(data: Data) -> str:
    if vector_bytes() != 64:
        return ""
    code = "from benchmarks.peers import gains_on_networkit\nprint(*gains_on_networkit(%r))"
    gains = [in_new_process(code % str(data.path(name)), **HASWELL)[:2] for name in SETS]
    degs, joint = zip(*gains, strict=True)
    return f"""

With AVX-512 turned off, which leaves AVX2, the means are {geometric_mean(degs):.0f} and \
{geometric_mean(joint):.0f} times NetworKit, and the least
{min(degs):.0f} and {min(joint):.0f}."""


def _times(data: Data, name: str) -> dict[str, float]:
    """Seconds for one sample."""
    H = data.load(name)
    count = _filling_two_threads(H)
    # On a virtual machine, whoever first asks for this much memory again pays for its return.
    rivals = {"NetworKit": _networkit(H), "memory": sampler(H, count, steps=0)}
    for model in MODELS:
        rivals[model] = sampler(H, count, model=model)
        rivals[f"{model} on two"] = sampler(H, count, model=model, threads=2)
    for model, sweeps in zip(MODELS, VERSION_1_SWEEPS[name], strict=True):
        old = sampler(H, max(count // 32, 2), model=model, steps=sweeps, stream_version=1)
        rivals |= {f"{model} version 1": old, f"{model} 33": sampler(H, 33, model=model)}
    times = seconds_each(rivals, rounds=3)
    for model in MODELS:
        times[f"{model} calibration"] = seconds(partial(_calibrate_afresh, H, model))
    steps, stepper = _our_stepper(H, "degs", "swap", 300_000)
    return times | {"swap": seconds_each({"swap": (steps, stepper)})["swap"] * 20 * H.n_incidences}


def _plot(data: Data, samples: dict[str, dict[str, float]]) -> None:
    series = {f"shuffle, {model}": [samples[name][model] for name in SETS] for model in MODELS}
    series["NetworKit GlobalCurveball, 20 rounds"] = [samples[name]["NetworKit"] for name in SETS]
    series["swap, degs, 20w steps (often unmixed)"] = [samples[name]["swap"] for name in SETS]
    drawing, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    colours = ("#004488", "#6699cc", "#ddaa33", "#999999")
    for k, (label, values) in enumerate(series.items()):
        ax.bar(
            np.arange(len(SETS)) + 0.2 * (k - 1.5),
            1e3 * np.array(values),
            0.2,
            label=label,
            color=colours[k],
        )
    ax.set_xticks(range(len(SETS)), map(data.title, SETS))
    ax.set(yscale="log", ylabel="milliseconds for one sample, one thread")
    drawing.legend(loc="outside upper center", ncols=2, frameon=False)
    drawing.savefig(FIGURES / "speed.png", dpi=110)


def _against_xgi(data: Data) -> list[float]:
    ratios = []
    for name in UNDIRECTED_SETS:
        H = data.load(name)
        network = nd.to_xgi(H)
        shuffles = 100, lambda network=network: [network.random_edge_shuffle() for _ in range(100)]
        times = seconds_each({"ours": sampler(H, 256), "xgi": shuffles}, rounds=3)
        ratios.append(times["xgi"] * H.n_edges / 2 / times["ours"])
    return ratios


def run(data: Data) -> Section:
    times = {name: _times(data, name) for name in SETS}
    _plot(data, times)
    rows, targets, means = [], [], {}
    for name, each in times.items():
        for model in MODELS:
            sweeps, ours = nd.sample(data.load(name), 0, model=model).steps, each[model]
            ratios = [
                each["NetworKit"] / ours,
                each[f"{model} version 1"] / ours,
                ours / each[f"{model} on two"],
            ]
            size = data.load(name).n_incidences
            rows.append(
                [
                    data.title(name),
                    size,
                    model,
                    sweeps,
                    1e3 * ours,
                    *ratios,
                    each[f"{model} calibration"],
                ]
            )
    for model, least, mean in [("degs", 30, 120), ("joint", 30, 60)]:
        ratios = [each["NetworKit"] / each[model] for each in times.values()]
        means[model] = geometric_mean(ratios)
        few = max(each[f"{model} 33"] / each[f"{model} version 1"] for each in times.values())
        targets += [
            at_least(f"{model} against NetworKit, the least", least, min(ratios)),
            at_least(f"{model} against NetworKit, geometric mean", mean, means[model]),
            at_most(f"33 {model} samples against version 1, the worst", 1, few),
        ]
    headings = ["data", "incidences", "model", "sweeps", "ms", "x NetworKit", "x release 0.1"]
    headings += ["x on two threads", "calibration, s"]
    xgi = _against_xgi(data)
    text = f"""## Beside NetworKit

A mixed sample of the paper's data takes {means["degs"]:.0f} times less time than NetworKit's 20 rounds of
`GlobalCurveball` under `degs`, and {means["joint"]:.0f} times less under `joint`, in geometric mean. NetworKit
samples `degs` only, and building its graphs is not counted. Calibration, which is done once, is
listed apart.

![Time for one sample](figures/speed.png)

{table(headings, rows)}{_without_avx512(data)}

On the paper's four undirected sets, one round of XGI's `random_edge_shuffle`, which redeals each
edge once on average, takes {min(xgi):,.0f} to {max(xgi):,.0f} times as long as a mixed sample."""
    return Section(text, targets)
