"""Default samples are mixed, and users are told when they may not be."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import ttest_ind

import nudhy_gpu as nd
from cpu_reference.enumeration import ensemble as enumerated
from nudhy_gpu._chains.methods import has_single_member
from nudhy_gpu._chains.schedules import scrambled
from nudhy_gpu._mixing import calibration
from nudhy_gpu._mixing.decay import estimate_decay

from ..helpers import EXAMPLE, count_states, paper_data, random_hypergraph, retention, sides_of

# Per cent of the incidences that a uniform sample retains, source and target, as printed.
# Those of `joint` agree with the closed form below.
STATIONARY = {
    ("eco01100", "degs"): ("6.1", "6.0"),
    ("metabolic_iaf1260b", "degs"): ("9.1", "6.0"),
    ("congress_bills_S_107", "joint"): ("5.0", "36.1"),
    ("congress_bills_H_104", "degs"): ("0.4", "22.5"),
    ("congress_bills_H_104", "joint"): ("6.9", "40.2"),
    ("hs2019_thresh", "degs"): ("24.5", "37.9"),
    ("hs2019_thresh", "joint"): ("60.7", "66.2"),
    ("qna_math", "degs"): ("0.05", "0.60"),
    ("qna_math", "joint"): ("0.10", "1.75"),
    ("dblp_v9", "degs"): ("0.34", "0.17"),
    ("dblp_v9", "joint"): ("3.33", "1.42"),
    ("enron", "degs"): ("0.16", "0.54"),
    ("enron", "joint"): ("0.22", "0.66"),
}


@pytest.mark.parametrize(("name", "model"), STATIONARY)
@pytest.mark.thorough
def test_default_retention_is_the_stationary_one(name, model):
    observed = paper_data(name)
    ensemble = nd.sample(
        observed, min(6_000_000 // observed.n_incidences, 200), model=model, seed=1
    )
    for side, printed in zip(("source", "target"), STATIONARY[name, model], strict=True):
        kept = 100 * retention(ensemble, side)
        rounding = 0.5 * 10.0 ** -len(printed.partition(".")[2])
        assert abs(kept.mean() - float(printed)) < rounding + kept.std(ddof=1)
        if model == "joint":
            error = kept.mean() - 100 * exact_joint_retention(observed, side)
            assert abs(error) < 4 * kept.std(ddof=1) / len(kept) ** 0.5


def exact_joint_retention(observed, side):
    """By symmetry, all cells of a block of the joint tensor are equally likely to be filled."""
    nodes, edges = (
        Counter(zip(count("source").tolist(), count("target").tolist(), strict=True))
        for count in (observed.degrees, observed.sizes)
    )
    blocks = ((key, count) for key, count in observed.joint_tensor().items() if key[4] == side)
    kept = sum(count**2 / (nodes[key[:2]] * edges[key[2:4]]) for key, count in blocks)
    return kept / len(observed.members(side))


def hard_matrix(kind):
    rng = np.random.default_rng(1)
    if kind == "heavy tails":
        weights = np.outer(np.arange(1, 201) ** -1.0, np.arange(1, 301) ** -1.0) * 150
        return rng.random(weights.shape) < weights / (1 + weights)
    if kind == "density 0.9":
        return rng.random((60, 70)) < 0.9
    if kind == "nearly nested":
        return (np.add.outer(np.arange(60) / 60, np.arange(80) / 80) < 1) ^ (
            rng.random((60, 80)) < 0.01
        )
    if kind == "block diagonal":
        return np.kron(np.eye(60), np.ones((10, 25))) * (rng.random((600, 1500)) < 0.3)
    return np.repeat(rng.random((150, 30)) < 0.03, rng.integers(1, 40, 30), axis=1)


def statistics(ensemble):
    """The retention, then some that calibration does not look at."""
    observed = ensemble.observed.incidence().astype(float)
    together, weights = (
        observed @ observed.T,
        np.random.default_rng(0).standard_normal(observed.shape),
    )
    rare = np.argsort(observed.sum(1))[: observed.shape[0] // 2]
    rows = []
    for sample in ensemble:
        matrix = sample.incidence()
        pairs, kept = matrix @ matrix.T, matrix.multiply(observed)
        butterflies, same_pairs = pairs.multiply(pairs).sum(), pairs.multiply(together).sum()
        rows.append(
            [
                kept.sum(),
                kept.sum(1)[rare].sum(),
                butterflies,
                same_pairs,
                matrix.multiply(weights).sum(),
            ]
        )
    return np.array(rows)


def smallest_pvalue(one, other):
    varying = np.ptp(np.vstack([one, other]), axis=0) > 0
    return ttest_ind(one[:, varying], other[:, varying]).pvalue.min()


@pytest.mark.parametrize("model", ["degs", "joint"])
@pytest.mark.parametrize(
    "kind", ["heavy tails", "density 0.9", "nearly nested", "block diagonal", "repeated edges"]
)
@pytest.mark.slow
def test_default_samples_are_like_those_of_a_run_15_times_longer(kind, model):
    observed = nd.Hypergraph.from_incidence(hard_matrix(kind))
    default = nd.sample(observed, 600, model=model, seed=21)
    longer = statistics(nd.sample(observed, 300, model=model, steps=15 * default.steps, seed=22))
    assert smallest_pvalue(statistics(default), longer) > 1e-3
    if kind in ("heavy tails", "nearly nested") and model == "degs":  # the comparison has power
        assert smallest_pvalue(statistics(nd.sample(observed, 300, steps=1, seed=1)), longer) < 1e-6


@pytest.mark.parametrize("rate", [0.1, 0.5, 0.8, 0.95])
def test_the_estimate_leaves_less_than_a_hundredth_of_bias(rate):
    """On an autoregressive process, whose bias after t steps is known."""
    rng = np.random.default_rng(0)
    for _ in range(20):
        trace = [np.full(16, 300.0)]
        while len(trace) < 11 or not (decay := estimate_decay(np.array(trace), 0.003)).settled:
            for _ in range(len(trace) // 2 + 1):
                trace.append(rate * trace[-1] + (1 - rate**2) ** 0.5 * rng.standard_normal(16))
        assert 1e-15 < 300 * rate ** np.ceil(decay.checkpoints) < 0.01


def test_a_steady_drift_is_not_settled():
    trace = np.arange(40.0)[:, None] + np.random.default_rng(0).random((40, 8))
    assert not estimate_decay(trace, 0.003).settled


def test_calibration_depends_on_the_hypergraph_alone_and_is_cached(monkeypatch):
    steps = {nd.sample(nd.read(EXAMPLE), n, seed=n, threads=n).steps for n in (1, 2, 5)}
    observed = nd.read(EXAMPLE)
    assert steps == {nd.sample(observed).steps}
    monkeypatch.setattr(calibration, "Pilots", None)
    assert steps == {nd.sample(observed).steps}


def test_the_cap_on_work_warns(monkeypatch):
    monkeypatch.setattr(calibration, "_PILOT_WORK", 1)
    monkeypatch.setattr(
        "nudhy_gpu._chains.shuffle.sliced_schedule.nearby_keys",
        lambda n, _, salt: scrambled(n, salt),
    )
    nested = np.add.outer(np.arange(60), np.arange(60)) < 60
    nested[[10, 30], [49, 29]], nested[[10, 30], [50, 30]] = False, True
    nested[[20, 40], [39, 19]], nested[[20, 40], [45, 25]] = False, True
    with pytest.warns(nd.MixingWarning, match="cap on work.*diagnose"):
        nd.sample(nd.Hypergraph.from_incidence(nested))


@pytest.mark.parametrize("model", ["degs", "joint"])
def test_single_members_are_recognised_exactly(model):
    answers = set()
    for seed in range(150):
        observed = random_hypergraph(4, 3, 4, seed, directed=seed % 2 == 0)
        (state,) = count_states(observed, [observed.members(s)[None] for s in sides_of(observed)])
        single = len(enumerated(state, model)) == 1
        assert has_single_member(observed, model) == single
        answers.add(single)
    assert answers == {True, False}


def test_diagnose(metabolism):
    diagnosis = nd.diagnose(
        metabolism, statistic=lambda h: int(h.members("source")[:9].sum()), chains=5
    )
    assert diagnosis.mixed and diagnosis.verdict.startswith("Mixed")
    assert diagnosis.recommended_steps >= nd.sample(metabolism).steps
    assert diagnosis.traces["statistic"].shape == (len(diagnosis.steps), 5)
    assert (diagnosis.traces["source: retained"][0] == 1).all()
    assert (
        diagnosis.traces["target: ARSD"][0].max() == 0 < diagnosis.traces["target: ARSD"][-1].min()
    )
    assert 0.3 < diagnosis.acceptance_rate < 1 and "accepted moves" in str(diagnosis)
    assert sum(ax.get_visible() for ax in diagnosis.plot().axes) == len(diagnosis.traces)
    assert "slowest rows" in str(nd.diagnose(metabolism, method="swap", max_steps=200))
    too_short = nd.diagnose(metabolism, method="swap-mh", max_steps=20)
    assert not too_short.mixed and too_short.recommended_steps > 20


def test_diagnose_judges_the_papers_20w():
    hubs = nd.diagnose(paper_data("metabolic_iaf1260b"), method="swap", chains=4)
    assert hubs.paper_steps_suffice is False and "is not enough" in hubs.verdict
    even = nd.diagnose(random_hypergraph(100, 300, 4), method="swap")
    assert even.paper_steps_suffice and "is enough" in even.verdict


def test_diagnose_reports_what_the_model_pins():
    assert nd.diagnose(
        paper_data("hs2019_thresh"), model="joint", chains=2, max_steps=6
    ).pinned == pytest.approx(0.645, abs=0.01)
    rigid = nd.diagnose(nd.Hypergraph.from_edges([[0, 1], [0]], directed=False))
    assert rigid.pinned == 1 and "single member" in rigid.verdict
