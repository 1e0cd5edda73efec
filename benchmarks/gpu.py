"""What can be known about the kernels without a GPU, by compiling and executing their PTX.

`python -m benchmarks.gpu FILE --model M -n N` projects one job's speed on a V100, as a line of JSON.
"""

import argparse
import json
from collections import Counter
from dataclasses import asdict
from functools import partial
from itertools import product
from types import SimpleNamespace
from typing import Any

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._backends import allocating_on
from nudhy_gpu._backends.cuda_abi import COMPILER
from nudhy_gpu._chains.methods import plan_of
from nudhy_gpu._chains.plans import Bundle
from nudhy_gpu._core.ensemble import Packed, recipe_of
from nudhy_gpu._core.forms import copy_samples
from nudhy_gpu._core.hypergraph import side_names
from nudhy_gpu._core.recipe import Recipe
from nudhy_gpu._inference.selftest import probe_batches, probe_readers
from nudhy_gpu._sampling.drawing import draw_on_cpu, empty_samples, fill_bundle
from nudhy_gpu._sampling.gpu_drawing import bundle_size
from nudhy_gpu._sampling.probes import PROBES, probe_runs
from tests.ptx.compile import ARCHITECTURES, ptx_of, resources
from tests.ptx.device import PtxDevice
from tests.ptx.projection import MEMORY_BYTES, ProjectingDevice

from . import communities, higher_order
from .common import MODELS, Data, Section, Target, at_most, obeying, table

_SETS = ("iaf1260b", "H_104", "math")
_MATRIX = "100 x 200 matrix"
_MATRIX_RATES = {("degs", 1024): 1_500_000, ("degs", 32768): 3_500_000, ("joint", 1024): 690_000}
_STATISTICS = ("c_score", "nodf")
_RULES = [
    ("H_104", "disjoint", 1024),
    ("iaf1260b", "disjoint", 1024),
    ("high", "distinct", 1024),
    ("high", "distinct", 8192),
]


def project(
    H: nd.Hypergraph, model: str, n: int, statistic: str | None = None, **rules: Any
) -> dict[str, Any]:
    """In the launcher's own bundles, without the copy to the host, and as if on one stream. With a
    statistic, it is a whole test: each bundle is drawn and then read."""
    recipe = recipe_of(nd.sample(H, 0, model=model, seed=1, **rules))
    plan = plan_of(recipe)
    plan = plan.stand_in.plan if plan.stand_in else plan  # too few chains are run to redraw any
    size = bundle_size(SimpleNamespace(free_bytes=lambda: MEMORY_BYTES), plan)
    kernels: dict[str, Counter[str]] = {}
    drawing = 0.0
    for count, repeats in Counter(min(size, n - first) for first in range(0, n, size)).items():
        device = ProjectingDevice()
        members = empty_samples(plan, range(count), allocate=allocating_on(device))
        fill_bundle(plan, recipe.steps, Bundle(device, 1, 0, count), members)
        drawing += repeats * sum(time.seconds for time in device.times.values())
        if statistic:
            reader = partial(getattr(nd.analysis, statistic), side=side_names(H)[-1])
            device.read(reader, _batch_like(recipe, members))
        for name, time in device.times.items():
            summed = {key: repeats * each for key, each in asdict(time).items()}
            kernels.setdefault(name, Counter()).update(summed)
    seconds = sum(each["seconds"] for each in kernels.values())
    job = {"projected_for": "V100", "model": model, "samples": n, "sweeps": recipe.steps}
    job |= {"statistic": statistic, "drawing_seconds": drawing, "seconds": seconds}
    return job | {"samples_per_second": n / seconds, "kernels": kernels}


def _batch_like(recipe: Recipe, members: list[Any]) -> nd.Ensemble:
    """Only a few of those samples were made, so the CPU draws the first ones for kernels to read."""
    numbers = range(len(members[0]))
    real = draw_on_cpu(plan_of(recipe), recipe.steps, recipe.seed, numbers[:64], 1)
    for drawn, side in zip(real, members, strict=True):
        copy_samples(drawn, side[:64])
    return nd.Ensemble(recipe, numbers, Packed(0, members), "cpu")


def _kernel_rows() -> list[list[Any]]:
    device = PtxDevice()
    for kernel_set in PROBES:
        for probe in probe_runs(kernel_set, 1):
            device.draw(*probe)
    for batch in probe_batches(1):
        for reader in probe_readers(batch.observed).values():
            device.read(reader, batch)
    rows = []
    for name, kinds in sorted(device.kinds.items()):
        used = {each: resources(ptx_of(*kinds, each), each) for each in ARCHITECTURES}
        registers, spills = zip(*used.values(), strict=True)
        rows.append([f"`{name}`", used[80][0], max(registers), max(spills)])
    return rows


def _rounded(number: float) -> float:
    return float(f"{number:.2g}")


def _whole_tests(matrix: nd.Hypergraph) -> tuple[list[list[Any]], list[Target]]:
    rows, targets = [], []
    for statistic, n in product(_STATISTICS, (1024, 32768)):
        found = project(matrix, "degs", n, statistic)
        ratio = found["seconds"] / found["drawing_seconds"]
        rows.append([f"`{statistic}`", n, _rounded(1e3 * found["seconds"]), round(ratio, 2)])
        targets.append(at_most(f"projected test of {statistic} against drawing, {n:,}", 2, ratio))
    return rows, targets


def _higher_order(data: Data) -> list[list[Any]]:
    rows = []
    for name in ("email-Enron", "high", "iaf1260b"):
        statistics = {title: higher_order.STATISTICS[title] for title in higher_order.INPUTS[name]}
        rows += _rates(data.title(name), data.load(name), statistics)
    communities.write_tree(newick := data.scratch / "tree.nwk", 508)
    on_tree = communities.statistics_on(nd.read_tree(newick))
    return rows + _rates("3,037 sites (generated)", communities.sites(3037, 508, 30_000), on_tree)


def _rates(name: str, H: nd.Hypergraph, statistics: dict[str, Any]) -> list[list[Any]]:
    rows, samples = [], nd.sample(H, 1024, seed=1)
    for title, statistic in statistics.items():
        (device := ProjectingDevice()).read(statistic, samples)
        seconds = sum(time.seconds for time in device.times.values())
        rows.append([name, title, _rounded(len(samples) / seconds)])
    return rows


def _constrained(data: Data) -> list[list[Any]]:
    rows = []
    for name, rule, n in _RULES:
        title, H = obeying(data, name, rule)
        found = project(H, "degs", n, **{rule: True})
        rows.append([f"{title}, `{rule}`", "degs", n, *_rate_and_longest(found)])
    return rows


def _rate_and_longest(found: dict[str, Any]) -> list[Any]:
    shares = {key: each["seconds"] / found["seconds"] for key, each in found["kernels"].items()}
    longest = max(shares, key=shares.__getitem__)
    return [_rounded(found["samples_per_second"]), f"`{longest}`, {shares[longest]:.0%}"]


def run(data: Data) -> Section:
    kernels, rows = _kernel_rows(), []
    matrix = nd.Hypergraph.from_incidence(np.random.default_rng(0).random((100, 200)) < 0.2)
    tests, targets = _whole_tests(matrix)
    inputs = {_MATRIX: matrix} | {data.title(name): data.load(name) for name in _SETS}
    jobs = [(name, model, 1024) for name in inputs for model in MODELS]
    for name, model, n in [*jobs, (_MATRIX, "degs", 32768), (jobs[2][0], "degs", 8192)]:
        found = project(inputs[name], model, n)
        rate = found["samples_per_second"]
        rows.append([name, model, n, *_rate_and_longest(found)])
        serial = max(each["seconds_with_one_item"] for each in found["kernels"].values())
        if name == data.title("math"):
            share = serial / found["seconds"]
            targets.append(at_most(f"one thread a chain, {name}, {model}", 0.1, share))
        if name == _MATRIX:
            wanted, what = _MATRIX_RATES[model, n], f"projected samples/s, {name}, {model}, {n:,}"
            targets.append(Target(what, f"{wanted:,}", f"{_rounded(rate):,.0f}", rate >= wanted))
    rows += _constrained(data)
    spills = max(row[3] for row in kernels)
    text = f"""## Projected speed

This is a **projection for a V100, not a measurement**. A few chains of every launch are executed,
and stand for the rest. A launch takes as long as the worst of: its longest warp, its warps sharing
the card, its instructions, and its memory traffic. The constants were fitted to a simulator of that
card, to within a factor of two of each kernel. For a kernel in CUDA C, one whole block is executed,
with its barriers, its waits for loads and its conflicts in shared memory. That is 1.2 to 1.3 times
the simulator's time for the two prototypes that it was checked on. The host's work is left out, and
so are the copy to the host and the overlap of streams.
`python -m benchmarks.gpu FILE --model degs -n 1024` projects your own file.

{table(["data", "model", "samples", "projected samples/s", "longest kernel"], rows)}

With `--stat`, it projects the kernels of a whole test. These are for the matrix, under `degs`:

{table(["statistic", "samples", "projected ms", "times the drawing alone"], tests)}

These are the kernels of one statistic alone, on 1,024 samples:

{table(["data", "statistic", "projected samples/s"], _higher_order(data))}

## Registers

From ptxas, for {COMPILER} and NVRTC, on sm_{ARCHITECTURES[0]} to sm_{ARCHITECTURES[-1]}. Lists in lanes have their widest cells. A number after a name gives the bits of its cells, if not 32.

{table(["kernel", "registers, sm_80", "most on any", "spilled bytes"], kernels)}"""
    return Section(text, [*targets, Target("spilled bytes", "0", str(spills), not spills)])


def main() -> None:
    parser = argparse.ArgumentParser(description="Project a job's speed on a V100.")
    parser.add_argument("file")
    parser.add_argument("--model", choices=MODELS, default="degs")
    parser.add_argument("-n", type=int, default=1024, help="samples")
    parser.add_argument("--stat", choices=_STATISTICS, help="project a whole test of this")
    arguments = parser.parse_args()
    H = nd.read(arguments.file)
    print(json.dumps(project(H, arguments.model, arguments.n, arguments.stat)))


if __name__ == "__main__":
    main()
