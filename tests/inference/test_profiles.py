"""Results as ratios, profiles and curves; and the warning about merged repeats."""

import json
import pickle
import warnings
from collections import Counter
from functools import partial
from itertools import combinations

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu._cli import main
from nudhy_gpu._inference.corrections import adjusted

from ..helpers import EXAMPLE, random_hypergraph, shared

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
GROUPS = random_hypergraph(30, 200, 5, directed=False).merged()
ARROWS = random_hypergraph(12, 80, 2).merged()
null_test = partial(nd.null_test, n=39, seed=1)


@pytest.fixture
def pyplot():
    pytest.importorskip("matplotlib").use("agg")
    yield (pyplot := pytest.importorskip("matplotlib.pyplot"))
    pyplot.close("all")


def with_values(observed, mean):
    return null_test(GROUPS, lambda h: observed if h == GROUPS else mean)


def test_ratio_and_profile():
    result = with_values([16, 0, 5, 0, 3], [0, 4, 5, 0, 1])
    np.testing.assert_array_equal(result.ratio, [np.inf, 0, 1, np.nan, 3])
    abundance = np.array([0.8, -0.5, 0, 0, 0.25])
    assert result.profile() == pytest.approx(abundance / np.linalg.norm(abundance))
    assert result.profile(0) == pytest.approx(np.array([1, -1, 0, 0, 0.5]) / 1.5)
    assert with_values(3, 2).ratio == 1.5 and with_values([1, 2], [1, 2]).profile().tolist() == [
        0,
        0,
    ]
    with pytest.raises(nd.InputError, match="negative values"):
        with_values([1, 2], [-1, 2]).profile()


def test_the_recorded_profile():
    known = json.loads(shared("higher-order.json").read_text())["profile"]
    assert with_values(known["observed"], known["mean"]).profile() == pytest.approx(
        known["profile"]
    )


def test_a_frame_names_ordered_entries_and_survives_pickling():
    pytest.importorskip("pandas")
    for H, statistic, name, first in [
        (GROUPS, an.intersection_counts, "shared nodes", 0),
        (GROUPS, an.rich_club, "degree", 0),
        (GROUPS, an.edge_motifs, "class", 1),
        (ARROWS, partial(an.reciprocity, kind="weak"), "size", 2),
    ]:
        frame = pickle.loads(pickle.dumps(result := null_test(H, statistic))).to_frame()
        assert (frame.index.name, frame.index[0]) == (name, first)
        np.testing.assert_array_equal(frame["ratio"], result.ratio)
        assert ("profile" in frame) == (statistic is an.edge_motifs)


def test_classes_that_never_occur_cost_no_power():
    result = null_test(ARROWS, an.directed_motifs)
    occurs = (result.statistic > 0) | result.null_distribution.any(axis=0)
    corrected = result.adjusted_pvalue()
    assert 0 < occurs.sum() < 400 and (corrected[~occurs] == 1).all()
    assert corrected[occurs] == pytest.approx(adjusted(result.pvalue[occurs], occurs.sum(), "bh"))


def curves(axes):
    """The samples' mean, and the observed values."""
    return [line.get_xydata().T for line in axes.lines[:2]]


def by_hand(H):
    return an.rich_club(H)


@pytest.mark.parametrize("statistic", [an.rich_club, an.intersection_counts, by_hand])
@pytest.mark.parametrize("keep", [True, False])
def test_every_ordered_entry_is_drawn_in_order(pyplot, statistic, keep):
    result = null_test(GROUPS, statistic, keep_distribution=keep)
    axes = result.plot(top=3)
    (_, mean), (places, observed) = curves(axes)
    assert places.tolist() == [*range(len(result.mean))] and axes.get_xlabel()
    assert np.array_equal(observed, result.statistic) and np.array_equal(mean, result.mean)
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert {*band} == {*np.ravel(result.interval())}


def test_numbers_as_keys_are_sorted_unless_they_are_the_nodes(pyplot):
    axes = null_test(GROUPS, lambda h: Counter(h.degrees()[::-1].tolist())).plot()
    degrees, counts = np.unique(GROUPS.degrees(), return_counts=True)
    assert curves(axes)[1].tolist() == [degrees.tolist(), counts.tolist()]
    axes = null_test(GROUPS, lambda h: dict(enumerate(an.clustering(h)))).plot()
    assert len(axes.get_yticklabels()) == 25


def test_each_scale(pyplot):
    result = null_test(GROUPS, an.motifs)
    wanted = {None: result.profile(), "ratio": result.ratio, "zscore": result.zscore}
    for show, values in (wanted | {"values": result.statistic}).items():
        assert curves(result.plot(show=show))[1][1] == pytest.approx(values)
    with pytest.raises(nd.InputError, match="unknown show"):
        result.plot(show="odds")


def test_motifs_of_three_nodes_get_their_pictures(pyplot):
    graph = nd.Hypergraph.from_graph((np.random.default_rng(0).random((9, 9)) < 0.5) > np.eye(9))
    sparse = random_hypergraph(30, 60, 2).merged()
    arrows = null_test(sparse, an.directed_motifs)
    n_occurring = np.count_nonzero(arrows.statistic + arrows.mean)
    for result, count in [
        (null_test(GROUPS, an.motifs), 6),
        (null_test(graph, an.triad_census), 16),
        (arrows, n_occurring),
        (null_test(GROUPS, partial(an.motifs, order=4)), 0),
    ]:
        (axes := result.plot()).figure.canvas.draw()
        boxes = [each.offsetbox.get_window_extent() for each in axes.artists]
        assert len(boxes) == count and not any(
            a.fully_overlaps(b) for a, b in combinations(boxes, 2)
        )
        assert all(box.y0 >= 0 and box.y1 <= axes.bbox.y0 for box in boxes)
        assert len(curves(axes)[1][0]) == (count or 171)


def test_many_unordered_entries_get_an_overview(pyplot):
    result = null_test(GROUPS, partial(an.cooccurrence, condensed=True))
    overview, rows = (axes := result.plot()).figure.axes
    assert (
        rows is axes and len(rows.get_yticklabels()) == 25 and "435 entries" in overview.get_title()
    )
    assert sum(len(line.get_xdata()) for line in overview.lines) == np.sum(~np.isnan(result.zscore))
    assert len(result.plot(pyplot.subplots()[1]).figure.axes) == 1


def test_the_commands_flags(pyplot, tmp_path, capsys):
    def run(flags):
        code = main(["test", str(EXAMPLE), "-n", "9", *flags.split()])
        return code, "".join(capsys.readouterr())

    code, said = run(
        f"--stat reciprocity --kind weak --max-size 4 --show ratio --plot {tmp_path}/a.png"
    )
    assert code == 0 and "\nsize " in said and (tmp_path / "a.png").exists()
    for flags, message in [
        ("--stat directed_motifs --order 4", "takes no --order"),
        ("--stat pagerank --max-size 4", "takes no --max-size"),
        ("--stat motifs --side source --order 5", "order must be at most 4"),
        ("--stat pagerank --show ratio", "--show is for --plot"),
    ]:
        code, said = run(flags)
        assert code != 0 and message in said


def warnings_of(H, statistic):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = null_test(H, statistic)
    return result, [str(each.message) for each in caught if "repeat" in str(each.message)]


def test_merged_repeats_are_warned_of_and_the_remedy_works():
    teams = [range(first, first + 5) for first in range(0, 40, 5)]
    once = [group for team in teams for group in (*combinations(team, 2), team[:3])]
    log = nd.Hypergraph.from_edges(once * 10, directed=False)
    misleading, (said,) = warnings_of(log, an.motifs)
    assert "792 of the 880 edges" in said and "H.merged()" in said
    right, said = warnings_of(log.merged(), an.motifs)
    assert misleading.zscore[1] < -5 and right.zscore[1] > 5 and not said
    for kind, count in [("projection", 1), ("two_node", 0)]:
        assert len(warnings_of(log, partial(an.clustering, kind=kind))[1]) == count


def test_repeats_on_one_side_get_their_own_remedy():
    H = nd.Hypergraph.from_edges([([k % 3], [k % 2, 2]) for k in range(6)])
    assert not warnings_of(H, an.directed_motifs)[1]
    assert not warnings_of(H, partial(an.motifs, side="source"))[1]  # of single nodes
    assert warnings_of(H, partial(an.edge_motifs, side="source"))[1]
    (said,) = warnings_of(H, partial(an.motifs, side="target"))[1]
    remedy = said.partition("test Hypergraph")[2].partition(", with")[0]
    assert eval(f"nd.Hypergraph{remedy}").edges() == [(0, 2), (2, 1)]
