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
from .._inference.null_result import NullTestResult, columns_of, heading_of, named_entries, table_of
from .._inference.null_test import null_test
from ..analysis._affinity import class_of_each
from ..analysis._engine.declarations import DECLARED, parameters_of, require_kind
from ..io._classes import read_classes
from ..io._distances import read_distances, read_tree
from .inputs import given, listed_nodes, observed_and_samples, sampling_options
from .offered import STATISTICS
from .outputs import Results, check_outputs, save_figure, write_csv, write_json

_PLAIN_FLAGS = ("side", "kind", "order", "max_size")  # which are passed on as they are
_SETTINGS = (
    "model",
    "constraints",
    "method",
    "steps",
    "seed",
    "stream_version",
    "n",
    "alternative",
)


def _flags_of(name: str, arguments: Namespace, hypergraph: Hypergraph) -> set[str]:
    """Each flag is for the statistics that have a parameter of its name. Among several, --kind is
    for those that have that kind."""
    function, is_alone = STATISTICS[name], len(arguments.stat) == 1
    is_needed = {
        "order": arguments.order is not None,
        "max_size": arguments.max_size is not None,
        "classes": True,
        "side": hypergraph.directed,
        "nodes": True,
        "kind": arguments.kind in DECLARED[function].kinds
        or (is_alone and arguments.kind is not None),
    }
    return {flag for flag in parameters_of(function) if is_needed.get(flag)}


def _require_flags_fit(arguments: Namespace, hypergraph: Hypergraph) -> None:
    names = arguments.stat
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"--stat {name} is given twice")
        require_kind(hypergraph, DECLARED[STATISTICS[name]].takes, name)
    for flag in ("classes", "nodes", *_PLAIN_FLAGS):
        takers = [name for name in names if flag in _flags_of(name, arguments, hypergraph)]
        value, flag = getattr(arguments, flag), flag.replace("_", "-")
        if value is None and takers:
            raise InputError(f"--stat {takers[0]} needs --{flag} here")
        if value is not None and not takers:
            if len(names) == 1:
                raise InputError(f"--stat {names[0]} takes no --{flag} here")
            which = f" {value}" if flag == "kind" else ""
            raise InputError(f"none of {', '.join(names)} takes --{flag}{which} here")


def _distance_parameter(name: str, arguments: Namespace, hypergraph: Hypergraph) -> str | None:
    """That for --tree or --distances, if the statistic needs one under its --kind."""
    kind = given(arguments, *{"kind"} & _flags_of(name, arguments, hypergraph))
    return DECLARED[STATISTICS[name]].under(kind).distance_parameter


def _distances(arguments: Namespace, hypergraph: Hypergraph) -> Any:
    """Read once, for all the statistics."""
    if not (files := given(arguments, "tree", "distances")):
        return None
    ((flag, path),) = files.items()
    if not any(_distance_parameter(name, arguments, hypergraph) for name in arguments.stat):
        takers = "mpd, mntd, faith_pd, and beta_diversity with --kind unifrac or mntd"
        raise InputError(f"--{flag} is for {takers}")
    return read_tree(path) if flag == "tree" else read_distances(path)


def _options(name: str, arguments: Namespace, hypergraph: Hypergraph) -> dict[str, Any]:
    """The statistic's arguments."""
    parameters = parameters_of(STATISTICS[name])
    options = given(arguments, *{*_PLAIN_FLAGS} & _flags_of(name, arguments, hypergraph))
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


def _statistic(
    name: str, arguments: Namespace, hypergraph: Hypergraph, distances: Any
) -> tuple[Callable[[Any], Any], Any]:
    """A function of batches, and the labels of its values where their shape does not tell."""
    function, options = STATISTICS[name], _options(name, arguments, hypergraph)
    declared = DECLARED[function]
    if parameter := _distance_parameter(name, arguments, hypergraph):
        options[parameter] = distances
    statistic = partial(function, **options)
    labels = declared.command_labels and list(declared.command_labels(hypergraph, options))
    if "nodes" in options and len(arguments.nodes) == len(options["nodes"]):
        labels = arguments.nodes  # as they were typed, which may be the names of files
    if "classes" not in options:
        return statistic, labels
    groups = [group for group, _ in Counter(options["classes"]).most_common()]
    for_each = partial(_for_each_class, statistic, groups)
    vars(for_each)["__name__"] = name
    return for_each, [f"{group}, {each}" for group in groups for each in labels or ()] or groups


def _for_a_file(name: str, result: NullTestResult) -> Results:
    about = {"statistic": name, **{key: getattr(result, key) for key in _SETTINGS}}
    return Results(about, *named_entries(result), columns_of(result))


def run(arguments: Namespace) -> None:
    check_outputs(arguments, "csv", "json", "plot")
    top, names = whole_number("--top", arguments.top, 1), arguments.stat
    if arguments.plot is not None and len(names) > 1:
        raise InputError("--plot draws one statistic, so it cannot go with several --stat")
    if arguments.plot is None and arguments.show is not None:
        raise InputError("--show is for --plot")
    hypergraph, ensemble = observed_and_samples(arguments)
    _require_flags_fit(arguments, hypergraph)
    statistics, labels, distances = {}, {}, _distances(arguments, hypergraph)
    for name in names:
        statistics[name], labels[name] = _statistic(name, arguments, hypergraph, distances)
    with sampling_options(arguments) as options:
        options |= {"alternative": arguments.alternative, "progress": not arguments.quiet}
        options |= {"vectorized": True, "ensemble": ensemble, "atol": arguments.atol}
        results = null_test(hypergraph, statistics, arguments.n, labels=labels, **options)
        for result in results.values() if arguments.pvalue_max else ():
            result.adjusted_pvalue("max")
    if given(arguments, "csv", "json"):
        tables = [_for_a_file(name, result) for name, result in results.items()]
        if arguments.csv is not None:
            write_csv(arguments.csv, *tables)
        if arguments.json is not None:
            write_json(arguments.json, *tables)
    if arguments.plot is not None:
        save_figure(results[names[0]].plot(top=top, show=arguments.show).figure, arguments.plot)
    shown = (f"{name}: {heading_of(each)}\n{table_of(each, top)}" for name, each in results.items())
    print("\n\n".join(shown))
