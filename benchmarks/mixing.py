"""The figure of docs/mixing.md: how much of the input a sample retains, against CPU time."""

import matplotlib.pyplot as plt
import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._chains.methods import plan_for
from nudhy_gpu._chains.plans import Bundle
from nudhy_gpu._core.hypergraph import sides_of

from .common import FIGURES, Data, Section, seconds

_PANELS = [("iaf1260b", "degs"), ("H_104", "joint"), ("enron", "joint")]


def _curve(
    hypergraph: nd.Hypergraph, model: str, method: str, steps: list[int]
) -> tuple[list[float], list[float]]:
    """Milliseconds for one chain, and per cent retained, after each number of steps."""
    count, sides = (
        max(100_000 // hypergraph.n_incidences, plan_for(hypergraph, model, method).lanes),
        sides_of(hypergraph),
    )
    nd.sample(
        hypergraph, model=model, method=method, steps=max(steps) if method == "shuffle" else 1
    )
    chains = plan_for(hypergraph, model, method).start(Bundle(CpuDevice(), 1, 0, count))
    members = [np.empty((count, len(side.members)), np.int32) for side in sides]
    times, retained = [], []
    for more in np.diff([0, *steps]).tolist():
        times.append(1e3 * seconds(lambda more=more: chains.advance(more)) / count)
        chains.pack(members)
        cells = [side.edge_of_slot.astype(np.int64) * hypergraph.n_nodes for side in sides]
        kept = sum(
            np.isin(c + m[:4], c + s.members).sum()
            for c, m, s in zip(cells, members, sides, strict=True)
        )
        retained.append(100 * kept / min(count, 4) / hypergraph.n_incidences)
    return np.cumsum(times).tolist(), retained


def run(data: Data) -> Section:
    drawing, axes = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
    for ax, (name, model) in zip(axes, _PANELS, strict=True):
        hypergraph = data.load(name)
        size, sweeps = hypergraph.n_incidences, nd.sample(hypergraph, 0, model=model).steps
        swaps = [int(size * k) for k in (0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)]
        for method, steps, default, colour, label in [
            ("swap", swaps, 20 * size, "#ddaa33", "the paper's 20w steps"),
            ("shuffle", [*range(1, 2 * sweeps)], sweeps, "#004488", "calibrated sweeps"),
        ]:
            times, retained = _curve(hypergraph, model, method, steps)
            ax.plot(times, retained, color=colour, label=method)
            ax.plot(
                times[steps.index(default)],
                retained[steps.index(default)],
                "o",
                color=colour,
                label=label,
            )
        ax.axhline(
            np.mean(retained[sweeps:]), color="black", linestyle=":", linewidth=1, label="uniform"
        )
        ax.set(
            xscale="log",
            ylim=(0, 100),
            title=f"{data.title(name)}, {model}",
            xlabel="CPU time for one sample (ms)",
        )
    axes[0].set_ylabel("observed incidences retained (%)")
    drawing.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    drawing.savefig(FIGURES / "mixing.png", dpi=100)
    return Section("", [])
