"""The statistics of hypergraph papers, beside their drawing and beside Hypergraphx."""

import warnings
from functools import partial
from typing import Any

import nudhy_gpu as nd
from nudhy_gpu import analysis
from nudhy_gpu._backends.threads import allowing_threads

from .common import Data, Section, Target, at_least, at_most, go_through, table, typical

STATISTICS: dict[str, Any] = {
    "`motifs`": analysis.motifs,
    "`motifs`, order 4": partial(analysis.motifs, order=4),
    "`edge_motifs`": analysis.edge_motifs,
    "`closure`": analysis.closure,
    "`rich_club`": analysis.rich_club,
    "`directed_motifs`": analysis.directed_motifs,
    **{
        f"`reciprocity`, {kind}": partial(analysis.reciprocity, kind=kind)
        for kind in ("exact", "strong", "weak")
    },
}
_OF_SMALL_EDGES = [*STATISTICS][:3]
INPUTS = {
    "lyon": _OF_SMALL_EDGES[:2],
    "email-Enron": [*STATISTICS][:5],
    "high": _OF_SMALL_EDGES,
    "iaf1260b": [*STATISTICS][5:],
}
_N_SAMPLES = 999


def _beside_hypergraphx(data: Data, name: str, each_sample: float) -> Target:
    from hypergraphx.motifs.motifs import compute_motifs

    H = data.load(name)
    ours, theirs = partial(analysis.motifs, H, order=4), nd.to_hypergraphx(H)
    times = typical({"ours": ours, "theirs": partial(compute_motifs, theirs, 4, 0)})
    what = f"order 4 on {data.title(name)}, x Hypergraphx's {times['theirs']:.2g} s"
    return at_least(what, 100, times["theirs"] / max(times["ours"], each_sample))


def run(data: Data) -> Section:
    rows, targets, rivals = [], [], []
    for name, titles in INPUTS.items():
        H = data.load(name)
        test = partial(nd.null_test, H, n=_N_SAMPLES, threads=1)
        jobs = {title: partial(test, STATISTICS[title]) for title in titles}
        with warnings.catch_warnings(action="ignore"), allowing_threads(1):  # of repeated edges
            times = typical({"drawing": partial(go_through, H, _N_SAMPLES), **jobs})
            for title in titles:
                alone = typical({title: partial(STATISTICS[title], H)})[title]
                each, ratio = times[title] / _N_SAMPLES, times[title] / times["drawing"]
                rows.append([data.title(name), title, 1e3 * alone, 1e3 * each, ratio])
                if title not in _OF_SMALL_EDGES:
                    targets.append(at_most(f"{title} on {name}, over drawing", 10, ratio))
                elif (name, title) == ("high", "`edge_motifs`"):
                    targets.append(Target(f"{title} on {name}", "2 s", f"{alone:.2g} s", alone < 2))
                elif "order 4" in title and name != "high":
                    rivals.append(_beside_hypergraphx(data, name, each))
    headings = [
        "data",
        "statistic",
        "of the data, ms",
        "a sample in a test, ms",
        "over its drawing",
    ]
    text = f"""## Motifs and their like

The tests have {_N_SAMPLES} samples, and include the drawing.

{table(headings, rows)}

{table(["one count", "measured"], [[each.what, each.measured] for each in rivals])}"""
    return Section(text, targets + rivals)
