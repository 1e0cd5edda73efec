"""What constraints cost."""

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._core.constraints import on_both_sides, repeated_edges

from .common import Data, Section, at_most, figure, sampler, seconds_each, table

_WEIGHTED = [("H_104", "disjoint"), ("enron", "disjoint"), ("email-Eu", "distinct")]
_VERSION_1_SWEEPS = 8  # what release 0.1.0 calibrated for all three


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


def _weighted(data: Data) -> Section:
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
                "old": sampler(H, count, stream_version=1, steps=_VERSION_1_SWEEPS),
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
        targets.append(at_most(f"{name}, {rule}, over stream version 1", 5, old))
    headings = ["weighted sweep", "samples a second", "time over `degs`", "over stream version 1"]
    return Section(table(headings, rows), targets)


def run(data: Data) -> Section:
    strata, weighted = _strata(data), _weighted(data)
    text = f"## Constraints\n\nEach at its calibrated sweeps.\n\n{strata.text}\n\n{weighted.text}"
    return Section(text, [*strata.targets, *weighted.targets])
