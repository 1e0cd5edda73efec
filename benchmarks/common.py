"""Inputs, timing and tables."""

import functools
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._core.constraints import on_both_sides, repeated_edges
from nudhy_gpu._core.hypergraph import side_names
from nudhy_gpu._core.side import Side, run_starts

ROOT = Path(__file__).parent.parent
FIGURES = ROOT / "docs" / "figures"
HASWELL = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2"}  # turns AVX-512 off
SETS = ("iaf1260b", "H_104", "hs2019", "math", "dblp-9", "enron")
# Nodes, edges and incidences of the stand-in that is generated where a file is absent.
_SHAPES = {
    "iaf1260b": (1668, 2083, 8884),
    "H_104": (439, 2698, 67140),
    "hs2019": (133, 4617, 247280),
    "math": (34812, 93731, 260435),
    "dblp-9": (21107, 94770, 464566),
    "enron": (56700, 148754, 740985),
    "lyon": (242, 1188, 2853),
    "high": (327, 7818, 18192),
    "email-Enron": (143, 1512, 4550),
    "email-Eu": (998, 25027, 85737),
}
UNDIRECTED_SETS = tuple(_SHAPES)[len(SETS) :]


def generated(
    n_nodes: int, n_edges: int, n_incidences: int, directed: bool = True
) -> nd.Hypergraph:
    """Heavy-tailed on both axes, with about this many incidences."""
    rng, sides = np.random.default_rng(0), []
    for _ in range(1 + directed):
        count = n_incidences // (1 + directed)
        nodes = rng.permutation(n_nodes)[(n_nodes * rng.random(count) ** 2).astype(np.int32)]
        extra = (n_edges * rng.random(count - n_edges) ** 1.5).astype(np.int32)
        edges = np.r_[np.arange(n_edges, dtype=np.int32), extra]
        keys = np.sort(edges.astype(np.int64) << 32 | nodes)
        keys = keys[run_starts(keys)]
        sides.append(Side.from_pairs(keys >> 32, keys & 0xFFFFFFFF, n_edges)[0])
    return nd.Hypergraph(tuple(range(n_nodes)), tuple(sides))


@dataclass(frozen=True)
class Data:
    folder: Path
    scratch: Path
    largest: bool = False

    def is_real(self, name: str) -> bool:
        return (self.folder / nd.datasets._files()[name]).exists()

    def title(self, name: str) -> str:
        return name if self.is_real(name) else f"{name} (generated)"

    @functools.cache  # noqa: B019 (there is one Data for the whole run)
    def path(self, name: str) -> Path:
        if self.is_real(name):
            return self.folder / nd.datasets._files()[name]
        nd.write(generated(*_SHAPES[name], directed=name in SETS), self.scratch / f"{name}.tsv")
        return self.scratch / f"{name}.tsv"

    @functools.cache  # noqa: B019
    def load(self, name: str) -> nd.Hypergraph:
        return nd.read(self.path(name))


def obeying(data: Data, name: str, rule: str) -> tuple[str, nd.Hypergraph]:
    """A data set with its title. A generated one breaks the rule, so its offending edges go."""
    H = data.load(name)
    if not data.is_real(name):
        broken = on_both_sides(H)[0] if rule == "disjoint" else repeated_edges(H)
        edges, kept = H.edges(), np.setdiff1d(np.arange(H.n_edges), broken)
        H = nd.Hypergraph.from_edges([edges[k] for k in kept], directed=H.directed)
    return data.title(name), H


def seconds(action: Callable[[], Any]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def typical(actions: dict[str, Callable[[], Any]], rounds: int = 4) -> dict[str, float]:
    """The mean time of each, less its slowest round, which may have compiled something. They take
    turns, so that a slow spell falls on all alike."""
    times = [{name: seconds(action) for name, action in actions.items()} for _ in range(rounds)]
    return {name: mean(sorted(each[name] for each in times)[:-1]) for name in actions}


def peak_bytes() -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def in_new_process(code: str, **environment: str) -> list[float]:
    """The numbers that the code prints, and then its peak memory in bytes."""
    script = f"import nudhy_gpu as nd\nfrom benchmarks.common import *\n{code}\nprint(peak_bytes())"
    command, settings = [sys.executable, "-c", script], os.environ | environment
    return [*map(float, subprocess.check_output(command, cwd=ROOT, env=settings).split())]


def geometric_mean(values: Iterable[float]) -> float:
    return math.exp(np.mean(np.log(list(values))))


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    cells = ([figure(x) if isinstance(x, int | float) else x for x in row] for row in rows)
    return "\n".join(
        f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *cells]
    )


@dataclass(frozen=True)
class Target:
    what: str
    goal: str
    measured: str
    met: bool


@dataclass(frozen=True)
class Section:
    text: str
    targets: Sequence[Target]


# The sweeps that release 0.1.0 calibrated, under degs and joint.
VERSION_1_SWEEPS = {
    "iaf1260b": (8, 28),
    "H_104": (8, 8),
    "hs2019": (9, 11),
    "math": (8, 7),
    "dblp-9": (8, 15),
    "enron": (8, 8),
}
MODELS = ("degs", "joint")
Repeated = tuple[int, Callable[[], Any]]  # how many samples or steps, and what takes them


def go_through(hypergraph: nd.Hypergraph, count: int, **options: Any) -> None:
    """Draw batches, and make every sample's lists."""
    for batch in nd.batches(hypergraph, count, **options):
        for side in side_names(hypergraph):
            batch.members(side)


def sampler(hypergraph: nd.Hypergraph, count: int, **options: Any) -> Repeated:
    """Calibrated beforehand, and on one thread unless told otherwise."""
    options = {"backend": "cpu", "threads": 1} | options
    nd.sample(hypergraph, 0, **options | {"threads": None})
    return count, functools.partial(go_through, hypergraph, count, **options)


def seconds_each(actions: dict[str, Repeated], rounds: int = 4) -> dict[str, float]:
    times = typical({name: action for name, (_, action) in actions.items()}, rounds)
    return {name: times[name] / count for name, (count, _) in actions.items()}


def at_least(what: str, goal: float, ratio: float) -> Target:
    return Target(what, f"{goal:g}x or more", f"{figure(ratio)}x", ratio >= goal)


def at_most(what: str, goal: float, ratio: float) -> Target:
    return Target(what, f"{goal:g}x or less", f"{figure(ratio)}x", ratio <= goal)


def random_matrix(n_nodes: int, n_edges: int, density: float) -> nd.Hypergraph:
    return nd.Hypergraph.from_incidence(
        np.random.default_rng(0).random((n_nodes, n_edges)) < density
    )
