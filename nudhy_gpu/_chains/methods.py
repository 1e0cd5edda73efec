"""The choice of a plan, which is built once for each hypergraph."""

from typing import Any

from .._core.constraints import UNCONSTRAINED, Constraints
from .._core.errors import InputError
from .._core.hypergraph import Hypergraph, annotations_of, cached, sides_of, widths_of
from .._core.models import CHAIN_MODELS
from .._core.recipe import STREAM_VERSION, Recipe
from .axes import UNION, is_rigid
from .constrained.blocks import blocks_of
from .constrained.graphs import GraphPlan
from .constrained.penalised import PenalisedPlan
from .constrained.planes import PlanesPlan
from .constrained.redrawn import RedrawnPlan
from .constrained.strata import StrataPlan
from .constrained.typed_lanes import TypedLanePlan
from .old_streams.version_1 import ScalarPlan
from .paper.baselines import RediPlan, SizesPlan
from .paper.metropolis import MetropolisPlan
from .paper.swap import SwapPlan
from .plans import Plan, PlanBase, Terms
from .shuffle.labels import LabelsPlan
from .shuffle.sides import ShufflePlan
from .streams import RULES
from .tables import IndividualsPlan, TablePlan, blocks_of_table

_CONSTRAINED = (GraphPlan, PlanesPlan, TypedLanePlan, RedrawnPlan, PenalisedPlan)
_SHUFFLES = (ScalarPlan, ShufflePlan, StrataPlan, TablePlan, IndividualsPlan, *_CONSTRAINED)
PLANS: dict[str, type[PlanBase]] = {
    plan.name: plan
    for plan in (*_SHUFFLES, SwapPlan, MetropolisPlan, LabelsPlan, SizesPlan, RediPlan)
}


def plan_class_for(terms: Terms, method: str) -> type[PlanBase]:
    """The first of the method's plans that honours every constraint, and suits the input."""
    names = {"shuffle": terms.rules.shuffles, "direct": ("labels", "sizes", "redi")}.get(
        method, (method,)
    )
    for plan in map(PLANS.__getitem__, names):
        if plan.fits(terms):
            return plan
    raise InputError(
        f"no chain of method {method!r} honours {' with '.join(terms.constraints.asked)} under "
        f"model {terms.model!r}, in this stream version"
    )


def terms_of(recipe: Recipe) -> Terms:
    return Terms(recipe.hypergraph, recipe.model, recipe.constraints, RULES[recipe.stream_version])


def built(terms: Terms, method: str) -> Any:
    key = ("plan", terms.model, method, terms.rules, terms.constraints)
    return cached(terms.hypergraph, key, lambda: plan_class_for(terms, method)(terms))


def plan_for(
    hypergraph: Hypergraph,
    model: str,
    method: str,
    stream_version: int = STREAM_VERSION,
    constraints: Constraints = UNCONSTRAINED,
) -> Plan:
    return built(Terms(hypergraph, model, constraints, RULES[stream_version]), method)


def plan_of(recipe: Recipe) -> Plan:
    return built(terms_of(recipe), recipe.method)


def redi_plan_of(recipe: Recipe) -> RediPlan:
    """The plan of a recipe that does not keep the edges."""
    return built(terms_of(recipe), recipe.method)


def rigid_sides(
    hypergraph: Hypergraph, model: str, constraints: Constraints = UNCONSTRAINED
) -> list[bool]:
    """For each side, whether the model and the strata leave it no other state.

    `disjoint` and `distinct` may do so too, which this does not see.
    """
    if annotations_of(hypergraph).table_labels:
        return blocks_of_table(hypergraph, constraints).rigid_sides
    if constraints.stratified:
        return [
            not width or blocks_of(hypergraph, number, constraints).are_rigid
            for number, width in enumerate(widths_of(hypergraph))
        ]
    numbers = range(len(sides_of(hypergraph)))
    return cached(
        hypergraph,
        ("rigid", model),
        lambda: [is_rigid(hypergraph, number, model) for number in numbers],
    )


def has_rigid_union(hypergraph: Hypergraph, model: str, constraints: Constraints) -> bool:
    """Whether, under `disjoint`, every edge must keep its nodes, whatever their sides."""
    if constraints.stratified:
        return blocks_of(hypergraph, UNION, constraints).are_rigid
    return is_rigid(hypergraph, UNION, model)


def has_single_member(
    hypergraph: Hypergraph, model: str, constraints: Constraints = UNCONSTRAINED
) -> bool:
    return model in CHAIN_MODELS and all(rigid_sides(hypergraph, model, constraints))


def steps_taken(recipe: Recipe) -> int:
    """The recipe's steps, or zero where none could change anything."""
    is_single = has_single_member(recipe.hypergraph, recipe.model, recipe.constraints)
    return 0 if is_single else recipe.steps
