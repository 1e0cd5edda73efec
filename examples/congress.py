"""Do legislators co-sponsor within their party more than the null models would have it?

Usage: python examples/congress.py DATA_FOLDER FIGURE [CONGRESS ...]
"""

import sys

import matplotlib.pyplot as plt

import nudhy_gpu as nd
from nudhy_gpu import analysis

PARTIES = {"100": ("Democrats", "#004488"), "200": ("Republicans", "#bb5566")}
NULLS = {"baseline": ":", "degs": "--", "joint": "-"}

folder, figure_path, *chosen = sys.argv[1:]
congresses = [int(number) for number in chosen] or range(93, 109)
party_of = nd.datasets.congress_parties(folder)

print("Mean affinity ratio, Democrats / Republicans, against", ", ".join(NULLS))
figure, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained", sharey=True)
for ax, chamber in zip(axes, ["Senate", "House"], strict=True):
    ratios: dict[tuple[str, str], list[float]] = {(m, p): [] for m in NULLS for p in PARTIES}
    for congress in congresses:
        bills = nd.datasets.load(f"{chamber[0]}_{congress:03}", folder)
        for model in NULLS:
            null = None if model == "baseline" else nd.sample(bills, 33, model=model, seed=1)
            for party in PARTIES:
                ratios[model, party].append(analysis.affinity_ratio(bills, party_of, party, null))
        latest = (" / ".join(f"{ratios[m, p][-1]:.2f}" for p in PARTIES) for m in NULLS)
        print(chamber, congress, *latest, sep="\t")
    for (model, party), values in ratios.items():
        name, colour = PARTIES[party]
        ax.plot(congresses, values, NULLS[model], color=colour, label=f"{name}, {model}")
    ax.axhline(1, color="black", linewidth=0.5)
    ax.set(title=chamber, xlabel="Congress")
axes[0].set_ylabel("mean affinity ratio")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
figure.savefig(figure_path, dpi=100)
