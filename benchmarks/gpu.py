"""What can be known about the CUDA path without a GPU, by compiling and executing its PTX."""

from collections import Counter
from typing import Any

import nudhy_gpu as nd
from nudhy_gpu._backends.cuda import CudaDevice
from nudhy_gpu._backends.cuda_compiler import COMPILER
from nudhy_gpu._chains.contract import ChainBlock
from nudhy_gpu._chains.methods import plan_for
from nudhy_gpu._chains.swap import SwapPlan
from nudhy_gpu._sampling.drawing import chains_that_fit, draw_on_gpus
from nudhy_gpu._sampling.selftest import VARIANTS, verify
from tests.ptx.compile import ARCHITECTURES, ptx_of, resources
from tests.ptx.device import PtxDevice

from .common import SETS, Data, Section, Target, table

_MEMORY, _BANDWIDTH, _SECTOR = 80e9, 2039e9, 32  # an NVIDIA A100 SXM 80 GB, in bytes


Run = tuple[Any, int, int, range]  # plan, steps, seed and sample numbers


class _DryDevice(CudaDevice):
    """Records the threads of each launch, and allocates and runs nothing."""

    def __init__(self) -> None:
        super().__init__(None, None, 0)
        self.threads: list[int] = []

    def free_bytes(self) -> int:
        return int(_MEMORY)

    def table(self, *_: Any) -> Any:
        return None

    states = scratch = table

    def _run(self, entry: Any, blocks: int, threads: int, arguments: list[Any]) -> None:
        self.threads.append(arguments[0] * arguments[2])


def _run_of(plan: Any, steps: int) -> Run:
    return plan, steps, 1, range(1)


def _counts(run: Run) -> dict[str, Counter[str]]:
    draw_on_gpus(*run, [device := PtxDevice()])
    return device.counts


def _launches(run: Run, n: int) -> str:
    """The fewest and most threads of a launch in the sweeps, and the launches in all."""
    device = _DryDevice()
    plan, steps, _, _ = run
    size = min(chains_that_fit(device, plan), n)
    chains = plan.start(ChainBlock(device, 1, 0, size))
    chains.advance(steps)
    fewest, most = min(device.threads), max(device.threads)
    chains.pack([None, None])
    return f"{fewest:,} to {most:,}; {len(device.threads) * -(-n // size):,}"


def _kernel_rows(data: Data) -> list[list[Any]]:
    verify(device := PtxDevice(), VARIANTS)
    per_step = {}
    for name in ("hs2019", "dblp-9"):  # one with trades and one without
        hypergraph = data.load(name)
        size, sweeps = hypergraph.n_incidences, 2
        runs = [_run_of(plan_for(hypergraph, "degs", "shuffle"), sweeps)]
        runs.append(_run_of(SwapPlan(hypergraph, "degs"), size))
        for kernel, counts in (_counts(runs[1]) | _counts(runs[0])).items():
            repeats = 1 if kernel.startswith(("swap", "pack", "copy")) else sweeps
            traffic = [counts[key] / size / repeats for key in ("instructions", "loads", "stores")]
            per_step[kernel] = [data.title(name), *traffic]
    rows = []
    for kernel, signature in sorted(device.signatures.items()):
        used = {each: resources(ptx_of(*signature, each), each) for each in ARCHITECTURES}
        registers, spills = zip(*used.values(), strict=True)
        rows.append(
            [
                f"`{kernel}`",
                used[80][0],
                max(registers),
                max(spills),
                *per_step.get(kernel, ["-"] * 4),
            ]
        )
    return rows


def run(data: Data) -> Section:
    kernels, grids, projections = _kernel_rows(data), [], []
    for name in SETS:
        for model in ("degs", "joint"):
            hypergraph = data.load(name)
            one = _run_of(
                plan_for(hypergraph, model, "shuffle"),
                nd.sample(hypergraph, 0, model=model).steps,
            )
            grids.append(
                [data.title(name), model, *(_launches(one, n) for n in (33, 1000, 100_000))]
            )
            total = sum(_counts(one).values(), Counter())
            scattered = _SECTOR * (total["loads"] + total["stores"])
            bounds = [
                float(f"{_BANDWIDTH / traffic:.2g}") for traffic in (scattered, total["bytes"])
            ]
            projections.append([data.title(name), model, total["bytes"] / 1e6, *bounds])
    lean, spills = sum(row[1] <= 64 for row in kernels), max(row[3] for row in kernels)
    most = max(row[1] for row in kernels)
    found = f"{lean} of {len(kernels)} kernels; at most {most}; {spills or 'no'} spills"
    resources_used = ["kernel", "registers, sm_80", "most on any", "spilled bytes"]
    traffic_counted = ["counted on", "instructions", "global loads", "global stores"]
    projected = ["data", "model", "MB per sample", "projected, scattered", "projected, coalesced"]
    text = f"""## The GPU, without a GPU

**Nothing in this section was timed on a GPU.** Registers are from ptxas, for {COMPILER}, on
sm_{ARCHITECTURES[0]} to sm_{ARCHITECTURES[-1]}.
The other counts come from executing the PTX on the CPU, for `degs`.
They are per incidence and sweep; for `swap`, per step; and for packing, per incidence.

{table(resources_used + traffic_counted, kernels)}

Threads in one launch of the sweeps (fewest to most), then the launches in all, as planned for a
GPU with 80 GB:

{table(["data", "model", "33 samples", "1,000 samples", "100,000 samples"], grids)}

### Projection for an A100 SXM 80 GB

This is a projection, not a measurement: the samples per second at which one sample's memory
traffic would use the card's whole 2,039 GB/s. "Scattered" charges each access a 32-byte sector,
and "coalesced" only its own bytes. It assumes enough threads to hide latency, and leaves out
caches, divergence, launches and the copy to the host.

{table(projected, projections)}"""
    return Section(
        text,
        [
            Target(
                "GPU registers on sm_80",
                "64, no spills",
                found,
                lean == len(kernels) and not spills,
            )
        ],
    )
