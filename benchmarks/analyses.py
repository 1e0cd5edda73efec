"""Whether the analyses keep up with the sampler."""

import warnings
from functools import partial

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu import analysis
from nudhy_gpu.analysis._contagion import run_epidemic

from .common import Data, Section, Target, at_least, go_through, seconds_each, table, typical


def run(data: Data) -> Section:
    bills, lyon = data.load("H_104"), data.load("lyon")
    batch, parties = nd.sample(bills, 512), np.arange(bills.n_nodes) % 2
    trade, emails = nd.sample(data.load("hs2019"))[0], nd.sample(data.load("enron"))[0]
    infection = (1.5 * analysis.invasion_threshold(lyon), 1.0, 1.0)

    def epidemic() -> int:
        return run_epidemic(lyon, infection, (0.0, 1.0, 10_000), True, np.random.default_rng(0))[1]

    times = typical(
        {
            "drawing": partial(go_through, bills, 512),
            "affinity": lambda: [analysis.affinity(batch, parties, party) for party in (0, 1)],
            "trade": lambda: [
                index(trade) for index in (analysis.eci, analysis.fitness, analysis.genepy)
            ],
            "pagerank": partial(analysis.pagerank, emails),
            "source": partial(analysis.hypercoreness, emails, "source"),
            "target": partial(analysis.hypercoreness, emails, "target"),
            "epidemic": epidemic,
        }
    )
    share, coreness = times["affinity"] / times["drawing"], max(times["source"], times["target"])
    events = epidemic() / times["epidemic"] / 1e6
    targets = [
        Target(
            "affinity of two classes on H_104",
            "less than drawing",
            f"{share:.0%} of drawing",
            share < 1,
        ),
        Target(
            "ECI, Fitness and GENEPY on hs2019",
            "0.5 s",
            f"{times['trade']:.2f} s",
            times["trade"] < 0.5,
        ),
        Target("PageRank on enron", "2 s", f"{times['pagerank']:.2f} s", times["pagerank"] < 2),
        Target("hyper-coreness on enron", "2 s", f"{coreness:.2f} s", coreness < 2),
        Target("Gillespie events on lyon", "1 million/s", f"{events:.1f} million/s", events > 1),
    ]
    pairs = partial(analysis.cooccurrence, side="target", condensed=True)
    with warnings.catch_warnings(action="ignore"):  # that n is small
        each = seconds_each(
            {
                "backbone": (512, partial(nd.backbone, bills, "target", n=512, threads=1)),
                "all pairs": (
                    32,
                    partial(nd.null_test, bills, pairs, 32, threads=1, steps=8, stream_version=1),
                ),
            },
            rounds=3,
        )
    what = "backbone of H_104's targets, against a test of all pairs on version 1"
    targets.append(at_least(what, 5, each["all pairs"] / each["backbone"]))
    rows = [[each.what, each.measured] for each in targets]
    return Section(f"## Analyses\n\n{table(['job', 'measured'], rows)}", targets)
