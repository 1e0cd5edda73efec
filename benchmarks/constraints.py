"""What constraints cost."""

import random
from functools import partial
from itertools import product

import igraph
import numpy as np
from scipy.stats import random_table

import nudhy_gpu as nd

from .common import (
    MODELS,
    Data,
    Section,
    at_least,
    at_most,
    figure,
    obeying,
    sampler,
    seconds,
    seconds_each,
    table,
)

# Each with the samples that are timed.
_RULES = [
    ("H_104", "disjoint", 512),
    ("enron", "disjoint", 64),
    ("votes", "disjoint", 512),
    ("email-Eu", "distinct", 64),
    ("high", "distinct", 256),
    ("enron", "distinct", 32),
]
_POWERS_OF_TEN = (4, 5, 6, 7, 9)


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


def _votes() -> nd.Hypergraph:
    """1,200 roll calls of 435 members in two parties, of whom 4% are absent."""
    rng, party = np.random.default_rng(0), np.where(np.arange(435) < 217, -1, 1)
    leaning = party * rng.choice([-1, 0, 1], (1200, 1)) + rng.normal(0.3, 1, (1200, 1))
    is_yea = leaning + rng.normal(size=leaning.shape) > 0
    is_present = rng.random(leaning.shape) >= 0.04 * rng.exponential(size=435)
    return nd.Hypergraph.from_incidence((is_present & is_yea).T, (is_present & ~is_yea).T)


def _edge_rules(data: Data) -> Section:
    rows, targets = [], []
    for (name, rule, count), model in product(_RULES, MODELS):
        title, H = ("votes (generated)", _votes()) if name == "votes" else obeying(data, name, rule)
        options = {"model": model, rule: True}
        calibration = seconds(partial(nd.sample, H, 0, threads=1, **options))
        rivals = {"with": sampler(H, count, **options), "free": sampler(H, count, model=model)}
        if name != "votes":  # on which that version's pilots alone take a minute
            rivals["old"] = sampler(
                H, max(200_000 // H.n_incidences, 1), stream_version=3, **options
            )
        times, case = seconds_each(rivals), f"{name}, {rule}, {model}"
        over_free, gain = times["with"] / times["free"], times.get("old", 0) / times["with"]
        sweeps, ms = nd.sample(H, 0, **options).steps, 1e3 * times["with"]
        ratios = [f"{figure(each)}x" if each else "" for each in (over_free, gain)]
        rows.append([f"{title}, `{rule}`", f"`{model}`", sweeps, ms, *ratios, calibration])
        if rule == "disjoint":
            targets.append(at_most(f"{case}, over free", 4, over_free))
        elif model == "degs":
            targets.append(at_least(f"{case}, against version 3", 5, gain))
    headings = ["one sample", "model", "sweeps", "ms", "time over no constraint"]
    headings += ["speed over stream version 3", "calibration, s"]
    return Section(table(headings, rows), targets)


def _counts() -> Section:
    rows, targets, rng = [], [], np.random.default_rng(0)
    for shape, count in [((4, 5), 9999), ((13, 13), 999), ((30, 60), 999), ((300, 300), 99)]:
        odds = np.outer(rng.lognormal(size=shape[0]), rng.lognormal(size=shape[1]))
        name, ratios = f"{shape[0]} x {shape[1]}, {count:,} samples", []
        for power in _POWERS_OF_TEN:
            web = rng.multinomial(10**power, odds.ravel() / odds.sum()).reshape(shape)
            fewer = count // 10 if power == _POWERS_OF_TEN[-1] else count  # SciPy is slow there

            def ours(web: np.ndarray = web, count: int = count) -> None:
                nd.sample(nd.Hypergraph.from_counts(web), count, threads=1).to_counts()

            def theirs(web: np.ndarray = web, count: int = fewer) -> None:
                random_table(web.sum(axis=1), web.sum(axis=0)).rvs(count)

            times = seconds_each({"ours": (count, ours), "SciPy": (fewer, theirs)})
            ratios.append(times["ours"] / times["SciPy"])
        rows.append([name, *(f"{figure(each)}x" for each in ratios)])
        targets.append(at_most(f"{name}, over SciPy", 1.5, max(ratios)))
    headings = ["from a table of counts to its samples, time over `scipy.stats.random_table`"]
    return Section(table([*headings, *(f"total 1e{k}" for k in _POWERS_OF_TEN)], rows), targets)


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
    parts = _strata(data), _edge_rules(data), _graphs(), _counts()
    text = "\n\n".join(
        ["## Constraints", "Each at its calibrated sweeps.", *(p.text for p in parts)]
    )
    return Section(text, [target for part in parts for target in part.targets])
