"""`nudhy diagnose`."""

from argparse import Namespace

from .._inference.diagnosis import diagnose
from .inputs import constraint_options, given, read_input
from .outputs import check_outputs, save_figure


def run(arguments: Namespace) -> None:
    check_outputs(arguments, "plot")
    options = given(arguments, "model", "method", "chains", "max_steps", "seed", "threads")
    diagnosis = diagnose(read_input(arguments)[0], **options, **constraint_options(arguments))
    print(diagnosis)
    if arguments.plot is not None:
        save_figure(diagnosis.plot(), arguments.plot)
