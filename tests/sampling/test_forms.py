"""A dense side is held as bitsets, and gives the same samples whichever way it is asked."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._chains.bitsets import SideBits
from nudhy_gpu._chains.methods import plan_for
from nudhy_gpu._chains.plans import Bundle
from nudhy_gpu._chains.shuffle import sliced
from nudhy_gpu._core.ensemble import form_of, held_side, numbers_of
from nudhy_gpu._sampling import batch_sizes, handing_over
from nudhy_gpu._sampling.request import Request

from ..helpers import same_samples

QUICK = {"steps": 2, "seed": 1, "backend": "cpu"}


def matrix(n_nodes, n_edges, fill=0.2, with_empty_lines=False):
    cells = np.random.default_rng(0).random((n_nodes, n_edges)) < fill
    if with_empty_lines:
        cells[[0, 7]], cells[:, [3, -1]] = False, False
    return nd.Hypergraph.from_incidence(cells)


@pytest.fixture(scope="module", params=[False, True], ids=["full", "with empty lines"])
def drawn(request):
    ensemble = nd.sample(matrix(70, 45, with_empty_lines=request.param), 150, start=27, **QUICK)
    assert form_of(ensemble, None) is SideBits
    return ensemble


def test_the_bits_are_the_chains_cells(drawn):
    """Read here straight from the bit-sliced state, with no kernel between."""
    H, (plan,) = drawn.observed, plan_for(drawn.observed, "degs", "shuffle").parts
    chains = plan.start(Bundle(CpuDevice(), 1, 0, 177))
    chains.advance(2)
    words = chains.unpacked(0)["lanes"].transpose(1, 0, 2).reshape(len(plan.side.template), -1)
    cells = np.unpackbits(words.copy().view(np.uint8), axis=1, bitorder="little")[:, 27:177]
    expected = np.zeros((150, H.n_nodes, H.n_edges), int)
    places = np.ix_(np.flatnonzero(H.degrees()), np.flatnonzero(np.diff(H.offsets())))
    own = cells[plan.side.cell_map.node_cells[:, None] + plan.side.cell_map.edge_cells]
    expected[:, *places] = own.transpose(2, 0, 1)
    assert np.array_equal(drawn.incidence(), expected)
    assert np.array_equal(drawn.members(), [np.nonzero(each.T)[1] for each in expected])


@pytest.mark.parametrize(
    "part",
    [np.s_[:0], np.s_[5:6], np.s_[3:40], np.s_[5:21], np.s_[::7], np.s_[::-1], np.s_[99:2:-5]],
    ids=str,
)
def test_a_slice_has_the_rows_of_the_whole(drawn, part):
    members, some = drawn.members()[part], drawn[part]
    assert np.array_equal(some.members(), members)
    assert np.array_equal(some.incidence(), drawn.incidence()[part])
    assert [each.members().tolist() for each in some] == members.tolist()
    assert [some[k] for k in range(len(some))] == [*some]
    assert same_samples(pickle.loads(pickle.dumps(some)), some)
    if len(some):
        expected = [nd.analysis.nodf(each) for each in some]
        assert nd.analysis.nodf(some).tolist() == expected


def test_lists_are_made_once_and_cannot_be_changed(drawn):
    assert drawn.members() is drawn.members()
    assert drawn.members().dtype == np.int32 and not drawn.members().flags.writeable


def test_more_nodes_than_16_bits_number():
    H = nd.Hypergraph.from_incidence(np.random.default_rng(0).random((70_000, 3)) < 0.6)
    ensemble = nd.sample(H, 16, **QUICK)
    assert form_of(ensemble, None) is SideBits
    expected = [np.nonzero(each.T)[1] for each in ensemble.incidence()]
    assert np.array_equal(ensemble.members(), expected)


def bytes_held(make):
    make()
    tracemalloc.start()
    try:
        kept = make()
        return tracemalloc.get_traced_memory()[0], kept
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "fill, n, most", [(0.2, 512, 0.2), (0.025, 512, 1.02), (0.2, 1, 1.2)], ids=str
)
def test_an_ensemble_takes_the_smaller_form(fill, n, most):
    H = matrix(140, 260, fill)
    assert bytes_held(lambda: nd.sample(H, n, **QUICK))[0] <= most * 4 * n * H.n_incidences


def test_reading_an_ensemble_leaves_no_lists_behind():
    ensemble = nd.sample(matrix(140, 260), 256, **QUICK)

    def read():
        nd.analysis.clustering(ensemble), ensemble.incidence(), [*ensemble], pickle.dumps(ensemble)

    assert bytes_held(read)[0] < held_side(ensemble, None).nbytes / 4


@pytest.mark.parametrize("fill", [0.2, 0.025])
@pytest.mark.parametrize("batch_size", [None, 1, 23, 64])
@pytest.mark.parametrize("strata", [None, "size"])
def test_every_route_gives_the_same_samples(fill, batch_size, strata):
    H = matrix(130, 300, fill)
    strata = strata and (np.diff(H.offsets()) > fill * 130).tolist()
    options = {"start": 11, "edge_strata": strata, **QUICK}
    whole = nd.sample(H, 100, **options)
    assert same_samples(nd.sample(H, 100, progress=True, **options), whole)
    with ThreadPoolExecutor(2) as pool:
        assert same_samples(nd.sample(H, 100, executor=pool, **options), whole)
        for executor in (None, pool):
            parts = [*nd.batches(H, 100, batch_size=batch_size, executor=executor, **options)]
            assert np.array_equal(np.vstack([each.members() for each in parts]), whole.members())
            assert [k for each in parts for k in numbers_of(each)] == [*range(11, 111)]


def test_workers_send_bits(drawn):
    sent, _ = handing_over.for_sending(drawn)
    assert sum(each.nbytes for each in sent) <= 150 * 4 * 45 * 3


ROUTES = {
    "batches": lambda H, n, _, **options: [b.members() for b in nd.batches(H, n, **options)],
    "a test": lambda H, n, _, **options: nd.null_test(H, nd.analysis.nodf, n, **options),
    "a running tally": lambda H, n, _, **options: nd.null_test(
        H, nd.analysis.nodf, n, keep_distribution=False, **options
    ),
    "a plain function": lambda H, n, _, **options: nd.null_test(
        H, lambda h: h.members()[0], n, **options
    ),
    "a backbone": lambda H, n, _, **options: nd.backbone(H, n=n, correction="none", **options),
    "a store": lambda H, n, folder, **options: nd.sample_to(H, folder / "s.zarr", n, **options),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("stratified", [False, True])
def test_every_route_fills_the_vectors(route, stratified, monkeypatch, tmp_path):
    """Under a budget that a vector's bitsets fit, and its lists do not."""
    H, counts, start = matrix(128, 200, 0.4), [], sliced.SlicedPlan.start
    lanes = plan_for(H, "degs", "shuffle").lanes
    monkeypatch.setattr(batch_sizes, "MOST_VECTOR_BYTES", lanes * H.n_incidences)
    monkeypatch.setattr(batch_sizes, "_DRAWN_BYTES", 1)
    monkeypatch.setattr(
        sliced.SlicedPlan, "start", lambda plan, b: counts.append(b.count) or start(plan, b)
    )
    strata = [k % 2 for k in range(200)] if stratified else None
    ROUTES[route](H, 2 * lanes, tmp_path, threads=1, edge_strata=strata, **QUICK)
    assert counts == [lanes] * (4 if stratified else 2)


def test_a_reader_of_lists_gets_few_samples_at_a_time():
    H, sizes = matrix(256, 1000, 0.5), set()

    def statistic(batch):
        sizes.add(len(batch))
        return batch.members()[:, 0]

    nd.null_test(H, statistic, 256, vectorized=True, threads=1, **QUICK)
    sizes |= {len(batch) for batch in nd.batches(H, 256, threads=1, **QUICK)}
    assert max(sizes) == 32 < next(Request(H, 256, threads=1, **QUICK).job().batch_sizes())
