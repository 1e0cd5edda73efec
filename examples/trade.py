"""How much of a country's economic ranking follows from degrees alone?

Usage: python examples/trade.py DATA_FOLDER FIGURE
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import rankdata

import nudhy_gpu as nd
from nudhy_gpu import analysis

INDICES = {"ECI": analysis.eci, "Fitness": analysis.fitness, "GENEPY": analysis.genepy}
MODELS = ["redi", "redi-degree", "sizes", "degs", "joint"]
COLOURS = {"degs": "#ddaa33", "joint": "#004488"}

folder, figure_path = sys.argv[1:]
trade = nd.datasets.load("hs2019", folder)
ensembles = {model: nd.sample(trade, 33, model=model, seed=1) for model in MODELS}

print("Mean Spearman correlation with the observed ranking (standard deviation)")
figure, axes = plt.subplots(1, 3, figsize=(11, 3.9), layout="constrained", sharey=True)
for ax, (name, index) in zip(axes, INDICES.items(), strict=True):
    observed = index(trade)
    for model, ensemble in ensembles.items():
        scores = index(ensemble)
        correlations = analysis.spearman(observed, scores)
        defined = correlations[~np.isnan(correlations)]  # a disconnected sample has no ECI
        print(f"{name:8} {model:12} {defined.mean():6.3f} ({defined.std():.3f}) of {len(defined)}")
        if model in COLOURS:
            ranks = rankdata(-scores, axis=1)
            style = {"fmt": ".", "color": COLOURS[model], "elinewidth": 0.6, "label": model}
            ax.errorbar(rankdata(-observed), ranks.mean(0), ranks.std(0), **style)
    ax.set(title=name, xlabel="observed rank")
axes[0].set_ylabel("rank in 33 samples (mean and s.d.)")
axes[-1].legend()
figure.savefig(figure_path, dpi=100)
