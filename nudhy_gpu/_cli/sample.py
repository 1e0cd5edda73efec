"""`nudhy sample`."""

from argparse import Namespace

from .._core.constraints import model_name
from .._core.hypergraph import Hypergraph, annotations_of
from .._sampling.request import Request
from .._storage.resuming import run_to_disk
from ..io._files import as_path
from ..io._formats.catalogue import ENDINGS
from . import say
from .inputs import read_input, sampling_options

_MARKUP = ("graphml", "gexf", "gml")


def _like_the_input(format: str, hypergraph: Hypergraph) -> str:
    """Its own format, if that can be written, in one file, and can hold the samples."""
    directed, notes = hypergraph.directed, annotations_of(hypergraph)
    if notes.table_labels:
        return "matrix"
    if format == "graph" or (format in _MARKUP and not notes.has_attributes):
        return "tsv"
    if format == "benson":
        return "hyperedges"
    return format if format in (("tsv", "table", "hif") if directed else ENDINGS) else "hif"


def run(arguments: Namespace) -> None:
    output, format = as_path(arguments.output), arguments.to
    hypergraph, found, _ = read_input(arguments)
    if format is None and output.suffix.lower() != ".zarr":
        is_plain_graph = arguments.format == "graph" and found not in _MARKUP
        format = _like_the_input("graph" if is_plain_graph else found, hypergraph)
    with sampling_options(arguments) as options:
        request = Request(hypergraph, arguments.n, **options)
        try:
            report = run_to_disk(request, output, format, arguments.overwrite, not arguments.quiet)
        except KeyboardInterrupt:
            without = ", without --overwrite," if arguments.overwrite else ""
            say(f"finished samples are kept; run the same command{without} to resume")
            raise
    recipe = report.job.recipe
    model = model_name(recipe.model, recipe.constraints.record)
    done = f"{report.drawn:,} {model} samples written to {output}"
    if report.drawn < request.n:
        done += f", which held the other {request.n - report.drawn:,} already"
    backend = f", backend {report.backend}" if report.backend else ""
    print(f"{done} (method {recipe.method}, steps {recipe.steps}, seed {recipe.seed}{backend})")
