"""Each filter's defining step decides its output, in the direction that its paper reports."""

from pathlib import Path

import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.evaluation import paper_measures as measures
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.files.parameters import read_parameters

PAPER = Path(__file__).resolve().parents[2] / "config" / "paper"
BLANK = np.full((120, 200, 3), 90, np.uint8)


def paper_tracker(name, changes=None, seed=0):
    return Tracker(seed=seed, settings=read_parameters(PAPER / f"{name}.yaml") | (changes or {}))


def follow(tracker, frames, images_only=False):
    return [
        tracker.update(
            frame.stamp, None if images_only and index else frame.detections, frame.image
        )
        for index, frame in enumerate(frames)
    ]


@pytest.mark.parametrize("name", ["simm", "mfmc", "cmt", "dps"])
def test_a_paper_file_selects_its_filter(name):
    assert read_parameters(PAPER / f"{name}.yaml")["filter"] == name


def test_without_links_mfmc_is_the_independent_filter():
    frames = list(make_scene("bounce", 0))[30:50]
    unlinked, independent, linked = (
        follow(paper_tracker("mfmc", changes), frames, images_only=True)[-1].xyxy
        for changes in ({"mfmc.competition": 0.0}, {"filter": "independent"}, {})
    )
    assert unlinked == pytest.approx(independent)
    assert linked != pytest.approx(independent)


def test_links_stop_coalescence():
    apart = {0.0: 0, 0.5: 0}
    for seed in range(4):
        frames = list(make_scene("bounce", seed))[25:60]
        for competition in apart:
            tracker = paper_tracker("mfmc", {"mfmc.competition": competition}, seed)
            apart[competition] += measures.one_track_each(
                frames[-1], follow(tracker, frames, True)[-1]
            )
    assert apart[0.0] < apart[0.5] == 4


def test_links_are_shown_only_while_tracks_are_close():
    tracker, links = Tracker("mfmc"), []
    for frame in list(make_scene("cross", 0))[15:41]:
        tracks = tracker.update(frame.stamp, frame.detections, frame.image)
        links.append(tracker.explain().links)
    assert not len(links[1])
    assert links[-1][0] == pytest.approx(tracks.xyxy.reshape(2, 2, 2).mean(1))


def test_distribution_shares_out_the_impoverishment():
    frames, distinct = list(make_scene("distracter", 0))[:2], {}
    for sampling in ("joint", "partitioned", "distributed"):
        tracker = paper_tracker("dps", {"dps.sampling": sampling})
        follow(tracker, frames, images_only=True)
        distinct[sampling] = np.array([measures.uniqueness(s) for s in tracker._filter.states])
    assert (distinct["joint"] == 1).all()
    assert distinct["partitioned"][0] < distinct["distributed"].min()
    assert distinct["partitioned"][-1] == 1 > distinct["distributed"].max()


def test_partitions_locate_seven_objects_better_than_joint_sampling():
    frames, precision = list(make_scene("distracter", 1))[:12], {}
    for sampling in ("joint", "partitioned", "distributed"):
        answers = follow(paper_tracker("dps", {"dps.sampling": sampling}), frames, images_only=True)
        scores = [measures.follow_scores(frames, answers, i).precision for i in range(2, 8)]
        precision[sampling] = np.mean(scores)
    assert precision["joint"] + 0.05 < min(precision["partitioned"], precision["distributed"])


def test_only_tracks_that_interact_share_joint_particles():
    tracker = Tracker("dps")
    tracker.update(0, Detections([[10, 10, 40, 40], [30, 10, 60, 40], [150, 10, 180, 40]]), BLANK)
    tracker.update(0.05, None, BLANK)
    assert tracker.explain().notes == {1: "1 of 2", 2: "1 of 2"}


def test_each_context_lowers_cmt_s_errors():
    frames, errors = list(make_scene("overpass", 100)), []
    for proposal, observation in [(False, False), (True, False), (True, True)]:
        changes = {"cmt.contextual_proposal": proposal, "cmt.contextual_observation": observation}
        tracker = paper_tracker("cmt", changes | {"detector": "external"})
        errors.append(measures.error_rates(frames, follow(tracker, frames)).overall)
    assert errors[0] > errors[1] > errors[2]


def crossing(settings, hidden=()):
    """The notes of each frame while a box crosses the image, and the ids that it was given."""
    tracker, notes, ids = Tracker("cmt", settings=settings), [], set()
    for index in range(55):
        left, right = np.clip([4 * index - 10, 4 * index + 10], 0, 200)
        seen = [] if index in hidden or left == right else [[left, 40, right, 80]]
        ids |= set(tracker.update(index / 25, Detections(seen), BLANK).ids)
        notes += tracker.explain().notes.values()
    return [
        note for note, before in zip(notes, [None, *notes], strict=False) if note != before
    ], ids


def test_a_track_that_vanishes_away_from_the_border_is_merged():
    notes, ids = crossing({}, hidden=range(20, 32))
    assert notes[:5] == ["enter", "normal", "merge", "split", "normal"]
    assert ids == {1}


@pytest.mark.parametrize(
    "settings", [{"cmt.contextual_proposal": False}, {"cmt.zones": [60, 0, 140, 120]}]
)
def test_without_context_or_in_a_zone_it_has_left(settings):
    assert crossing(settings | {"tracks.long_memory": 0}, hidden=range(20, 32))[1] == {1, 2}


@pytest.mark.parametrize("zones", [[0, 0, 10], [10, 0, 5, 10]])
def test_a_malformed_zone_is_refused(zones):
    with pytest.raises(ValueError, match="cmt.zones"):
        Tracker("cmt", settings={"cmt.zones": zones})
