"""`nudhy test`."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._core.ensemble import Ensemble
from .._core.errors import InputError, whole_number
from .._core.hypergraph import Hypergraph
from .._inference.null_result import columns_of, heading_of, named_entries, table_of
from .._inference.null_test import null_test
from ..analysis._affinity import class_of_each
from ..analysis._engine.declarations import DECLARED, parameters_of, require_kind
from ..io._classes import read_classes
from .inputs import given, listed_nodes, observed_and_samples, sampling_options
from .offered import STATISTICS
from .outputs import check_outputs, save_figure, write_results


def _options(arguments: Namespace, hypergraph: Hypergraph) -> dict[str, Any]:
    """The statistic's arguments. Each flag is for those that have a parameter of its name."""
    name, parameters = arguments.stat, parameters_of(STATISTICS[arguments.stat])
    is_needed = {
        "classes": True,
        "side": hypergraph.directed,
        "nodes": True,
        "kind": arguments.kind is not None,
    }
    for flag, if_taken in is_needed.items():
        if (getattr(arguments, flag) is not None) != (needed := if_taken and flag in parameters):
            raise InputError(f"--stat {name} {'needs' if needed else 'takes no'} --{flag} here")
    options = given(arguments, "side", "kind")
    if "condensed" in parameters:
        options["condensed"] = True
    if "nodes" in parameters:
        options["nodes"] = listed_nodes(hypergraph, arguments.nodes)
    if "classes" in parameters:
        classes = read_classes(arguments.classes, column=arguments.class_column)
        options["classes"] = class_of_each(hypergraph.nodes, classes)
    return options


def _for_each_class(function: Any, groups: list[Any], batch: Ensemble) -> Any:
    rows = [function(batch, group=group).reshape(len(batch), -1) for group in groups]
    return np.concatenate(rows, axis=1)


def _statistic(arguments: Namespace, hypergraph: Hypergraph) -> tuple[Callable[[Any], Any], Any]:
    """A function of batches, and the labels of its values where their shape does not tell."""
    function = STATISTICS[arguments.stat]
    declared = DECLARED[function]
    require_kind(hypergraph, declared.takes, arguments.stat)
    options = _options(arguments, hypergraph)
    statistic = partial(function, **options)
    labels = declared.command_labels and list(declared.command_labels(hypergraph, options))
    if "nodes" in options and len(arguments.nodes) == len(options["nodes"]):
        labels = arguments.nodes  # as they were typed, which may be the names of files
    if "classes" not in options:
        return statistic, labels
    groups = [group for group, _ in Counter(options["classes"]).most_common()]
    for_each = partial(_for_each_class, statistic, groups)
    vars(for_each)["__name__"] = arguments.stat
    return for_each, [f"{group}, {each}" for group in groups for each in labels or ()] or groups


def run(arguments: Namespace) -> None:
    check_outputs(arguments, "csv", "json", "plot")
    top = whole_number("--top", arguments.top, 1)
    hypergraph, ensemble = observed_and_samples(arguments)
    statistic, labels = _statistic(arguments, hypergraph)
    with sampling_options(arguments) as options:
        options |= {"alternative": arguments.alternative, "progress": not arguments.quiet}
        result = null_test(
            hypergraph,
            statistic,
            arguments.n,
            vectorized=True,
            ensemble=ensemble,
            labels=labels,
            atol=arguments.atol,
            **options,
        )
        if arguments.pvalue_max:
            result.adjusted_pvalue("max")
    if given(arguments, "csv", "json"):
        settings = (
            "model",
            "constraints",
            "method",
            "steps",
            "seed",
            "stream_version",
            "n",
            "alternative",
        )
        about = {"statistic": arguments.stat, **{key: getattr(result, key) for key in settings}}
        write_results(
            arguments.csv, arguments.json, about, *named_entries(result), columns_of(result)
        )
    if arguments.plot is not None:
        save_figure(result.plot(top=top).figure, arguments.plot)
    print(f"{arguments.stat}: {heading_of(result)}\n{table_of(result, top)}")
