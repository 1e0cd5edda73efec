"""Does a nonlinear contagion spread on a contact network as it does on its null models?

Usage: python examples/contagion.py DATA_FOLDER FIGURE [--quick] [NETWORK ...]

The paper's setting takes about a thousand times as long as --quick, whose fewer and shorter runs
take a few minutes.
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


def prevalence(data: nd.Hypergraph | nd.Ensemble, exponent: int, rate: float) -> float:
    # Starting with everyone infected finds the upper branch wherever there is one.
    runs = analysis.simulate_sis(
        data, rate, exponent, initial=1, burn_in=duration, records=duration, seed=1
    )
    return float(runs.mean())


print("network      linear threshold  exponent  its threshold  bistability exponent")
figure, axes = plt.subplots(
    2, len(chosen), figsize=(12, 5.8), layout="constrained", sharey=True, squeeze=False
)
for column, (name, (power, reach)) in zip(axes.T, chosen.items(), strict=True):
    network = nd.datasets.load(name, folder)
    thresholds = {
        exponent: analysis.invasion_threshold(network, exponent) for exponent in (1, power)
    }
    critical = analysis.bistability_threshold(network)
    print(f"{name:12} {thresholds[1]:16.6f} {power:9} {thresholds[power]:14.6f} {critical:21.4f}")
    nulls = {
        model: nd.sample(network, n_samples, model=model, seed=1) for model in ("degs", "joint")
    }
    for ax, (exponent, threshold) in zip(column, thresholds.items(), strict=True):
        for factor in np.linspace(0.01, reach, 100):
            levels, stable = analysis.sis_stationary_states(network, factor * threshold, exponent)
            colours = np.where(stable, "#888888", "#ee99aa")
            ax.scatter([factor] * len(levels), levels, 3, colours)
        factors = np.linspace(0.01, reach, n_rates)
        for label, data in {"observed": network, **nulls}.items():
            with ThreadPoolExecutor() as pool:
                found = list(pool.map(partial(prevalence, data, exponent), factors * threshold))
            marker, colour = STYLES[label]
            ax.plot(factors, found, marker, color=colour, fillstyle="none", label=label)
        ax.set(title=f"{name}, exponent {exponent}", xlabel="rate / invasion threshold")
for ax in axes[:, 0]:
    ax.set_ylabel("prevalence")
axes[0, 0].plot([], ".", color="#888888", label="master equations, stable")
axes[0, 0].plot([], ".", color="#ee99aa", label="unstable")
figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
figure.savefig(figure_path, dpi=90)
