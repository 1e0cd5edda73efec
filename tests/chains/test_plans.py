"""Plans say what they honour and where they run, and take their rules from one table."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._chains import streams
from nudhy_gpu._chains.methods import PLANS, plan_class_for, plan_for
from nudhy_gpu._core.constraints import Constraints, checked_constraints
from nudhy_gpu._core.recipe import METHODS, STREAM_VERSION
from nudhy_gpu._mixing.symmetry import likenesses_of
from nudhy_gpu._sampling.pinned_inputs import INPUTS

from ..helpers import draw, terms


@dataclass(frozen=True)
class WithForbiddenCells(Constraints):
    """A constraint as it would first be added, before any plan knows of it."""

    forbidden: bytes | None = None


@pytest.fixture
def digraph():
    return INPUTS["triangles"]()


@pytest.mark.parametrize("method", [*METHODS, "direct"])
@pytest.mark.parametrize("beside", [{}, {"distinct": True}, {"edge_strata": bytes(4)}], ids=str)
def test_a_new_constraint_is_refused_by_name(digraph, method, beside):
    with pytest.raises(nd.InputError, match=r"no chain .* honours .*forbidden"):
        plan_for(digraph, "degs", method, constraints=WithForbiddenCells(forbidden=b"1", **beside))


@pytest.mark.parametrize("name", PLANS)
def test_no_plan_can_be_built_with_a_constraint_that_it_ignores(digraph, name):
    strata = checked_constraints(digraph, None, np.arange(digraph.n_nodes) % 2, False, False)
    asked = WithForbiddenCells(node_strata=strata.node_strata, forbidden=b"1")
    with pytest.raises(nd.InputError, match=r"does not honour .*forbidden"):
        PLANS[name](terms(digraph, "degs", asked))


def test_calibration_takes_no_lines_for_alike_under_a_new_constraint(digraph):
    with pytest.raises(nd.InputError, match="calibration does not honour forbidden"):
        likenesses_of(digraph, WithForbiddenCells(forbidden=b"1"))


@pytest.mark.parametrize(
    ("version", "asked", "expected"),
    [
        (1, {}, "scalar"),
        (2, {}, "lock-step"),
        (2, {"distinct": True}, "penalised"),
        (3, {"distinct": True}, "graph"),
        (3, {"distinct": True, "disjoint": True}, "graph"),
        (3, {"disjoint": True}, "penalised"),
        (3, {"node_strata": b""}, "strata"),
        (3, {"node_strata": b"", "distinct": True}, "penalised"),
    ],
)
def test_the_first_plan_that_fits_is_taken(digraph, version, asked, expected):
    chosen = plan_class_for(terms(digraph, "degs", Constraints(**asked), version), "shuffle")
    assert chosen.name == expected


@pytest.mark.parametrize("distinct", [False, True])
def test_strata_are_not_drawn_under_joint(digraph, distinct):
    asked = Constraints(node_strata=b"", distinct=distinct)
    with pytest.raises(nd.InputError, match=r"honours node_strata.* under model 'joint'"):
        plan_class_for(terms(digraph, "joint", asked), "shuffle")


def test_there_are_rules_for_each_version():
    assert [*streams.RULES] == [*range(1, STREAM_VERSION + 1)]


def test_a_later_version_leaves_the_graphs_of_this_one_alone(monkeypatch):
    def drawn(version):
        plan = plan_for(
            INPUTS["triangles"](), "degs", "shuffle", version, Constraints(distinct=True)
        )
        return np.hstack(draw(plan, 2, 3))

    before, later = drawn(3), replace(streams.RULES[3], longest_shuffled=8)
    monkeypatch.setitem(streams.RULES, STREAM_VERSION + 1, later)
    assert np.array_equal(drawn(3), before)
    assert not np.array_equal(drawn(STREAM_VERSION + 1), before)
