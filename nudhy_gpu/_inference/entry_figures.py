"""The figures of a test with several entries: rows, a curve, and an overview."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.side import Array
from .figures import NULL_COLOUR, OBSERVED_COLOUR, finished, new_figure, tick_labels
from .motif_pictures import MOST_PICTURES, draw_pictures, room_for_pictures
from .ordering import Along

Columns = dict[str, Array]
_SAME_SCALE = 5  # the ratio of two entries' spreads, up to which they can share an axis
_MOST_NAMED, _MOST_WITH_BARS = 40, 60  # entries along a curve
_EPSILON = 4.0  # of a plotted profile
_OVERVIEW_HEIGHT = 3.0  # inches


class _Scaled(NamedTuple):
    """Some entries, on the scale that is shown."""

    low: Array
    high: Array
    mean: Array
    observed: Array
    is_significant: Array


def on_profile(values: Array, observed: Array, mean: Array, epsilon: float) -> Array:
    """The abundance that these values would have, over the length of the observed abundances."""
    with np.errstate(all="ignore"):
        own, whole = (
            np.where(each == mean, 0, (each - mean) / (each + mean + epsilon))
            for each in (values, observed)
        )
    return own / (np.sqrt(np.nansum(whole**2)) or 1)


def _scaled(columns: Columns, shown: Any, show: str) -> _Scaled:
    observed, mean = columns["observed"].astype(float), columns["mean"]
    scales: dict[str, Callable[[Array], Array]] = {
        "values": lambda values: values,
        "zscore": lambda values: np.where(values == mean, 0, (values - mean) / columns["std"]),
        "ratio": lambda values: values / mean,
        "profile": lambda values: on_profile(values, observed, mean, _EPSILON),
    }
    with np.errstate(all="ignore"):
        low, high, middle, own = map(
            scales[show], (columns["low"], columns["high"], mean, observed)
        )
    if show == "zscore":  # which knows of ties up to rounding
        own = np.where(observed == mean, 0, columns["zscore"])
    is_significant = columns.get("pvalue_bh", columns["pvalue"]) <= 0.05
    return _Scaled(*(each[shown] for each in (low, high, middle, own, is_significant)))


def _scale_name(show: str, name: str) -> str:
    words = {"values": "{}", "zscore": "z-score of {}", "ratio": "{} / mean of samples"}
    return words.get(show, "abundance profile").format(name)


def _band_label(columns: Columns) -> str:
    return "95% of samples" + "\n(normal approximation)" * ("range_is_approximate" in columns)


def _mark_observed(
    ax: Any, places: Array, scaled: _Scaled, columns: Columns, *, in_rows: bool, size: float = 5
) -> None:
    def plot(at: Array, values: Array, marker: str, **style: Any) -> None:
        ax.plot(
            *((values, at) if in_rows else (at, values)), marker, color=OBSERVED_COLOUR, **style
        )

    level = "corrected (BH) p" if "pvalue_bh" in columns else "p"
    by_place = ax.get_yaxis_transform() if in_rows else ax.get_xaxis_transform()
    for is_significant, sign, fill in [(True, "≤", "full"), (False, ">", "none")]:
        chosen = scaled.is_significant == is_significant
        if (within := chosen & np.isfinite(scaled.observed)).any():
            style = {"ms": size, "fillstyle": fill, "label": f"observed,\n{level} {sign} 0.05"}
            plot(places[within], scaled.observed[within], "o", **style)
        for end, arrow in zip((-np.inf, np.inf), "<>" if in_rows else "v^", strict=True):
            if (beyond := chosen & (scaled.observed == end)).any():
                edge = np.full(beyond.sum(), 0.5 + 0.485 * np.sign(end))
                style = {"transform": by_place, "fillstyle": fill, "label": "off the scale"}
                plot(places[beyond], edge, arrow, **style)


def _scales_differ(spreads: Array, means: Array) -> bool:
    """Whether one axis would hide how far some entry is from its samples."""
    if len(spreads := spreads[spreads > 0]) < 2:
        return False
    reach = np.nanmax(means) - np.nanmin(means)
    return bool(max(spreads.max(), reach / 20) > _SAME_SCALE * spreads.min())


def plot_rows(
    ax: Any,
    names: Sequence[Sequence[Hashable]],
    columns: Columns,
    shown: Array,
    show: str | None,
    axis_names: tuple[str, str],
    title: str,
    above: Callable[[Any], Any] | None,
) -> Any:
    """Each shown entry's observed value, against the range of its samples. `above` draws on axes of
    its own."""
    labels, rows, (across, down) = tick_labels(names), np.arange(len(names)), axis_names
    width = 7.5 + 0.07 * max((len(line) for each in labels for line in each.split("\n")), default=0)
    lines = 1 + max((each.count("\n") for each in labels), default=0)
    height = max(3.5, 1.4 + (0.08 + 0.14 * lines) * len(rows))
    if above is not None:
        heights = [_OVERVIEW_HEIGHT, height]
        upper, ax = new_figure(width, sum(heights), nrows=2, height_ratios=heights)[1]
        above(upper)
    ax = ax or new_figure(width, height)[1]
    if show is None:
        differ = _scales_differ(columns["std"][shown], columns["mean"][shown])
        show = "zscore" if differ else "values"
    scaled = _scaled(columns, shown, show)
    band = {"color": NULL_COLOUR, "linewidth": 3, "alpha": 0.5, "label": _band_label(columns)}
    ax.hlines(rows, scaled.low, scaled.high, **band)
    ax.plot(scaled.mean, rows, "|", color=NULL_COLOUR, label="their mean")
    _mark_observed(ax, rows, scaled, columns, in_rows=True)
    # Without parse_math, a label between dollar signs would be typeset.
    ax.set_yticks(rows, labels, parse_math=False, fontsize="small")
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    ax.set_xlabel(_scale_name(show, across), parse_math=False)
    ax.set_ylabel(down)
    return finished(ax, title)


def _spread_if_wide(set_scale: Callable[..., Any], values: Array) -> None:
    """Counts that span orders of magnitude get a logarithmic axis, which still has a 0."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if len(sizes) and sizes.max() > 100 * max(sizes.min(), 1):
        set_scale("symlog", linthresh=max(10 ** np.floor(np.log10(sizes.min())), 1))


def _name_the_places(ax: Any, along: Along) -> None:
    count, word = len(along.places), along.word
    if along.pictures and count <= MOST_PICTURES:
        draw_pictures(ax, along.pictures, tick_labels([*zip(along.labels or ())]))
    elif along.labels and count <= _MOST_NAMED:
        style = {"rotation": 45, "ha": "right", "parse_math": False, "fontsize": "small"}
        ax.set_xticks(along.places, tick_labels([*zip(along.labels)]), **style)
    elif (along.places == np.rint(along.places)).all():
        ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        if count <= _MOST_NAMED and np.ptp(along.places) < 30:
            ax.set_xticks(along.places)
        word += ", counted from 0" * bool(along.labels)
    ax.set_xlabel(word)


def plot_curve(ax: Any, along: Along, columns: Columns, show: str, name: str, title: str) -> Any:
    """Ordered entries, within the band of their samples."""
    places, scaled, count = along.places, _scaled(columns, along.shown, show), len(along.shown)
    width, below = room_for_pictures(len(along.pictures or ()))
    ax = ax or new_figure(max(7 + 3 * (count > _MOST_WITH_BARS), width) + 2, 3.8 + below)[1]
    band = {"color": NULL_COLOUR, "alpha": 0.3}
    ax.fill_between(places, scaled.low, scaled.high, lw=0, label=_band_label(columns), **band)
    if count <= _MOST_WITH_BARS:  # an entry between two gaps has no area
        ax.vlines(places, scaled.low, scaled.high, linewidth=3, **band)
    marker = "_" if count <= _MOST_WITH_BARS else ""
    ax.plot(places, scaled.mean, color=NULL_COLOUR, linewidth=1, marker=marker, label="their mean")
    ax.plot(places, scaled.observed, color=OBSERVED_COLOUR, linewidth=1)
    size = 5 if count <= _MOST_WITH_BARS else 3
    _mark_observed(ax, places, scaled, columns, in_rows=False, size=size)
    if show != "profile":
        _spread_if_wide(ax.set_yscale, np.r_[scaled.observed, scaled.mean])
    _name_the_places(ax, along)
    ax.set_ylabel(_scale_name(show, name), parse_math=False)
    return finished(ax, title)


def plot_overview(ax: Any, columns: Columns, name: str, title: str) -> Any:
    """Every entry's z-score, against the value that is expected of it."""
    varies = ~np.isnan(columns["zscore"])
    scaled, means = _scaled(columns, varies, "zscore"), columns["mean"][varies]
    ax.axhspan(-1.96, 1.96, color=NULL_COLOUR, alpha=0.3, lw=0, label="z within ±1.96")
    _mark_observed(ax, means, scaled, columns, in_rows=False, size=2.5)
    for line in ax.lines:
        line.set_rasterized(True)
        if line.get_fillstyle() == "none":  # which is hard to see in so small a mark
            line.set_color("#777777")
    _spread_if_wide(ax.set_xscale, means)
    ax.set_xlabel(f"mean {name} in the samples", parse_math=False)
    ax.set_ylabel("z-score")
    higher, lower = (np.sum(scaled.is_significant & (k * scaled.observed > 0)) for k in (1, -1))
    title += f"\nof {len(varies):,} entries, {higher:,} are significantly high and {lower:,} low"
    if not varies.all():
        title += f"; {np.sum(~varies):,} have no z-score"
    return finished(ax, title)
