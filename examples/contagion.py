"""Does a nonlinear contagion spread on a contact network as it does on its null models?

Usage: python examples/contagion.py DATA_FOLDER FIGURE [--quick] [NETWORK ...]

The paper's setting takes about a thousand times as long as --quick, which has fewer and shorter
runs.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import matplotlib.pyplot as plt
import numpy as np

import nudhy_gpu as nd
from nudhy_gpu import analysis

# Each network's super-linear exponent, and the highest rate, in invasion thresholds.
NETWORKS = {"lyon": (4, 2), "high": (4, 2), "email-Enron": (3, 5), "email-Eu": (3, 5)}
STYLES = {"observed": ("o", "black"), "degs": ("s", "#ddaa33"), "joint": ("^", "#004488")}

folder, figure_path, *flags = sys.argv[1:]
n_samples, n_rates, duration = (3, 10, 150) if "--quick" in flags else (33, 20, 10_000)
chosen = {name: NETWORKS[name] for name in flags if name != "--quick"} or NETWORKS


def prevalence(
    data: nd.Hypergraph | nd.Ensemble, exponent: int, rate: float
) -> tuple[float, float]:
    """Its mean and its standard deviation, over all records of all samples."""
    runs = analysis.simulate_sis(data, rate, exponent, burn_in=duration, records=duration, seed=1)
    return float(runs.mean()), float(runs.std())


print("network      linear threshold  exponent  its threshold  bistability exponent")
size = (10, 0.8 + 3.4 * len(chosen))
figure, axes = plt.subplots(
    len(chosen), 2, figsize=size, layout="constrained", sharey=True, squeeze=False
)
for row, (name, (power, reach)) in zip(axes, chosen.items(), strict=True):
    network = nd.datasets.load(name, folder)
    thresholds = {
        exponent: analysis.invasion_threshold(network, exponent) for exponent in (1, power)
    }
    critical = analysis.bistability_threshold(network)
    print(f"{name:12} {thresholds[1]:16.6f} {power:9} {thresholds[power]:14.6f} {critical:21.4f}")
    nulls = {
        model: nd.sample(network, n_samples, model=model, seed=1) for model in ("degs", "joint")
    }
    for ax, (exponent, threshold) in zip(row, thresholds.items(), strict=True):
        for factor in np.linspace(0.01, reach, 100):
            levels, stable = analysis.sis_stationary_states(network, factor * threshold, exponent)
            colours = np.where(stable, "#888888", "#ee99aa")
            ax.scatter([factor] * len(levels), levels, 3, colours)
        factors = np.linspace(0.01, reach, n_rates)
        for label, data in {"observed": network, **nulls}.items():
            with ThreadPoolExecutor() as pool:
                found = pool.map(partial(prevalence, data, exponent), factors * threshold)
            (means, spreads), (marker, colour) = np.transpose([*found]), STYLES[label]
            style = {"color": colour, "fillstyle": "none", "elinewidth": 0.6, "label": label}
            ax.errorbar(factors, means, spreads, fmt=marker, **style)
        ax.set(title=f"{name}, exponent {exponent}", xlabel="rate / invasion threshold")
    row[0].set_ylabel("prevalence")
axes[0, 0].plot([], ".", color="#888888", label="master equations, stable")
axes[0, 0].plot([], ".", color="#ee99aa", label="unstable")
figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
figure.savefig(figure_path, dpi=90)
