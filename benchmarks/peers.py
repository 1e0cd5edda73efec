"""Our samplers and other libraries', on one thread."""

from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass
from functools import partial
from random import Random
from typing import Any

import igraph
import matplotlib.pyplot as plt
import networkit
import numpy as np

import nudhy_gpu as nd
from cpu_reference.graph import Graph
from cpu_reference.nudhy import nudhy_degs
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._chains.contract import ChainBlock
from nudhy_gpu._chains.methods import plan_for
from nudhy_gpu._core.hypergraph import sides_of
from nudhy_gpu._mixing.calibration import calibrate

from .common import (
    FIGURES,
    SETS,
    UNDIRECTED_SETS,
    Data,
    Section,
    Target,
    geometric_mean,
    table,
    typical,
)

Repeated = tuple[int, Callable[[], Any]]  # how many samples or steps, and what takes them

MODELS = ("degs", "joint")
_ROUNDS = 20
# Nanoseconds on another machine: the authors' Java per step (degs, joint), and NetworKit per
# incidence and round, by which they are scaled to this one.
_JAVA = {
    "iaf1260b": (170, 220, 59),
    "H_104": (610, 990, 53),
    "hs2019": (8600, 2600, 56),
    "enron": (1050, 1300, 63),
}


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
    chains = plan_for(hypergraph, model, method).start(ChainBlock(CpuDevice(), 1, 0, 1))
    return steps, partial(chains.advance, steps)


def _steppers(hypergraph: nd.Hypergraph) -> dict[str, Repeated]:
    """The methods that take single steps."""
    steppers: dict[str, Repeated] = {}
    for method, steps in [("swap", 300_000), ("swap-mh", 5_000)]:
        for model in MODELS:
            steppers[f"{method} {model}"] = _our_stepper(hypergraph, model, method, steps)
    edges = [
        [part.tolist() for part in np.split(s.members, s.offsets[1:-1])]
        for s in sides_of(hypergraph)
    ]
    steppers["cpu_reference"] = 50_000, partial(nudhy_degs, Graph(edges), 50_000, Random(1))

    size = hypergraph.n_incidences
    switchers = [
        networkit.randomization.EdgeSwitching(g, 1.0, False) for g in networkit_graphs(hypergraph)
    ]
    steppers["NetworKit EdgeSwitching"] = size, lambda: [each.run() for each in switchers]
    graphs = [
        igraph.Graph(np.column_stack(arcs).tolist(), directed=True) for arcs in _arcs(hypergraph)
    ]
    steppers["igraph rewire"] = size, lambda: [graph.rewire(graph.ecount()) for graph in graphs]
    return steppers


def _seconds_each(actions: dict[str, Repeated], rounds: int) -> dict[str, float]:
    times = typical({name: action for name, (_, action) in actions.items()}, rounds)
    return {name: times[name] / count for name, (count, _) in actions.items()}


def _calibrate_afresh(hypergraph: nd.Hypergraph, model: str) -> None:
    del hypergraph._derived["calibration", model]
    calibrate(hypergraph, model, 1)


def _samplers(hypergraph: nd.Hypergraph) -> dict[str, Repeated]:
    count = 2 * max(1_500_000 // hypergraph.n_incidences, 4)
    samplers = {"NetworKit": _networkit(hypergraph)}
    for model in MODELS:
        nd.sample(hypergraph, model=model)
        draw = partial(nd.sample, hypergraph, count, model=model, backend="cpu")
        samplers[model] = count, partial(draw, threads=1)
        samplers[f"{model} on two"] = count, partial(draw, threads=2)
        samplers[f"{model} calibration"] = 1, partial(_calibrate_afresh, hypergraph, model)
    return samplers


def _plot(
    data: Data, samples: dict[str, dict[str, float]], steps: dict[str, dict[str, float]]
) -> None:
    series = {f"shuffle, {model}": [samples[name][model] for name in SETS] for model in MODELS}
    series["NetworKit GlobalCurveball, 20 rounds"] = [samples[name]["NetworKit"] for name in SETS]
    series["swap, degs, 20w steps (often unmixed)"] = [
        steps[name]["swap degs"] * 20 * data.load(name).n_incidences for name in SETS
    ]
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
    ax.legend(frameon=False)
    drawing.savefig(FIGURES / "speed.png", dpi=110)


def _xgi_rows(data: Data) -> list[list[Any]]:
    rows = []
    for name in UNDIRECTED_SETS:
        hypergraph = data.load(name)
        network, count = nd.to_xgi(hypergraph), 1_000_000 // hypergraph.n_incidences
        nd.sample(hypergraph)
        times = typical(
            {
                "ours": partial(nd.sample, hypergraph, count, threads=1, backend="cpu"),
                "xgi": lambda network=network: [network.random_edge_shuffle() for _ in range(500)],
            }
        )
        per_shuffle = times["xgi"] / 500
        rows.append(
            [
                data.title(name),
                1e3 * times["ours"] / count,
                1e6 * per_shuffle,
                1e3 * per_shuffle * hypergraph.n_edges / 2,
            ]
        )
    return rows


@dataclass(frozen=True)
class _Result:
    """Of `shuffle`, on one set under one model."""

    name: str
    model: str
    sweeps: int
    milliseconds: float
    networkit_milliseconds: float
    speed_up: float
    two_threads: float
    calibration: float  # in samples

    @classmethod
    def of(cls, data: Data, name: str, model: str, times: dict[str, float]) -> "_Result":
        ours, theirs = times[model], times["NetworKit"]
        return cls(
            name=data.title(name),
            model=model,
            sweeps=nd.sample(data.load(name), 0, model=model).steps,
            milliseconds=1e3 * ours,
            networkit_milliseconds=1e3 * theirs,
            speed_up=theirs / ours,
            two_threads=ours / times[f"{model} on two"],
            calibration=times[f"{model} calibration"] / ours,
        )


def _targets(results: list[_Result], java: dict[str, list[float]]) -> Iterator[Target]:
    for model, least, mean in [("degs", 4, 6), ("joint", 2, 3)]:
        ratios = [result.speed_up for result in results if result.model == model]
        found = f"{min(ratios):.1f}x or more, geometric mean {geometric_mean(ratios):.1f}x"
        met = min(ratios) >= least and geometric_mean(ratios) >= mean
        yield Target(f"`{model}` against NetworKit", f"{least}x, mean {mean}x", found, met)
    scaling = [result.two_threads for result in results]
    found = f"{min(scaling):.2f}x to {max(scaling):.2f}x"
    yield Target("two threads against one", "1.7x", found, min(scaling) >= 1.7)
    costs = [result.calibration for result in results if not result.name.startswith("iaf1260b")]
    found = f"{min(costs):.0f} to {max(costs):.0f} samples"
    yield Target("calibration, on the five large sets", "about 20 samples", found, max(costs) <= 22)
    if java:
        least = min(map(min, java.values()))
        what = "a `swap` step against the authors' Java, scaled"
        yield Target(what, "2x", f"{least:.1f}x or more", least >= 2)


def _against_java(hypergraph: nd.Hypergraph, there: tuple[int, int, int]) -> list[float]:
    """Timed in rounds of their own, so that `swap` and its yardstick share any slow spell."""
    rivals = {model: _our_stepper(hypergraph, model, "swap", 1_000_000) for model in MODELS}
    here = _seconds_each(rivals | {"NetworKit": _networkit(hypergraph)}, rounds=8)
    scale = here["NetworKit"] / (_ROUNDS * hypergraph.n_incidences) / there[2]
    return [scale * there[k] / here[model] for k, model in enumerate(MODELS)]


def run(data: Data) -> Section:
    samples, steps = {}, {}
    for name in SETS:
        samples[name] = _seconds_each(_samplers(data.load(name)), rounds=8)
        steps[name] = _seconds_each(_steppers(data.load(name)), rounds=4)
    _plot(data, samples, steps)
    results = [_Result.of(data, name, model, samples[name]) for name in SETS for model in MODELS]
    java = {
        name: _against_java(data.load(name), there)
        for name, there in _JAVA.items()
        if data.is_real(name)
    }
    headings = [
        "data",
        "model",
        "sweeps",
        "ms",
        "NetworKit ms",
        "speed-up",
        "two threads",
        "calibration, in samples",
    ]
    step_rows = [
        [method, *(1e9 * steps[name][method] for name in SETS)] for method in steps[SETS[0]]
    ]
    text = f"""## One mixed sample

![Time for one sample](figures/speed.png)

Default settings on one thread, with the output packed and calibration done beforehand. NetworKit
runs `GlobalCurveball` for 20 rounds on each side's edge-to-node arcs; building its graphs is not
counted. It samples the `degs` model only.

{table(headings, map(astuple, results))}

## One step

Nanoseconds for one attempted swap. The paper takes 20 for each incidence. The last three rows
are for `degs`.

{table(["method", *map(data.title, SETS)], step_rows)}

The authors' Java program was timed on another machine, so it is scaled by NetworKit's time on
both. By that estimate a `swap` step is this many times faster:

{table(["data", *MODELS], [[name, *ratios] for name, ratios in java.items()])}

## Undirected sets

XGI's `random_edge_shuffle` redeals two edges. Its last column is for one round, in which each
edge is redealt once on average; a mixed sample needs many.

{table(["data", "our sample, ms", "XGI shuffle, µs", "XGI round, ms"], _xgi_rows(data))}"""
    return Section(text, [*_targets(results, java)])
