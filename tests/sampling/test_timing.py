"""Estimates from a short run, on a clock that the tests move."""

from unittest import mock

import pytest

import nudhy_gpu as nd
from nudhy_gpu._backends import cuda
from nudhy_gpu._sampling import timing
from nudhy_gpu._sampling.request import Request

from ..helpers import random_hypergraph


@pytest.fixture
def steps_drawn(monkeypatch):
    """Each sample takes 1 ms and 0.1 ms a step, and the first run a minute more."""
    now, runs = [0.0], []

    def draw(plan, steps, seed, numbers, threads, in_passing):
        now[0] += len(numbers) * (1e-3 + 1e-4 * steps) + (0 if runs else 60)
        runs.append(steps)

    monkeypatch.setattr(timing, "draw_on_cpu", draw)
    monkeypatch.setattr(timing, "time", mock.Mock(perf_counter=lambda: now[0]))
    return runs


@pytest.mark.parametrize(
    "steps, timed", [(0, [0]), (1, [0, 1]), (6, [0, 1, 4, 6]), (10**9, [0, 1, 4, 16])]
)
def test_a_few_steps_give_the_time_of_all_and_are_timed_once(steps_drawn, steps, timed):
    recipe = Request(random_hypergraph(9, 20, 3), 1, steps=steps).job().recipe
    for n in (10**6, 10**7):
        assert timing.seconds_on_cpu(recipe, n, 1) == pytest.approx(n * (1e-3 + 1e-4 * steps))
    assert steps_drawn == sorted(2 * timed)


@pytest.mark.parametrize(("n", "is_installed"), [(1000, True), (10**9, False)])
def test_nothing_is_timed_where_no_gpu_could_help(steps_drawn, monkeypatch, n, is_installed):
    monkeypatch.setattr(cuda, "is_installed", lambda: is_installed)
    assert next(nd.batches(random_hypergraph(9, 20, 3), n, steps=6)).backend == "cpu"
    assert not steps_drawn
