"""Whether an input, a null model and an analysis fit each other."""

from .constraints import is_made_of_links
from .errors import InputError
from .hypergraph import Hypergraph, annotations_of, cached
from .models import KEPT_IN_WORDS, MODELS, Kept, Kind, keeps, kinds_in_words


def kind_of(hypergraph: Hypergraph) -> Kind:
    if annotations_of(hypergraph).table_labels:
        return Kind.COUNTS
    if cached(hypergraph, "is made of links", lambda: is_made_of_links(hypergraph)):
        return Kind.DIGRAPH if hypergraph.directed else Kind.GRAPH
    return Kind.DIRECTED if hypergraph.directed else Kind.UNDIRECTED


def require_model_fits(model: str, hypergraph: Hypergraph) -> None:
    kind, takes = kind_of(hypergraph), MODELS[model].takes
    if kind is Kind.COUNTS and kind not in takes:
        raise InputError(f"a table of counts takes the model degs, not {model!r}")
    if kind not in takes:
        raise InputError(f"model {model!r} needs {kinds_in_words(takes)}")


def require_kept(model: str, needed: Kept, what: str, why: str) -> None:
    if lost := [KEPT_IN_WORDS[margin] for margin in needed if not keeps(model, margin)]:
        fitting = ", ".join(name for name in MODELS if keeps(name, needed))
        raise InputError(
            f"{what} needs a model that keeps {' and '.join(lost)} ({fitting}), not {model!r}: "
            f"{why}"
        )
