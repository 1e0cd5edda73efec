"""Tables of counts have the law of individuals who pair up at random, and need no individuals."""

import math
import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
import pytest
from nudhy_gpu.kernels.base import hypergeometric as law
from scipy import sparse, stats

import nudhy_gpu as nd
from nudhy_gpu._backends.cpu import compiled
from nudhy_gpu._chains.methods import plan_of
from nudhy_gpu._chains.tables import TablePlan
from nudhy_gpu._core import counts
from nudhy_gpu._core.constraints import checked_constraints
from nudhy_gpu._core.ensemble import recipe_of
from nudhy_gpu._core.models import Kind
from nudhy_gpu._sampling.drawing import draw_on_cpu
from nudhy_gpu.analysis._engine.declarations import DECLARED

from ..helpers import count_states, terms
from .test_uniformity import SIGNIFICANCE, assert_uniform

BY_CELLS, FROM_URNS = 0, 10**9  # individuals for each cell, below which they are dealt
SMALL = np.array([[3, 0, 1], [0, 0, 0], [1, 2, 0], [0, 1, 2]])


def drawn(table, n, individuals_per_cell, node_strata=None):
    H = nd.Hypergraph.from_counts(table)
    asked = terms(H, "degs", checked_constraints(H, None, node_strata, False, False))
    tables, _ = draw_on_cpu(TablePlan(asked, individuals_per_cell), 1, 1, range(n), 1)
    return tables.cells().reshape(n, *np.shape(table))


def tables_like(table):
    """Each with its chance."""
    rows, columns = table.sum(axis=1), table.sum(axis=0)
    ways = [[r for r in product(range(n + 1), repeat=len(columns)) if sum(r) == n] for n in rows]
    found = [each for each in product(*ways) if (np.sum(each, axis=0) == columns).all()]
    weights = np.array([1 / math.prod(map(math.factorial, np.ravel(each))) for each in found])
    return dict(zip(found, weights / weights.sum(), strict=True))


def fits(tables, chances):
    seen = Counter(tuple(map(tuple, each)) for each in tables.tolist())
    assert seen.keys() <= chances.keys()
    expected = len(tables) * np.array([*chances.values()])
    return stats.chisquare([seen[each] for each in chances], expected).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("way", [BY_CELLS, FROM_URNS])
def test_every_table_has_its_chance(way):
    tables, chances = drawn(SMALL, 100_000, way), tables_like(SMALL)
    assert fits(tables, chances)
    assert not fits(tables, dict.fromkeys(chances, 1 / len(chances)))


def hypergeometric_pvalue(values, total, marked, taken):
    """In about 40 bins of equal chance, and both far tails."""
    exact = stats.hypergeom(total, marked, taken)
    near = exact.mean() + exact.std() * stats.norm.ppf([1e-4, *np.linspace(0, 1, 41)[1:-1], 0.9999])
    cuts = np.unique(np.clip(np.floor(near), exact.support()[0], exact.support()[1] - 1))
    support = np.arange(max(cuts[0] - 9 * exact.std() - 9, 0) // 1, cuts[-1] + 1)
    below = np.cumsum(np.exp(exact.logpmf(support)))[(cuts - support[0]).astype(int)]
    seen = np.bincount(np.searchsorted(cuts, values), minlength=len(cuts) + 1)
    return stats.chisquare(seen, len(values) * np.diff([0, *below, 1])).pvalue


@pytest.mark.parametrize(
    ("total", "marked", "taken"),
    [
        (10, 5, 5),
        (9, 4, 8),
        (1000, 30, 10),
        (10**9, 40_000, 30_000),
        (62, 31, 31),
        (64, 32, 32),
        (10**6, 999_000, 20_000),
        (5000, 2000, 1500),
        (10**6, 300_000, 500_000),
        (2**31 - 1, 2**30, 2**30),
    ],
)
def test_a_cell_is_hypergeometric(total, marked, taken):
    cell = marked * taken // total
    table = [[cell, taken - cell], [marked - cell, total - marked - taken + cell]]
    values = drawn(np.array(table), 400_000, BY_CELLS)[:, 0, 0]
    assert hypergeometric_pvalue(values, total, marked, taken) > SIGNIFICANCE
    exact = stats.hypergeom(total, marked, taken)
    if exact.std() > 20:  # then 2% more spread is a fault that must be seen
        spread = np.round(exact.mean() + 1.02 * (values - exact.mean()))
        assert hypergeometric_pvalue(spread, total, marked, taken) < SIGNIFICANCE


def test_the_staircase_lies_above_the_law_and_the_bounds_decide_rightly():
    def width_of(cells):
        return law._bounded_width(law.Slope(*cells), min(cells))

    def exceeds(cells, distance, height):
        return law._exceeds(law.Slope(*cells), distance, height)

    width_of, exceeds, rng = compiled(width_of), compiled(exceeds), np.random.default_rng(0)
    for _ in range(2000):
        total = int(10 ** rng.uniform(2, 9.3))
        marked, taken = (int(total * rng.random() ** 3) for _ in "mt")
        mode = (taken + 1) * (marked + 1) // (total + 2)
        up = (marked - mode, taken - mode, mode, total - marked - taken + mode)
        for cells in (up, up[::-1]) if min(up) >= law._FEWEST_FOR_A_BOUND else ():
            a, b, c, d = cells
            steps = np.arange(width := width_of(cells), dtype=float)
            chance = np.prod((a - steps) * (b - steps) / (c + steps + 1) / (d + steps + 1))
            assert chance <= 0.25
            for factor in (0.7, 0.99, 1 - 1e-9, 1 + 1e-9, 1.01, 1.4):
                assert exceeds(cells, width, chance * factor) == (factor < 1)


def test_the_individuals_are_numbered_uniformly():
    H = nd.Hypergraph.from_counts([[2, 0], [1, 1]])
    ensemble = nd.sample(H, 3000, seed=1)
    rows = {tuple((k,) for k in each) for each in product((0, 1), repeat=4) if sum(each) == 2}
    columns = {tuple((2 + (k == last),) for k in range(4)) for last in range(4)}
    members = [ensemble.members(side) for side in ("source", "target")]
    assert_uniform(count_states(H, members), [*product(rows, columns)])
    assert np.array_equal(ensemble[7].members("target"), members[1][7])
    assert plan_of(recipe_of(ensemble)).name == "tables"


@pytest.mark.parametrize("way", [BY_CELLS, FROM_URNS])
def test_each_block_of_strata_has_its_own_law(way):
    table = np.array([[2, 1, 0, 1], [1, 0, 2, 0], [0, 1, 1, 2], [0, 2, 1, 1]])
    tables = drawn(table, 20_000, way, ["a", "b", "a", "b", "x", "x", "y", "y"])
    for rows, columns in product([[0, 2], [1, 3]], [[0, 1], [2, 3]]):
        block = np.ix_(rows, columns)
        assert fits(tables[:, *block], tables_like(table[block]))
    assert abs(np.corrcoef(tables[:, 0, 0], tables[:, 1, 2])[0, 1]) < 0.03


FRAME = pd.DataFrame([[9, 4, 30], [5, 17, 8], [21, 6, 7], [8, 8, 13]], [*"abcd"], [*"xyz"])


@pytest.mark.parametrize(
    "given",
    [
        [0, 1, 0, 1],
        [0, 1, 0, 1, 7, 7, 7],
        {"a": "wet", "b": "dry", "c": "wet", "d": "dry"},
        pd.Series([0, 1, 0, 1], ["row a", "row b", "row c", "row d"]),
    ],
    ids=lambda given: type(given).__name__,
)
def test_strata_of_rows_keep_each_columns_total_within_them(given):
    tables = nd.sample(nd.Hypergraph.from_counts(FRAME), 9, node_strata=given, seed=1).to_counts()
    assert (tables[:, ::2].sum(axis=1) == FRAME[::2].sum().to_numpy()).all()
    assert (tables.sum(axis=2) == FRAME.sum(axis=1).to_numpy()).all() and tables.std(axis=0).all()


def test_strata_of_columns_and_of_a_sparse_table():
    places = np.random.default_rng(0).integers(300, size=(2, 900))
    table = sparse.coo_array((np.ones(900), places), (300, 301)).toarray()
    options = {"node_strata": np.arange(301) % 3, "seed": 1}
    ensemble = nd.sample(nd.Hypergraph.from_counts(table), 4, **options)
    tables = ensemble.to_counts()
    assert plan_of(recipe_of(ensemble)).name == "individuals in strata"
    assert all(
        (tables[..., k::3].sum(axis=2) == table[:, k::3].sum(axis=1)).all() for k in range(3)
    )
    assert (tables.sum(axis=1) == table.sum(axis=0)).all() and (tables * table).sum() < 400


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (np.ones((3, 3)), {"node_strata": [0, 1, 0]}, "3 entries for a table of 3 rows and 3 col"),
        (np.ones((3, 3)), {"node_strata": {0: 0, 1: 1, 2: 0}}, "rows and columns too"),
        (
            FRAME,
            {"node_strata": {"a": 0, "b": 0, "c": 1}},
            "1 rows have no stratum, among them 'd'",
        ),
        (FRAME, {"node_strata": dict.fromkeys("abcdx", 0)}, "2 columns have no stratum"),
        (FRAME, {"node_strata": [0, 1, 0], "stream_version": 3}, "in this stream version"),
        (FRAME, {"node_strata": [0, 1, 0], "model": "joint"}, "needs the model degs"),
        (FRAME, {"edge_strata": "size"}, "no constraints but node_strata.*not edge_strata"),
        (FRAME, {"distinct": True}, "not distinct"),
    ],
)
def test_strata_that_could_be_misread_are_refused(table, options, message):
    with pytest.raises(nd.InputError, match=message):
        nd.sample(nd.Hypergraph.from_counts(table), 1, **options)


@pytest.fixture
def billion(monkeypatch):
    """A table whose individuals must not be listed."""
    monkeypatch.setattr(counts.Individuals, "require_room", lambda *_: pytest.fail("listed"))
    monkeypatch.setattr(counts.Table, "members", lambda *_: pytest.fail("listed"))
    return np.random.default_rng(0).integers(10**7, size=(13, 15))


def test_a_billion_individuals_are_never_listed(billion, tmp_path):
    H, entropy = nd.Hypergraph.from_counts(billion), nd.analysis.interaction_entropy
    ensemble = nd.sample(H, 40, seed=1, start=3)
    tables = ensemble.to_counts()
    assert (tables.sum(axis=1) == billion.sum(axis=0)).all() and H.n_edges == billion.sum()
    with ThreadPoolExecutor(2) as pool:
        spread = nd.sample(H, 40, seed=1, start=3, executor=pool)
    again = [spread, pickle.loads(pickle.dumps(ensemble))]
    assert all(np.array_equal(each.to_counts(), tables) for each in again)
    assert np.array_equal([each.to_counts() for each in ensemble[::-3]], tables[::-3])
    batches = nd.batches(H, 40, seed=1, start=3, batch_size=7)
    assert np.array_equal(np.vstack([each.to_counts() for each in batches]), tables)
    assert pickle.loads(pickle.dumps(ensemble[5])) == ensemble[5] != ensemble[6]

    results = [
        nd.null_test(H, entropy, ensemble),
        nd.null_test(H, lambda h: entropy(h), 40, seed=1, start=3),
        nd.null_test(H, lambda batch: entropy(batch), 40, seed=1, start=3, vectorized=True),
    ]
    expected = stats.entropy(tables.reshape(40, -1), axis=1)
    assert all(each.null_distribution == pytest.approx(expected, rel=1e-13) for each in results)
    nd.write(H, tmp_path / "table.csv", format="matrix")
    options = {"weights": "counts", "format": "matrix", "header": True, "row_labels": True}
    assert np.array_equal(nd.read(tmp_path / "table.csv", **options).to_counts(), billion)


@pytest.mark.filterwarnings("ignore:links was the same", "error:.*repeat another")
@pytest.mark.parametrize(
    "statistic", [function for function, each in DECLARED.items() if Kind.COUNTS in each.takes]
)
def test_no_test_lists_the_individuals_or_calls_them_repeats(billion, statistic):
    H = nd.Hypergraph.from_counts(billion)
    assert nd.null_test(H, statistic, 9, seed=1).statistic == statistic(H)


def test_listing_too_many_individuals_is_refused():
    H = nd.Hypergraph.from_counts(np.full((2, 2), 5 * 10**8))
    with pytest.raises(MemoryError, match=r"individuals.*to_counts"):
        H.edges()
    with pytest.raises(MemoryError, match=r"individuals of 9,999 samples.*to_counts"):
        nd.sample(H, 9999).members("source")
    with pytest.raises(nd.InputError, match="limit is 2,147,483,647"):
        nd.Hypergraph.from_counts(np.full((2, 2), 6 * 10**8))


def test_statistics_of_a_sparse_table_follow_its_filled_cells():
    """Its 10**10 cells would take 80 GB."""
    n, rng = 10**5, np.random.default_rng(0)
    table = sparse.coo_array((np.full(n, 2), rng.integers(n, size=(2, n))), (n, n)).tocsr()
    H = nd.Hypergraph.from_counts(table)
    assert nd.analysis.links(H) == table.nnz
    assert nd.analysis.interaction_entropy(H) == pytest.approx(stats.entropy(table.data))
    ensemble = nd.sample(H, 3, seed=1)
    assert (nd.analysis.links(ensemble) > 1.99 * n).all()
    assert nd.analysis.weighted_nodf(ensemble).tolist() == [
        *map(nd.analysis.weighted_nodf, ensemble)
    ]
