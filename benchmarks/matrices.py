"""Dense matrices, beside BiRewire and vegan, which are stopped as early as is defensible."""

import shutil
import subprocess
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pybirewirex import rewire_bipartite

import nudhy_gpu as nd

from .common import (
    Data,
    Section,
    Target,
    at_least,
    random_matrix,
    sampler,
    seconds_each,
    table,
)


def in_r(script: str, matrix: Any, data: Data, *arguments: Any) -> list[float] | None:
    if shutil.which("Rscript") is None or subprocess.call(
        ["Rscript", "-e", "library(vegan)"], stderr=subprocess.DEVNULL
    ):
        return None
    np.savetxt(path := data.scratch / "matrix.txt", matrix, "%d")
    command = ["Rscript", Path(__file__).with_name(script), path, *map(str, arguments)]
    return [*map(float, subprocess.check_output(command).split())]


def nearly_mixed(matrix: Any) -> float:
    """The retention at which 1% of the excess is left."""
    count = max(10**7 // matrix.size, 64)  # so that the error is far below that 1%
    samples = nd.sample(nd.Hypergraph.from_incidence(matrix), count, seed=1).incidence()
    uniform = (samples * matrix).sum() / count / matrix.sum()
    return uniform + 0.01 * (1 - uniform)


def _birewire(matrix: Any, enough: float) -> Any:
    def rewired(steps: int, seed: int = 1) -> Any:
        return rewire_bipartite(matrix.copy(), steps, seed=seed)  # it works in place

    steps, seeds = int(matrix.sum()), range(1, max(20_000 // int(matrix.sum()), 1) + 1)
    while np.mean([(rewired(steps, k) * matrix).sum() for k in seeds]) > enough * matrix.sum():
        if (steps := steps + steps // 4) > 200 * matrix.sum():
            raise RuntimeError("BiRewire does not reach the uniform retention")
    return partial(rewired, steps)


def _row(
    data: Data, name: str, H: nd.Hypergraph, old_sweeps: int | None
) -> tuple[list[Any], list[Target]]:
    sides = [
        H.incidence(side).toarray().astype(np.int16)
        for side in (("source", "target") if H.directed else [None])
    ]
    bounds = [nearly_mixed(matrix) for matrix in sides]
    rewirers = [_birewire(*each) for each in zip(sides, bounds, strict=True)]
    repeats = max(100_000 // H.n_incidences, 1)
    rivals = {
        "ours": sampler(H, max(4_000_000 // H.n_incidences // 512, 1) * 512),
        "BiRewire": (repeats, lambda: [each() for each in rewirers * repeats]),
    }
    if old_sweeps:
        rivals["version 1"] = sampler(H, 10 * repeats, steps=old_sweeps, stream_version=1)
    times = seconds_each(rivals, rounds=3)
    vegan = [
        in_r("curveball.R", matrix, data, bound)
        for matrix, bound in zip(sides, bounds, strict=True)
    ]
    if all(vegan):
        times["vegan"] = sum(each[0] for each in vegan)
    goals = {"BiRewire": 5, "vegan": 5, "version 1": 30 if H.n_nodes == 20 else 15}
    ratios = {rival: times[rival] / times["ours"] for rival in goals if rival in times}
    row = [name, 1e3 * times["ours"], ratios["BiRewire"], ratios.get("vegan", "not measured")]
    return row, [
        at_least(f"{name} against {rival}", goals[rival], ratio) for rival, ratio in ratios.items()
    ]


def run(data: Data) -> Section:
    inputs = [
        ("20 x 20", random_matrix(20, 20, 0.4), 16),
        ("100 x 200", random_matrix(100, 200, 0.2), 7),
    ]
    inputs += [(data.title(name), data.load(name), None) for name in ("H_104", "hs2019")]
    rows, targets = zip(*(_row(data, *each) for each in inputs), strict=True)
    text = f"""## Beside BiRewire and vegan

One `degs` sample. Ours is fully mixed; BiRewire (as `pybirewirex`) and vegan's `curveball`, in its
better orientation, are stopped when 1% of the excess retention is left.

{table(["matrix", "ms", "x BiRewire", "x vegan"], rows)}"""
    return Section(text, [target for each in targets for target in each])
