"""Whole tests, from a matrix to a p-value: beside vegan, and beside their own drawing."""

import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu import analysis
from nudhy_gpu._backends import cpu
from nudhy_gpu._chains.methods import plan_for

from .common import (
    HASWELL,
    Data,
    Section,
    Target,
    at_least,
    at_most,
    geometric_mean,
    in_new_process,
    random_matrix,
    sampler,
    seconds,
    table,
    typical,
)
from .matrices import in_r, nearly_mixed

_TESTED_IN_R = 199  # samples; the time is scaled up to 9,999
_AGAINST_VEGAN = {"c_score": 75, "nodf": 1500}
_STATISTICS = {
    "NODF": analysis.nodf,
    "C-score": analysis.c_score,
    "assortativity": analysis.assortativity,
    "co-occurrence": partial(analysis.cooccurrence, condensed=True),
}
_TOGETHER = "all in one call"
_MOST_NODES_IN_PAIRS = 5000
_MATRIX = "random_matrix(140, 260, 0.2)"
_LONG_TEST = 1.5  # seconds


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


def _tests(H: nd.Hypergraph, n: int) -> dict[str, Callable[[], Any]]:
    """On the larger side."""
    side = None if not H.directed else max(("target", "source"), key=lambda s: H.sizes(s).sum())
    chosen = {
        name: partial(statistic, side=side)
        for name, statistic in _STATISTICS.items()
        if name != "co-occurrence" or H.n_nodes <= _MOST_NODES_IN_PAIRS
    }
    test = partial(nd.null_test, H, n=n, threads=1, backend="cpu")
    return {name: partial(test, each) for name, each in (chosen | {_TOGETHER: chosen}).items()}


def over_drawing(H: nd.Hypergraph) -> dict[str, float]:
    """The seconds for drawing one sample, and each test's time over that."""
    lanes = plan_for(H, "degs", "shuffle").lanes
    n = lanes * max(min(30_000_000 // H.n_incidences, 8192) // lanes, 2)
    with warnings.catch_warnings(action="ignore"):
        times = typical(_tests(H, n) | {"drawing": sampler(H, n)[1]}, 4)
    drawing = times.pop("drawing")
    return {"drawing": drawing / n} | {name: each / drawing for name, each in times.items()}


def share_outside_kernels(test: Callable[[], Any]) -> float:
    """A launch with no work tells how long it takes to enter a kernel, which counts as outside."""
    inside, looped = [], cpu._looped

    def timed(kernel: Any) -> Any:
        def launch(*arguments: Any) -> Any:
            looped(kernel)(0, 0, 0, arguments[-1])
            start, result = time.perf_counter(), looped(kernel)(*arguments)
            inside.append(time.perf_counter() - start)
            return result

        return launch

    with mock.patch.object(cpu, "_looped", timed), warnings.catch_warnings(action="ignore"):
        whole = seconds(test)
    return 1 - sum(inside) / whole


def _in_python(H: nd.Hypergraph, drawing: float) -> dict[str, float]:
    n = 512 * math.ceil(_LONG_TEST / drawing / 512)
    return {
        name: share_outside_kernels(test)
        for name, test in _tests(H, n).items()
        if name != _TOGETHER
    }


def _without_avx512(data: Data) -> str:
    if cpu.vector_bytes() != 64:
        return ""
    code = "from benchmarks.jobs import over_drawing\nprint(*over_drawing(%s).values())"
    inputs = [_MATRIX, *(f"nd.read({str(data.path(name))!r})" for name in ("H_104", "hs2019"))]
    found = [in_new_process(code % each, **HASWELL)[1 : 1 + len(_STATISTICS)] for each in inputs]
    return f"""

With AVX-512 turned off, which leaves AVX2, a single test of the three dense inputs takes \
{np.min(found):.2f} to {np.max(found):.2f} times
as long as their drawing, and {geometric_mean(np.ravel(found)):.2f} times in geometric mean."""


def run(data: Data) -> Section:
    (tested, targets), (counted, more) = _beside_vegan(data), _counts_beside_vegan(data)
    targets += more
    inputs = {"140 x 260": random_matrix(140, 260, 0.2)}
    names = ("H_104", "hs2019", "iaf1260b", "math", "dblp-9", "enron", "lyon", "email-Eu")
    inputs |= {data.title(name): data.load(name) for name in names}
    ratios = {title: over_drawing(H) for title, H in inputs.items()}
    shares = {title: _in_python(H, ratios[title]["drawing"]) for title, H in inputs.items()}
    for name in _STATISTICS:
        worst = max(each.get(name, 0) for each in ratios.values())
        targets.append(at_most(f"a test of {name} over its drawing, at worst", 2.5, worst))
        share = max(each.get(name, 0) for each in shares.values())
        targets.append(Target("its share in Python, at worst", "3%", f"{share:.1%}", share <= 0.03))
    columns, too_many = [*_STATISTICS, _TOGETHER], "too many pairs"
    rows = [
        [title, 1e3 * each["drawing"], *(each.get(name, too_many) for name in columns)]
        for title, each in ratios.items()
    ]
    in_python = [
        [title, *(f"{each[name]:.1%}" if name in each else too_many for name in _STATISTICS)]
        for title, each in shares.items()
    ]
    text = f"""## Whole tests

{tested}

{counted}

A whole `null_test` takes this many times as long as drawing its samples, on a directed set's larger
side. The first three inputs are dense. Their statistics read bits, and make none of the lists that
are part of the drawing.

{table(["input", "drawing, ms", *columns], rows)}{_without_avx512(data)}

### Many cores

Only one thread at a time can run Python, so a job that spends 3% of its time there can gain 33 times
from more cores at most. This is the share of a calibrated test that is spent outside the kernels, on
one thread, with as many samples as are drawn in about {_LONG_TEST:g} seconds. For co-occurrence among
many nodes, most of it is the summing up at the end, which does not grow with the samples.

{table(["input", *_STATISTICS], in_python)}"""
    return Section(text, targets)
