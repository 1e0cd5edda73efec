"""The pilots' counts, against dense matrices of the same chains."""

from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._chains.axes import SideAxes
from nudhy_gpu._chains.shuffle.lane_lists import LanePlan, LaneTuning
from nudhy_gpu._chains.shuffle.sliced import SlicedPlan
from nudhy_gpu._core.constraints import UNCONSTRAINED
from nudhy_gpu._mixing.calibration import calibrate
from nudhy_gpu._mixing.pilots import Pilots
from nudhy_gpu._mixing.symmetry import Symmetry
from nudhy_gpu._mixing.tracers import _tiers

from ..helpers import draw, random_hypergraph, terms

PLANS = {"sliced": SlicedPlan, "lanes": partial(LanePlan, tuning=LaneTuning(8, 32))}


@pytest.mark.parametrize("n_chains", [5, 8, 32, 96])
@pytest.mark.parametrize("shape", [(50, 90, 40), (90, 30, 9)], ids=str)
@pytest.mark.parametrize("model", ["degs", "joint"])
@pytest.mark.parametrize("chain", PLANS)
def test_counts(chain, model, shape, n_chains):
    H = random_hypergraph(*shape, directed=False)
    plan = PLANS[chain](terms(H, model), SideAxes.of(H, 0, model))
    symmetry = Symmetry.of(H, 0, model, UNCONSTRAINED)
    pilots = Pilots(plan, lambda _: symmetry, n_chains, 1, 1)
    pilots.extend(3, 1)

    cells = np.zeros((4, n_chains, H.n_edges, H.n_nodes), int)
    for sweeps, stack in enumerate(cells):
        edges = np.repeat(np.arange(H.n_edges), H.sizes())
        stack[np.arange(n_chains)[:, None], edges, draw(plan, sweeps, n_chains)[0]] = 1
    kept, tiers = cells * cells[0], (_tiers(H.sizes())[:, None], _tiers(H.degrees()))
    parts = [kept, *(kept * (each >> bit & 1) for each in tiers for bit in (0, 1))]
    parts += [cells * np.outer(H.sizes(), H.degrees()), cells * np.roll(cells, -1, 1)]
    assert np.array_equal(pilots.traces[0], np.stack(parts, -1).sum((2, 3)))

    def by_line(stack):
        return np.r_[stack.sum((0, 2)), stack.sum((0, 1))]

    lines = pilots.line_counts(0)
    assert np.array_equal(lines.kept, [*map(by_line, kept[1:])])
    assert np.array_equal(lines.stayed, by_line((cells[1:-1] * cells[2:]).sum(0)))
    tiles = np.add.outer(*symmetry.tile_parts).ravel()
    means = np.bincount(tiles, cells[2:].mean((0, 1)).ravel(), symmetry.n_counted_tiles)
    assert lines.expected_kept == pytest.approx(symmetry.expected(means)[0])


def test_stream_version_2_keeps_its_sweeps():
    """As release 0.2.0 chose them. Other sweeps would give other samples for a seed."""
    nested = np.add.outer(np.arange(40), np.arange(60)) < 50
    inputs = [random_hypergraph(*shape) for shape in [(30, 400, 28), (900, 2000, 4), (8, 300, 7)]]
    inputs.append(
        nd.Hypergraph.from_incidence(nested ^ (np.arange(2400) % 97 == 0).reshape(40, 60))
    )
    found = [calibrate(H, model, 1, 2).steps for H in inputs for model in ("degs", "joint")]
    assert found == [5, 5, 5, 5, 5, 5, 9, 5]
