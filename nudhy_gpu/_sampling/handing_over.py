"""Copying batches that were drawn, for a caller to keep or for another process."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._chains.methods import plan_of
from .._core.ensemble import (
    Ensemble,
    Packed,
    Ragged,
    Samples,
    form_of,
    gpu_number_of,
    held_side,
    holds_tables,
    numbers_of,
    recipe_of,
    samples_of,
)
from .._core.forms import all_segments, as_lists, copy_samples
from .._core.hypergraph import side_names, widths_of
from .._core.recipe import Recipe
from .drawing import empty_samples, narrow_segments, weightless_samples


def room_for(recipe: Recipe, numbers: range, threads: int | None) -> Packed:
    if recipe.method == "shuffle":
        return Packed(numbers.start, empty_samples(plan_of(recipe), numbers), threads=threads)
    widths = widths_of(recipe.hypergraph)  # so that no plan is built only to hold samples
    return Packed(numbers.start, [np.empty((len(numbers), width), np.int32) for width in widths])


def in_smallest_form(batch: Ensemble) -> Ensemble:
    """A few samples fill so little of a block of bitsets that their lists may be smaller."""
    held = samples_of(batch)
    if not isinstance(held, Packed) or holds_tables(batch):
        return batch
    sides = [
        as_lists(side, held.threads) if side.nbytes > 4 * len(batch) * width else side
        for side, width in zip(held.arrays, widths_of(batch.observed), strict=True)
    ]
    return Ensemble(recipe_of(batch), numbers_of(batch), replace(held, arrays=sides), batch.backend)


def _is_for_keeping(batch: Ensemble) -> bool:
    forms = [form_of(batch, side) for side in side_names(batch.observed)]
    if gpu_number_of(batch) is not None or set(forms) == {np.ndarray}:
        return True
    return forms == [*map(type, weightless_samples(plan_of(recipe_of(batch))))]


def _detached(batch: Ensemble) -> Ensemble:
    """The batch, copied if keeping it would also keep others that were drawn with it."""
    drawn, recipe, numbers = samples_of(batch), recipe_of(batch), numbers_of(batch)
    if isinstance(drawn, Ragged):
        own: Samples = Ragged(numbers.start, [drawn.sides(batch.observed, k) for k in numbers])
    elif not isinstance(drawn, Packed) or (len(drawn) == len(batch) and _is_for_keeping(batch)):
        return batch
    else:
        own = room_for(recipe, numbers, drawn.threads)
        copy_into(own, batch)
    return Ensemble(recipe, numbers, own, batch.backend)


def for_keeping(batch: Ensemble) -> Ensemble:
    return in_smallest_form(_detached(batch))


def for_sending(batch: Ensemble) -> tuple[Any, str]:
    """A batch without its hypergraph, and in as few bytes as its form allows."""
    own = samples_of(_detached(batch))
    if isinstance(own, Packed):
        node_type = np.min_scalar_type(batch.observed.n_nodes)
        return narrow_segments(own.arrays, node_type), batch.backend
    return own, batch.backend


def received(recipe: Recipe, numbers: range, sent: Any, backend: str) -> Ensemble:
    """What `for_sending` made, as a batch again."""
    if isinstance(sent, Ragged):
        return Ensemble(recipe, numbers, sent, backend)
    room = room_for(recipe, numbers, None)
    for target, source in zip(all_segments(room.arrays), sent, strict=True):
        target[...] = source
    return Ensemble(recipe, numbers, room, backend)


def copy_into(room: Packed, batch: Ensemble) -> None:
    """Into the place of its numbers."""
    for number, side in enumerate(side_names(batch.observed)):
        copy_samples(held_side(batch, side), room.held(number, numbers_of(batch)), room.threads)
