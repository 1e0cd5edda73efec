"""What all figures share."""

from typing import Any

from .._core.errors import optional

NULL_COLOUR, OBSERVED_COLOUR = "#4477aa", "#cc3311"


def new_figure(width: float, height: float, **grid: Any) -> tuple[Any, Any]:
    """The figure and its axes. Sizes are in inches."""
    pyplot = optional("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=(width, height), layout="constrained", **grid)
