"""Whole jobs at a user's size: the sites of a continent on a tree, and the genes of a cohort."""

import shutil
import subprocess
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu import analysis

from .common import Data, Section, Target, figure, in_new_process, seconds, table, typical

_N_SAMPLES = 999
_SITES, _SPECIES, _PRESENCES = 3037, 508, 30_000
_TUMOURS, _GENES, _MUTATIONS, _TYPES, _FAMILY = 9000, 20_000, 1_100_000, 32, 565


def _heavy_tailed(
    rng: np.random.Generator, loads: np.ndarray, weights: np.ndarray, total: int
) -> list[np.ndarray]:
    """Edges with about `total` members between them, which they draw by weight."""
    sizes = np.clip(rng.poisson(loads * total / loads.sum()), 1, len(weights) // 2)
    return [np.argpartition(rng.exponential(size=len(weights)) / weights, k)[:k] for k in sizes]


def write_tree(path: Path, n_tips: int) -> None:
    """Lineages that merge at random."""
    rng, now = np.random.default_rng(0), 0.0
    lineages = [(f"s{k}", 0.0) for k in range(n_tips)]
    while len(lineages) > 1:
        now += rng.exponential() / len(lineages)
        two = [lineages.pop(rng.integers(len(lineages))) for _ in range(2)]
        lineages.append((f"({','.join(f'{text}:{now - age}' for text, age in two)})", now))
    path.write_text(lineages[0][0] + ";\n")


def sites(n_sites: int, n_species: int, n_presences: int) -> nd.Hypergraph:
    rng = np.random.default_rng(0)
    loads, weights = rng.lognormal(0, 0.8, n_sites), rng.lognormal(0, 1.3, n_species)
    edges = ([f"s{k}" for k in each] for each in _heavy_tailed(rng, loads, weights, n_presences))
    return nd.Hypergraph.from_edges(edges, [f"s{k}" for k in range(n_species)], directed=False)


def statistics_on(tree: nd.Tree) -> dict[str, partial[np.ndarray]]:
    return {
        "`faith_pd`": partial(analysis.faith_pd, tree=tree),
        "`mpd`": partial(analysis.mpd, distances=tree),
        "`mntd`": partial(analysis.mntd, distances=tree),
    }


def _within_sites(H: nd.Hypergraph, tree: nd.Tree, model: str) -> None:
    statistics = statistics_on(tree)
    fresh = nd.Hypergraph.from_edges(H.edges(), H.nodes, directed=False)  # so it is calibrated anew
    with warnings.catch_warnings(action="ignore"):  # of sites with one species
        nd.null_test(fresh, statistics, _N_SAMPLES, model=model, threads=1, backend="cpu")


def _beside_picante(H: nd.Hypergraph, newick: Path) -> str:
    has_r = shutil.which("Rscript")
    if (
        not has_r
        or subprocess.run([has_r, "-e", "library(picante)"], capture_output=True).returncode
    ):
        return "picante was not installed, and was not timed."
    matrix, values = newick.with_name("sites.txt"), newick.with_name("values.txt")
    np.savetxt(matrix, H.incidence().toarray().T, "%d", header=" ".join(H.nodes), comments="")
    script = Path(__file__).with_name("picante.R")
    each = [*map(float, subprocess.check_output([has_r, script, matrix, newick, values]).split())]
    ours = [statistic(H) for statistic in statistics_on(nd.read_tree(newick)).values()]
    np.testing.assert_allclose(np.transpose(ours), np.loadtxt(values), rtol=1e-10)
    return f"""picante takes {each[0]:.2g} s for the PD of one such table, {each[1]:.2g} s for its MPD and \
{each[2]:.2g} s for its MNTD. That is
{sum(each) * _N_SAMPLES / 60:.0f} minutes for {_N_SAMPLES}, scaled up and without its shuffles. Its values equal ours within 1e-10."""


def _on_a_tree(data: Data) -> Section:
    write_tree(newick := data.scratch / "tree.nwk", _SPECIES)
    H, tree = sites(_SITES, _SPECIES, _PRESENCES), nd.read_tree(newick)
    times = typical({model: partial(_within_sites, H, tree, model) for model in ("degs", "labels")})
    write_tree(large := data.scratch / "large.nwk", 20_000)
    code = f"""from benchmarks.communities import *
H, tree = sites(26, 20_000, 60_000), nd.read_tree({str(large)!r})
unifrac = partial(analysis.beta_diversity, kind="unifrac", tree=tree)
test = partial(nd.null_test, H, dict(pd=partial(analysis.faith_pd, tree=tree), unifrac=unifrac), threads=1)
test(n=64)
print(seconds(test))"""
    large_seconds, large_peak = in_new_process(code)
    text = f"""## Trees and cohorts

These inputs are generated, with heavy tails on both axes. For {_SITES:,} sites of {_SPECIES} species with
{H.n_incidences:,} presences, one `null_test` of `faith_pd`, `mpd` and `mntd` with {_N_SAMPLES} samples takes
{times["degs"]:.2g} s under `degs`, calibration included, and {times["labels"]:.2g} s under `labels`.
{_beside_picante(H, newick)}

For 26 sites with 60,000 presences on a tree of 20,000 tips, the same test of `faith_pd` and UniFrac takes
{large_seconds:.2g} s, in a process that peaks at {figure(large_peak / 1e6)} MB."""
    goals = [
        Target(f"three statistics under {m}", "3 s", f"{t:.2g} s", t < 3) for m, t in times.items()
    ]
    return Section(text, goals)


def write_cohort(folder: Path) -> None:
    """Tumours of some types have far more mutations, and a few genes are mutated in many."""
    rng = np.random.default_rng(1)
    shares = rng.lognormal(0, 0.7, _TYPES)
    types = np.sort(rng.choice(_TYPES, _TUMOURS, p=shares / shares.sum()))
    loads = rng.lognormal(0, 0.9, _TYPES)[types] * rng.lognormal(0, 1.1, _TUMOURS)
    weights = rng.lognormal(0, 0.8, _GENES)
    weights[:30] *= 5 + 8 * rng.pareto(1.5, 30)
    tumours = _heavy_tailed(rng, loads, weights, _MUTATIONS)
    rows = (f"T{k},G{gene}\n" for k, genes in enumerate(tumours) for gene in genes)
    (folder / "cohort.csv").write_text("tumour,gene\n" + "".join(rows))
    (folder / "types.csv").write_text("".join(f"T{k},type {t}\n" for k, t in enumerate(types)))
    busiest = np.argsort(-np.bincount(np.concatenate(tumours)))[:_FAMILY]
    (folder / "family.txt").write_text("".join(f"G{gene}\n" for gene in busiest))


def _of_a_cohort(data: Data) -> Section:
    write_cohort(folder := data.scratch)
    words = f"backbone {folder}/cohort.csv --edge-column tumour --node-column gene --nodes {folder}/family.txt"
    words += f" --edge-strata {folder}/types.csv --alternative less --correction max --threads 2 --seed 1"
    words += f" --backend cpu --csv {folder}/pairs.csv --overwrite -q"
    code = f"""import contextlib, io
from nudhy_gpu._cli import main
with contextlib.redirect_stdout(io.StringIO()):
    assert main({words.split()!r}) == 0"""
    rows, goals, peaks = [], [], []

    def command() -> None:
        peaks.extend(in_new_process(code, NUMBA_CACHE_DIR=str(folder / "compiled")))

    for run in ("the first, which compiles", "a later one"):
        rows.append([run, wall := seconds(command), (peak := peaks[-1] / 1e9)])
        goals.append(
            Target(
                f"cohort, {run}",
                "60 s, 3 GB",
                f"{wall:.0f} s, {peak:.2g} GB",
                wall < 60 and peak < 3,
            )
        )
    text = f"""A cohort has {_TUMOURS:,} tumours of {_TYPES} types, {_GENES:,} genes and 1.1 million mutations. `nudhy backbone`
tests all pairs of its {_FAMILY} most mutated genes for avoidance, with the types as strata, the correction `max`
and {_N_SAMPLES} samples. From the start of the command to the file of all pairs, on two threads:

{table(["run", "seconds", "peak memory, GB"], rows)}"""
    return Section(text, goals)


def run(data: Data) -> Section:
    parts = [_on_a_tree(data), _of_a_cohort(data)]
    return Section("\n\n".join(p.text for p in parts), [t for p in parts for t in p.targets])
