"""The whole CUDA path gives the CPU's samples."""

import re

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._backends.cuda_device import working_on
from nudhy_gpu._chains.methods import plan_of
from nudhy_gpu._chains.shuffle.sides import ShufflePlan
from nudhy_gpu._chains.tables import TABLES
from nudhy_gpu._core.ensemble import numbers_of, recipe_of
from nudhy_gpu._sampling import selftest
from nudhy_gpu._sampling.drawing import draw_on_cpu
from nudhy_gpu._sampling.pinned_inputs import INPUTS
from nudhy_gpu._sampling.probes import PROBES, probe_runs

from ..chains.test_lockstep import CHAINS
from ..chains.test_uniformity import CASES, assert_uniform, states_of
from ..helpers import count_states, from_state, members_of, paper_data, random_hypergraph, terms

WITH_PILOTS = [name for name, probe in PROBES.items() if probe.has_pilots]
both_models = pytest.mark.parametrize("model", ["degs", "joint"])
both_methods = pytest.mark.parametrize("method", ["shuffle", "swap"])


def assert_same_on_both(draw, observed, n, **options):
    expected = nd.sample(observed, n, backend="cpu", seed=2**63 + 5, **options)
    drawn = draw(plan_of(recipe_of(expected)), expected.steps, expected.seed, numbers_of(expected))
    assert np.array_equal(np.hstack(drawn), np.hstack(members_of(expected)))


@pytest.mark.parametrize("kernel_set", PROBES)
def test_every_kernel_set(draw, kernel_set):
    for run in probe_runs(kernel_set, 133):
        assert np.array_equal(np.hstack(draw(*run)), np.hstack(draw_on_cpu(*run, 1)))


@both_models
@both_methods
def test_the_example(draw, metabolism, model, method):
    assert_same_on_both(draw, metabolism, 131, model=model, method=method, start=2**32 - 9)


@both_models
@both_methods
@pytest.mark.parametrize("name", ["metabolic_iaf1260b", "congress_bills_S_107", "lyon"])
@pytest.mark.slow
def test_real_data(draw, name, model, method):
    assert_same_on_both(draw, paper_data(name), 3, model=model, method=method)


@both_models
@both_methods
@pytest.mark.parametrize(
    "shape", [(63, 65, 60), (64, 64, 3), (65, 63, 9), (65537, 900, 80)], ids=str
)
@pytest.mark.thorough
def test_boundaries(draw, shape, model, method):
    steps = 2 if method == "shuffle" else 2000
    assert_same_on_both(draw, random_hypergraph(*shape), 2, model=model, method=method, steps=steps)


@both_models
@both_methods
def test_an_empty_side(draw, model, method):
    assert_same_on_both(
        draw, nd.Hypergraph.from_edges([([], [0]), ([], [1, 2])]), 9, model=model, method=method
    )


@both_models
def test_version_1(draw, metabolism, model):
    assert_same_on_both(draw, metabolism, 5, model=model, steps=3, stream_version=1)


@both_models
@pytest.mark.parametrize("chain", ["sliced", "lanes, some lines long"])
def test_samples_are_uniform(draw, model, chain):
    observed = from_state(CASES["dense"])
    members = draw(ShufflePlan(terms(observed, model), CHAINS[chain]), 20, 1, range(3000))
    assert_uniform(count_states(observed, members), states_of("dense", model))


@pytest.mark.parametrize("by_node", [False, True])
def test_strata(draw, by_node):
    H = random_hypergraph(60, 500, 4)
    strata = {"edge_strata": [min(k % 40, 3) for k in range(500)]}
    strata |= {"node_strata": [k % 5 == 0 for k in range(60)]} if by_node else {}
    assert_same_on_both(draw, H, 35, start=30, steps=2, **strata)


@pytest.fixture(params=["ptx", "gpu"])
def device(request):
    if request.param == "gpu":
        with working_on(request.getfixturevalue("gpu")) as opened:
            yield opened
    else:
        from ..ptx.device import PtxDevice

        yield PtxDevice()


@pytest.mark.parametrize("kernel_set", WITH_PILOTS)
def test_every_kernel_set_of_pilots(device, kernel_set):
    np.testing.assert_equal(
        selftest.probe_counts(kernel_set, device), selftest.probe_counts(kernel_set)
    )


@pytest.mark.parametrize("directed", [False, True])
def test_graphs(draw, directed):
    links = {(k % 29, 29 + k * k % 61) if k % 3 else (k % 17, 17 + k % 11) for k in range(400)}
    edges = [([a], [b]) if directed else (a, b) for a, b in sorted(links)]
    H = nd.Hypergraph.from_edges(edges, directed=directed)
    assert_same_on_both(draw, H, 35, start=30, steps=2, distinct=True)


@both_models
@pytest.mark.parametrize(
    ("name", "rules"),
    [
        ("roll calls", ["disjoint"]),
        ("mailbox", ["disjoint"]),
        ("crowded", ["distinct"]),
        ("crowded", ["disjoint", "distinct"]),
    ],
    ids=str,
)
@pytest.mark.thorough
def test_disjoint_and_distinct(draw, name, rules, model):
    options = dict.fromkeys(rules, True) | {"model": model}
    assert_same_on_both(draw, INPUTS[name](), 35, start=30, steps=2, **options)


@pytest.mark.parametrize("name", ["large counts", "sparse counts"])
def test_tables_of_counts(gpu, name):
    H = INPUTS[name]()
    options = {"seed": 1, "start": 30, "node_strata": np.arange(H.n_nodes) % 2}
    expected = nd.sample(H, 35, backend="cpu", **options)
    assert np.array_equal(
        nd.sample(H, 35, backend="cuda", **options).to_counts(), expected.to_counts()
    )
    there = nd.sample(H, 3, on_device=True, **options)
    assert np.array_equal(there.members("target").get(), expected[:3].members("target"))
    assert np.array_equal(nd.analysis.links(there), nd.analysis.links(expected[:3]))


def test_a_billion_individuals(gpu):
    H = nd.Hypergraph.from_counts(np.random.default_rng(0).integers(10**7, size=(13, 15)))
    on_cpu, on_gpu = (nd.sample(H, 200, seed=1, backend=each) for each in ("cpu", "cuda"))
    assert np.array_equal(on_cpu.to_counts(), on_gpu.to_counts())


def test_tables_fuse_no_product_with_a_sum(compiler):
    """The assembler may fuse any two that do not name their rounding, and a CPU would not."""
    from ..ptx.compile import ptx_of
    from ..ptx.device import PtxDevice

    (device := PtxDevice()).draw(*next(probe_runs(TABLES, 1)))
    ptx = ptx_of(*device.kinds["draw_tables"])
    assert "mul.f64" in ptx and "add.f64" in ptx
    for function in ptx.split(".func"):  # each numbers its registers anew
        products = re.findall(r"\bmul\S*\.f64\s+(%\w+)", function)
        terms = re.findall(r"\b(?:add|sub)\S*\.f64\s+%\w+, (%?\w+), (%?\w+)", function)
        assert not {*products} & {*np.ravel(terms)}
    assert "fma" not in ptx and "approx" not in ptx
