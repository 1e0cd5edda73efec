"""The invariants, reproducibility, and odd requests."""

import hashlib
import inspect
import signal
import subprocess
import sys
import time
from dataclasses import MISSING, fields
from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._backends import cpu
from nudhy_gpu._chains.old_streams.version_1 import ScalarPlan, Tuning
from nudhy_gpu._chains.paper import swap
from nudhy_gpu._chains.shuffle.exact import EXACT_SHUFFLES
from nudhy_gpu._sampling.drawing import draw_on_cpu
from nudhy_gpu._sampling.probes import PROBES
from nudhy_gpu._sampling.request import Request

from ..helpers import (
    EXAMPLE,
    SHARED,
    assert_invariants,
    draw,
    members_of,
    paper_data,
    random_hypergraph,
    same_samples,
    terms,
)

both_models = pytest.mark.parametrize("model", ["degs", "joint"])
STEPS = {"shuffle": 3, "swap": 3000, "swap-mh": 300}
DATA = [p.stem for p in sorted(SHARED.glob("data/*.tsv")) if "classes" not in p.stem] or ["enron"]


@pytest.mark.parametrize("name", DATA)
@pytest.mark.slow
def test_invariants_on_the_papers_data(name):
    observed = paper_data(name)
    for model in ("degs", "joint"):
        for method in ("shuffle", "swap"):
            (sample,) = nd.sample(observed, model=model, method=method, steps=STEPS[method], seed=1)
            assert_invariants(observed, sample, model)
            assert sample != observed


SHAPES = [(n, n, largest) for n in (63, 64, 65) for largest in (3, 60)]
SHAPES += [(n, 300, 70) for n in (255, 256, 257)] + [(n, 400, 90) for n in (65535, 65536, 65537)]


@both_models
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_invariants_around_word_and_type_boundaries(model, shape):
    edges = random_hypergraph(*shape).edges()
    observed = nd.Hypergraph.from_edges(
        [*edges[1:], ([shape[0] - 1], [shape[0] - 1, 0])], range(shape[0])
    )
    for method, steps in STEPS.items():
        for sample in nd.sample(observed, 2, model=model, method=method, steps=steps, seed=2):
            assert_invariants(observed, sample, model)
            assert sample != observed


@both_models
@pytest.mark.parametrize("shape", [(65, 300, 60), (900, 700, 6), (20, 500, 1)], ids=str)
def test_layouts_give_the_same_samples(model, shape):
    observed = random_hypergraph(*shape)
    for trades in (False, True):
        plans = [
            ScalarPlan(terms(observed, model), Tuning(256, 4, trades, k))
            for k in ("bitset", "lists", None)
        ]
        first, *others = (np.hstack(draw(plan, 4, 3)) for plan in plans)
        assert all(np.array_equal(first, other) for other in others)
    plans = [swap.SwapPlan(terms(observed, model), layout) for layout in ("bitset", "lists")]
    assert np.array_equal(*(np.hstack(draw(plan, 5000, 3)) for plan in plans))


@pytest.mark.parametrize(
    "options",
    [{"model": model, "method": method} for model in ("degs", "joint") for method in STEPS]
    + [{"model": "sizes"}],
    ids=str,
)
def test_a_sample_depends_on_its_number_alone(metabolism, options, monkeypatch):
    options = {**options, "seed": 2**64 - 1}
    whole = nd.sample(metabolism, 23, threads=1, **options)
    assert len(set(whole)) == 23
    assert same_samples(whole, nd.sample(metabolism, 23, threads=5, **options))
    assert same_samples(whole[7:12], nd.sample(metabolism, 5, start=7, **options))
    streamed = list(nd.batches(metabolism, 23, batch_size=4, **options))
    assert [batch.start for batch in streamed] == list(range(0, 23, 4))
    assert [sample for batch in streamed for sample in batch] == list(whole)
    monkeypatch.setattr(cpu, "_STEPS_PER_LAUNCH", 1)
    monkeypatch.setattr(swap, "_WORK_PER_CHAIN", 500)
    assert same_samples(whole, nd.sample(metabolism, 23, **options))


def test_every_bit_of_the_seed_and_the_sample_number_matters(metabolism):
    draws = [nd.sample(metabolism, seed=seed)[0] for seed in (0, 1, 2**32, 2**63)]
    draws += [nd.sample(metabolism, seed=0, start=start)[0] for start in (1, 2**32, 2**47)]
    assert len(set(draws)) == len(draws)


@pytest.mark.parametrize(
    ("version", "expected"),
    [(1, "0d1c7b56068cf77e"), (2, "46445cdb6f931fa9"), (3, "01b6888fd75718bd")],
)
def test_the_stream_changes_only_with_its_version(version, expected):
    digest = hashlib.sha256()
    for n_nodes, n_edges in [(12, 30), (499, 3000)]:
        edges = [
            ({k % n_nodes, k * k % n_nodes}, {k * j * j % n_nodes for j in range(k % 7)})
            for k in range(n_edges)
        ]
        observed = nd.Hypergraph.from_edges(edges)
        for model in ("degs", "joint"):
            for method, steps in STEPS.items():
                ensemble = nd.sample(
                    observed,
                    2,
                    model=model,
                    method=method,
                    steps=steps,
                    seed=7,
                    stream_version=version,
                )
                digest.update(np.hstack(members_of(ensemble)).astype("<i4").tobytes())
    assert (ensemble.stream_version, digest.hexdigest()[:16]) == (version, expected)


def test_every_chain_of_version_2_keeps_its_bits():
    digest = hashlib.sha256()
    for name in ("bit-sliced trades", "lists in lanes of 16 and 16 bits", EXACT_SHUFFLES):
        probe = PROBES[name]
        for model in ("degs", "joint"):
            # The exact shuffles' second plan goes through buckets, which came later.
            plan, *_ = probe.plans(terms(probe.hypergraph(), model, version=2))
            members = draw_on_cpu(plan, 2, 0xFEDCBA9876543210, range(2**37 - 2, 2**37 + 1), 1)
            digest.update(np.hstack(members).astype("<i4").tobytes())
    assert digest.hexdigest()[:16] == "3a3ae15aad763255"


def test_replaying_version_1_needs_its_steps(metabolism):
    assert nd.sample(metabolism).stream_version == 4
    with pytest.warns(nd.InputWarning, match="give their recorded steps"):
        assert nd.sample(metabolism, stream_version=1).stream_version == 1


def test_an_unseeded_run_can_be_repeated(metabolism):
    first = nd.sample(metabolism, 3)
    assert first.seed != nd.sample(metabolism, 3).seed
    assert same_samples(first, nd.sample(metabolism, 3, seed=first.seed, steps=first.steps))


def test_an_ensemble_is_a_sequence(metabolism):
    ensemble = nd.sample(metabolism, 6, seed=1, progress=True)
    assert ensemble[-1] == ensemble[5] == ensemble[::-1][0] == ensemble[1::2][2]
    assert np.array_equal(ensemble[::-2].members("target"), ensemble.members("target")[::-2])
    assert np.array_equal(ensemble.offsets("source"), metabolism.offsets("source"))
    assert "6 degs samples" in repr(ensemble) and "degs sample 4, seed 1" in repr(ensemble[4])
    assert (ensemble.backend, len(nd.sample(metabolism, 0))) == ("cpu", 0)
    with pytest.raises(IndexError):
        ensemble[6]


@pytest.mark.parametrize("method", STEPS)
@pytest.mark.parametrize(
    ("edges", "model"),
    [
        *[
            (edges, model)
            for edges in ([], [[]], [[0, 1, 2]], [[0, 1]] * 3, [[0, 1], [0]])
            for model in ("degs", "joint")
        ],
        ([[0], [0, 1], [0, 1, 2], [0, 1, 2, 3]], "joint"),
    ],
    ids=str,
)
def test_nothing_to_move(edges, model, method):
    observed = nd.Hypergraph.from_edges(edges, directed=False)
    with pytest.warns(nd.MixingWarning, match="single member"):
        assert (
            list(nd.sample(observed, 2, model=model, method=method, steps=10**9)) == [observed] * 2
        )


@pytest.mark.parametrize("method", STEPS)
def test_one_side_with_nothing_to_move(method):
    for edges in ([([], [0]), ([], [1])], [([0], [2]), ([1], [2])], [([0], []), ([1], [])]):
        assert len(set(nd.sample(nd.Hypergraph.from_edges(edges), 40, method=method, seed=1))) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n": -1}, "n must be at least 0"),
        ({"n": 2.5}, "whole number"),
        ({"n": 10**13}, "GB of memory.*batches"),
        ({"model": "JOINT"}, "unknown model"),
        ({"method": "curveball"}, "unknown method"),
        ({"backend": "gpu"}, "unknown backend"),
        ({"steps": -1}, "steps"),
        ({"seed": 2**64}, "seed must be at most"),
        ({"threads": 0}, "threads"),
        ({"stream_version": 5}, "stream_version must be at most 4"),
        ({"devices": [0, 0]}, "distinct"),
        ({"executor": "dask"}, "executor must be"),
        ({"method": "swap-mh", "backend": "cuda"}, "CPU only"),
        ({"model": "sizes", "steps": 5}, "drawn directly"),
    ],
)
def test_bad_requests(metabolism, options, cause):
    with pytest.raises(nd.InputError, match=cause):
        nd.sample(metabolism, **options)


def test_batches_checks_its_arguments_at_once(metabolism):
    with pytest.raises(nd.InputError, match="batch_size"):
        nd.batches(metabolism, 5, batch_size=0)


@pytest.mark.parametrize(("method", "threads"), [("shuffle", 2), ("swap", 1), ("swap-mh", 2)])
def test_ctrl_c_stops_a_run_that_would_take_hours(method, threads):
    options = f"method={method!r}, threads={threads}"
    code = (
        f"import nudhy_gpu as nd; H = nd.read({str(EXAMPLE)!r})\n"
        f"nd.sample(H, 2, steps=2, {options})\n"
        f"print(flush=True); nd.sample(H, 1000, steps=10**9, {options})"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=-1, stderr=-1, text=True) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()


@pytest.mark.parametrize(
    "function", [nd.sample, nd.batches, nd.sample_to, nd.null_test, nd.backbone]
)
def test_every_function_that_draws_takes_the_same_options(function):
    """`Request` is where an option is defined; this names each signature that still lacks it."""
    defined = {each.name: each.default for each in fields(Request) if each.default is not MISSING}
    if function in (nd.null_test, nd.backbone):  # where None tells that an option was left out
        defined = dict.fromkeys(defined)
    parameters = inspect.signature(function).parameters.values()
    taken = [
        (p.name, p.default) for p in parameters if p.name in defined and p.kind is p.KEYWORD_ONLY
    ]
    assert taken == list(defined.items())


def test_every_option_reaches_the_request(metabolism, tmp_path, monkeypatch):
    def stop(request):
        raise LookupError(vars(request))

    monkeypatch.setattr(Request, "__post_init__", stop)
    options = {each.name: object() for each in fields(Request) if each.default is not MISSING}
    for call in (
        partial(nd.sample, metabolism, 1),
        partial(nd.batches, metabolism, 1),
        partial(nd.sample_to, metabolism, tmp_path, 1),
        partial(nd.null_test, metabolism, nd.analysis.hubs),
        partial(nd.backbone, metabolism, "source"),
    ):
        with pytest.raises(LookupError) as stopped:
            call(**options)
        assert options.items() <= stopped.value.args[0].items()
