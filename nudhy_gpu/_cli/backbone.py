"""`nudhy backbone`."""

from argparse import Namespace
from itertools import chain

from .._core.errors import InputError, whole_number
from .._inference.backbone import backbone
from .._inference.backbone_result import rows_for_a_file, rows_of, table_of
from .graph_files import nodes_for_a_file, save_graph
from .inputs import given, listed_nodes, observed_and_samples, sampling_options
from .outputs import Results, check_outputs, save_figure, write_csv, write_json

_SETTINGS = ("model", "constraints", "steps", "seed", "n", "alpha", "correction", "alternative")


def run(arguments: Namespace) -> None:
    check_outputs(arguments, "csv", "json", "graph", "plot")
    top = whole_number("--top", arguments.top, 1)
    hypergraph, ensemble = observed_and_samples(arguments)
    if hypergraph.directed != (arguments.side is not None):
        raise InputError(f"backbone {'needs' if hypergraph.directed else 'takes no'} --side here")
    nodes = {} if arguments.graph is None else nodes_for_a_file(hypergraph, arguments.graph)
    with sampling_options(arguments) as options:
        options |= given(arguments, "side", "alpha", "correction", "n", "alternative", "min_degree")
        if arguments.nodes is not None:
            options["nodes"] = [*chain.from_iterable(listed_nodes(hypergraph, arguments.nodes))]
        if arguments.pairs is not None:
            options["pairs"] = listed_nodes(hypergraph, arguments.pairs)
        found = backbone(hypergraph, ensemble=ensemble, progress=not arguments.quiet, **options)
    about = {key: getattr(found, key) for key in _SETTINGS}
    if arguments.csv is not None:
        write_csv(arguments.csv, Results(about, ["node", "other"], *rows_for_a_file(found)))
    if arguments.json is not None:
        pairs, columns = rows_of(found)
        write_json(arguments.json, Results(about, ["node", "other"], lambda: pairs, columns))
    if arguments.graph is not None:
        save_graph(nodes, found.to_networkx().edges(data=True), arguments.graph)
    if arguments.plot is not None:
        save_figure(found.plot().figure, arguments.plot)
    print(table_of(found, top))
