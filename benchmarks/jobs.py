"""Whole tests, from a matrix to a p-value: beside vegan, and beside their own drawing."""

import warnings
from functools import partial
from typing import Any

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu import analysis

from .common import SETS, Data, Section, Target, at_least, at_most, random_matrix, table, typical
from .matrices import in_r, nearly_mixed

_TESTED_IN_R = 199  # samples; the time is scaled up to 9,999
_AGAINST_VEGAN = {"c_score": 75, "nodf": 1500}
_STATISTICS = {
    "NODF": analysis.nodf,
    "C-score": analysis.c_score,
    "assortativity": analysis.assortativity,
    "co-occurrence": partial(analysis.cooccurrence, condensed=True),
}
_MOST_NODES_IN_PAIRS = 5000


def _beside_vegan(data: Data) -> tuple[str, list[Target]]:
    matrix = random_matrix(100, 200, 0.2).incidence().toarray()

    def test(statistic: Any) -> None:
        nd.null_test(nd.Hypergraph.from_incidence(matrix), statistic, 9999, threads=1)

    ours = typical({name: partial(test, getattr(analysis, name)) for name in _AGAINST_VEGAN})
    text = f"""From a 100 x 200 matrix to a p-value with 9,999 samples, calibration included, takes
{ours["c_score"]:.2f} s for the C-score and {ours["nodf"]:.2f} s for NODF."""
    if not (found := in_r("curveball.R", matrix, data, nearly_mixed(matrix))):
        return f"{text} vegan was not measured.", []
    timed = in_r("c_score.R", matrix, data, *map(int, found[1:]), _TESTED_IN_R)
    theirs = dict(zip(ours, np.array(timed) * 9999 / _TESTED_IN_R, strict=True))
    text += f""" vegan's `oecosimu`, thinned until 1% of the
excess retention is left, takes {theirs["c_score"]:.0f} s and {theirs["nodf"]:.0f} s, scaled up from \
{_TESTED_IN_R} samples."""
    return text, [
        at_least(f"{name} against oecosimu", goal, theirs[name] / ours[name])
        for name, goal in _AGAINST_VEGAN.items()
    ]


def _counts_beside_vegan(data: Data) -> tuple[str, list[Target]]:
    rng = np.random.default_rng(0)
    odds = rng.lognormal(0, 1, (30, 1)) * rng.lognormal(0, 1, 60)
    web = rng.multinomial(3000, odds.ravel() / odds.sum()).reshape(odds.shape)

    def test() -> None:
        nd.null_test(nd.Hypergraph.from_counts(web), analysis.weighted_nodf, 9999, threads=1)

    (ours,) = typical({"": test}).values()
    text = f"For a 30 x 60 table of 3,000 visits, the same test of weighted NODF takes {ours:.2f} s"
    if not (timed := in_r("r2dtable.R", web, data, _TESTED_IN_R)):
        return f"{text}.", []
    theirs = timed[0] * 9999 / _TESTED_IN_R
    return f"{text}, and\n{theirs:.0f} s in `oecosimu` with `r2dtable`.", [
        at_least("weighted NODF against oecosimu", 50, theirs / ours)
    ]


def _over_drawing(H: nd.Hypergraph) -> dict[str, float]:
    n = 64 * int(np.clip(30_000_000 // H.n_incidences // 64, 1, 64))
    side = None if not H.directed else max(("target", "source"), key=lambda s: H.sizes(s).sum())
    jobs = {
        name: partial(nd.null_test, H, partial(statistic, side=side), n, threads=1)
        for name, statistic in _STATISTICS.items()
        if name != "co-occurrence" or H.n_nodes <= _MOST_NODES_IN_PAIRS
    }
    with warnings.catch_warnings(action="ignore"):
        times = typical(jobs | {"drawing": lambda: sum(map(len, nd.batches(H, n, threads=1)))}, 3)
    return {name: times[name] / times["drawing"] for name in jobs}


def run(data: Data) -> Section:
    (tested, targets), (counted, more) = _beside_vegan(data), _counts_beside_vegan(data)
    targets += more
    inputs = {"140 x 260": random_matrix(140, 260, 0.2)}
    inputs |= {data.title(name): data.load(name) for name in (*SETS, "lyon", "email-Eu")}
    ratios = {title: _over_drawing(H) for title, H in inputs.items()}
    for name in _STATISTICS:
        worst = max(each.get(name, 0) for each in ratios.values())
        targets.append(at_most(f"a test of {name} over its drawing, at worst", 2.5, worst))
    rows = [
        [title, *(each.get(name, "too many pairs") for name in _STATISTICS)]
        for title, each in ratios.items()
    ]
    text = f"""## Whole tests

{tested}

{counted}

A whole `null_test` takes this many times as long as drawing its samples, on a directed set's larger side:

{table(["input", *_STATISTICS], rows)}"""
    return Section(text, targets)
