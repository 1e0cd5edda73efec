"""Whether an input, a null model and an analysis fit each other."""

from .constraints import is_made_of_links
from .errors import InputError, warn
from .hypergraph import Hypergraph, annotations_of, cached, sides_of
from .models import (
    ANY_DIRECTED,
    ANY_UNDIRECTED,
    KEPT_IN_WORDS,
    MODELS,
    Kept,
    Kind,
    keeps,
    kinds_in_words,
)
from .pools import Pools
from .recipe import Recipe

_MOST_LEFT_OUT = 0.02  # of a pool, on average


def kind_of(hypergraph: Hypergraph) -> Kind:
    if annotations_of(hypergraph).table_labels:
        return Kind.COUNTS
    if cached(hypergraph, "is made of links", lambda: is_made_of_links(hypergraph)):
        return Kind.DIGRAPH if hypergraph.directed else Kind.GRAPH
    return Kind.DIRECTED if hypergraph.directed else Kind.UNDIRECTED


def is_among(hypergraph: Hypergraph, kinds: Kind) -> bool:
    """This is asked of every sample, so it looks at the edges only where they decide."""
    if annotations_of(hypergraph).table_labels:
        return Kind.COUNTS in kinds
    either = ANY_DIRECTED if hypergraph.directed else ANY_UNDIRECTED
    return either in kinds or kind_of(hypergraph) in kinds


def require_model_fits(model: str, hypergraph: Hypergraph) -> None:
    if is_among(hypergraph, takes := MODELS[model].takes):
        return
    if kind_of(hypergraph) is Kind.COUNTS:
        raise InputError(f"a table of counts takes the model degs, not {model!r}")
    raise InputError(f"model {model!r} needs {kinds_in_words(takes)}")


def _warn_of_thin_pools(recipe: Recipe) -> None:
    pools = Pools.of(recipe.hypergraph, recipe.constraints)
    shares = pools.shares_left_out([side.sizes for side in sides_of(recipe.hypergraph)])
    if n_thin := int((shares > _MOST_LEFT_OUT).sum()):
        warn(
            f"{n_thin:,} of the {len(shares):,} edge strata have few edges for their pools: the "
            "data hold every node of a pool, but a sample leaves out up to about "
            f"{shares.max():.0%}. Edges then seem to overlap too little, and p-values can be too "
            "small. Use larger strata, or the model degs",
            RuntimeWarning,
        )


def warn_unless_exact(recipe: Recipe) -> None:
    model = recipe.model
    if recipe.constraints.edge_strata is not None and not recipe.keeps(Kept.DEGREES):
        _warn_of_thin_pools(recipe)
    if not MODELS[model].is_exact:
        warn(
            f"model {model!r} is fitted to the data, and its samples differ even from data that it "
            "made itself, so its p-values are too often small. Compare its means, and test under "
            "another model",
            RuntimeWarning,
        )


def require_kept(model: str, needed: Kept, what: str, why: str) -> None:
    if lost := [KEPT_IN_WORDS[margin] for margin in needed if not keeps(model, margin)]:
        fitting = ", ".join(name for name in MODELS if keeps(name, needed))
        raise InputError(
            f"{what} needs a model that keeps {' and '.join(lost)} ({fitting}), not {model!r}: "
            f"{why}"
        )
