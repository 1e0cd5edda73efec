"""What can be known about the kernels without a GPU, by compiling and executing their PTX.

`python -m benchmarks.gpu FILE --model M -n N` projects one job's speed on a V100, as a line of JSON.
"""

import argparse
import json
from collections import Counter
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._backends import allocating_on
from nudhy_gpu._backends.cuda_abi import COMPILER
from nudhy_gpu._chains.methods import plan_for
from nudhy_gpu._chains.plans import Bundle
from nudhy_gpu._inference.selftest import probe_batches, probe_readers
from nudhy_gpu._sampling.drawing import empty_samples, fill_bundle
from nudhy_gpu._sampling.gpu_drawing import bundle_size
from nudhy_gpu._sampling.probes import PROBES, probe_runs
from tests.ptx.compile import ARCHITECTURES, ptx_of, resources
from tests.ptx.device import PtxDevice
from tests.ptx.projection import MEMORY_BYTES, ProjectingDevice

from .common import MODELS, Data, Section, Target, at_most, table

_SETS = ("iaf1260b", "H_104", "math")


def project(H: nd.Hypergraph, model: str, n: int) -> dict[str, Any]:
    """In the launcher's own blocks, without the copy to the host, and as if on one stream."""
    plan, sweeps = plan_for(H, model, "shuffle"), nd.sample(H, 0, model=model).steps
    size = bundle_size(SimpleNamespace(free_bytes=lambda: MEMORY_BYTES), plan)
    kernels: dict[str, Counter[str]] = {}
    for count, repeats in Counter(min(size, n - first) for first in range(0, n, size)).items():
        device = ProjectingDevice()
        members = empty_samples(plan, range(count), allocate=allocating_on(device))
        fill_bundle(plan, sweeps, Bundle(device, 1, 0, count), members)
        for name, time in device.times.items():
            summed = {key: repeats * each for key, each in asdict(time).items()}
            del summed["most_threads"]
            kernels.setdefault(name, Counter()).update(summed)
    seconds = sum(each["seconds"] for each in kernels.values())
    job = {"projected_for": "V100", "model": model, "samples": n, "sweeps": sweeps}
    return job | {"seconds": seconds, "samples_per_second": n / seconds, "kernels": kernels}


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


def run(data: Data) -> Section:
    kernels, rows, targets = _kernel_rows(), [], []
    matrix = nd.Hypergraph.from_incidence(np.random.default_rng(0).random((100, 200)) < 0.2)
    inputs = {"100 x 200 matrix": matrix} | {data.title(name): data.load(name) for name in _SETS}
    jobs = [(name, model, 1024) for name in inputs for model in MODELS]
    for name, model, n in [*jobs, (jobs[0][0], "degs", 32768), (jobs[2][0], "degs", 8192)]:
        found = project(inputs[name], model, n)
        shares = {key: each["seconds"] / found["seconds"] for key, each in found["kernels"].items()}
        longest = max(shares, key=shares.__getitem__)
        rate = float(f"{found['samples_per_second']:.2g}")
        rows.append([name, model, n, rate, f"`{longest}`, {shares[longest]:.0%}"])
        serial = max(each["seconds_with_one_item"] for each in found["kernels"].values())
        if name == data.title("math"):
            share = serial / found["seconds"]
            targets.append(at_most(f"one thread a chain, {name}, {model}", 0.1, share))
    spills = max(row[3] for row in kernels)
    text = f"""## Projected speed

This is a **projection for a V100, not a measurement**. A few chains of every launch are executed,
and stand for the rest. A launch takes as long as the worst of: its longest warp, its warps sharing
the card, its instructions, and its memory traffic. The constants were fitted to a simulator of that
card, to within a factor of two of each kernel. The copy to the host is left out, and so is the
overlap of streams. `python -m benchmarks.gpu FILE --model degs -n 1024` projects your own file.

{table(["data", "model", "samples", "projected samples/s", "longest kernel"], rows)}

## Registers

From ptxas, for {COMPILER}, on sm_{ARCHITECTURES[0]} to sm_{ARCHITECTURES[-1]}. Lists in lanes have their widest cells.

{table(["kernel", "registers, sm_80", "most on any", "spilled bytes"], kernels)}"""
    return Section(text, [*targets, Target("spilled bytes", "0", str(spills), not spills)])


def main() -> None:
    parser = argparse.ArgumentParser(description="Project a job's speed on a V100.")
    parser.add_argument("file")
    parser.add_argument("--model", choices=MODELS, default="degs")
    parser.add_argument("-n", type=int, default=1024, help="samples")
    arguments = parser.parse_args()
    print(json.dumps(project(nd.read(arguments.file), arguments.model, arguments.n)))


if __name__ == "__main__":
    main()
