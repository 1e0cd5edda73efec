"""`nudhy backbone`."""

from argparse import Namespace

from .._core.errors import InputError, whole_number
from .._inference.backbone import backbone
from .._inference.backbone_result import rows_of, table_of
from .inputs import given, observed_and_samples, sampling_options
from .outputs import check_outputs, write_results


def run(arguments: Namespace) -> None:
    check_outputs(arguments, "csv", "json")
    top = whole_number("--top", arguments.top, 1)
    hypergraph, ensemble = observed_and_samples(arguments)
    if hypergraph.directed != (arguments.side is not None):
        raise InputError(f"backbone {'needs' if hypergraph.directed else 'takes no'} --side here")
    with sampling_options(arguments) as options:
        options |= given(arguments, "side", "alpha", "correction", "n")
        found = backbone(hypergraph, ensemble=ensemble, progress=not arguments.quiet, **options)
    about = {
        key: getattr(found, key)
        for key in ("model", "constraints", "steps", "seed", "n", "alpha", "correction")
    }
    write_results(arguments, about, ["node", "other"], *rows_of(found))
    print(table_of(found, top))
