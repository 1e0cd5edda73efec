"""What constraints cost."""

import random

import igraph
import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._core.constraints import on_both_sides, repeated_edges

from .common import Data, Section, at_least, at_most, figure, sampler, seconds_each, table

_WEIGHTED = [("H_104", "disjoint"), ("enron", "disjoint"), ("email-Eu", "distinct")]


def _strata(data: Data) -> Section:
    rows, targets = [], []
    for name, count in [("iaf1260b", 2048), ("H_104", 512), ("email-Eu", 256), ("enron", 64)]:
        H = data.load(name)
        kinds = {
            "free": {},
            "10 periods of edges": {"edge_strata": np.arange(H.n_edges) * 10 // H.n_edges},
            "edge sizes": {"edge_strata": "size"},
            "3 groups of nodes": {
                "node_strata": np.random.default_rng(0).integers(3, size=H.n_nodes)
            },
        }
        times = seconds_each({kind: sampler(H, count, **each) for kind, each in kinds.items()})
        free = times.pop("free")
        rows.append([data.title(name), *(f"{figure(each / free)}x" for each in times.values())])
        targets += [at_most(f"{name}, {kind}", 2, each / free) for kind, each in times.items()]
    return Section(table(["time with strata, over that without", *times], rows), targets)


def _penalised(data: Data) -> Section:
    rows, targets = [], []
    for name, rule in _WEIGHTED:
        H = data.load(name)
        if not data.is_real(name):  # a generated one breaks the rule, so its offending edges go
            broken = (
                on_both_sides(H)[0] if rule == "disjoint" else [k for k, _ in repeated_edges(H)]
            )
            edges, kept = H.edges(), np.setdiff1d(np.arange(H.n_edges), broken)
            H = nd.Hypergraph.from_edges([edges[k] for k in kept], directed=H.directed)
        count = max(10**6 // H.n_incidences, 2)
        times = seconds_each(
            {
                "with": sampler(H, count, **{rule: True}),
                "old": sampler(H, count, stream_version=2, **{rule: True}),
                "free": sampler(H, 64 if name == "enron" else 512),
            }
        )
        old, free = (times["with"] / times[each] for each in ("old", "free"))
        rows.append(
            [
                f"{data.title(name)}, `{rule}`",
                1 / times["with"],
                f"{figure(free)}x",
                f"{figure(old)}x",
            ]
        )
        targets.append(at_most(f"{name}, {rule}, over degs", 8, free))
    headings = ["penalised sweep", "samples a second", "time over `degs`", "over stream version 2"]
    return Section(table(headings, rows), targets)


def _graphs() -> Section:
    rows, targets = [], []
    random.seed(0)
    for n_links, directed in [(10_000, False), (10_000, True), (500_000, False), (500_000, True)]:
        graph = igraph.Graph.Static_Power_Law(n_links // 5, n_links, 2.3, 2.3 if directed else -1)
        edges = [([a], [b]) if directed else (a, b) for a, b in graph.get_edgelist()]
        H, rules = nd.Hypergraph.from_edges(edges, directed=directed), {"disjoint": directed}
        rivals = {
            "ours": sampler(H, max(200_000 // n_links, 2), distinct=True, **rules),
            "igraph": (1, lambda graph=graph: graph.copy().rewire(10 * graph.ecount())),
        }
        times, name = seconds_each(rivals, 3), f"{n_links:,} {'arcs' if directed else 'links'}"
        sweeps, ratio = (
            nd.sample(H, 0, distinct=True, **rules).steps,
            times["igraph"] / times["ours"],
        )
        rows.append([name, sweeps, 1e3 * times["ours"], ratio])
        targets.append(at_least(f"{name}, against igraph", 5, ratio))
    headings = ["heavy-tailed simple graph", "sweeps", "ms", "x igraph's `rewire`, 10 swaps a link"]
    return Section(table(headings, rows), targets)


def run(data: Data) -> Section:
    parts = _strata(data), _penalised(data), _graphs()
    text = "\n\n".join(
        ["## Constraints", "Each at its calibrated sweeps.", *(p.text for p in parts)]
    )
    return Section(text, [target for part in parts for target in part.targets])
