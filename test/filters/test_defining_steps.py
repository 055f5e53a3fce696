"""Each filter's defining step decides its output, in the direction that its paper reports."""

import tracemalloc
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mot_tracker import Detections, Tracker, Viewpoint
from mot_tracker.evaluation import paper_measures as measures
from mot_tracker.evaluation.scenes import SceneFrame, make_scene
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


@pytest.mark.parametrize(("scene", "share"), [("slow_bounce", 0.0), ("slow_cross", 1.0)])
@pytest.mark.slow
def test_a_bounce_needs_simm_s_repulsion_and_a_crossing_its_linear_motion(scene, share):
    mixed = alone = 0
    for seed in range(4):
        frames = list(make_scene(scene, seed))[35:105]
        runs = (paper_tracker("simm", c, seed) for c in ({}, {"simm.repulsive_share": share}))
        lost = [measures.identities_lost(frames, follow(run, frames)) > 0 for run in runs]
        mixed, alone = mixed + lost[0], alone + lost[1]
    assert mixed <= 1 < alone


@cache
def runs_that_part(name):
    """Of ten, each with a scene and a seed of its own."""
    scenes = (list(islice(make_scene("slow_bounce", seed), 35, 105)) for seed in range(10))
    return sum(
        measures.one_track_each(frames[-1], follow(Tracker(name, seed), frames, True)[-1])
        for seed, frames in enumerate(scenes)
    )


@pytest.mark.parametrize("name", ["simm", "mfmc", "dps"])
@pytest.mark.slow
def test_by_default_interaction_keeps_two_tracks_off_one_ball(name):
    assert runs_that_part(name) >= 9 > runs_that_part("independent") + 2


def test_image_and_repulsion_weigh_a_track_that_the_detector_misses():
    first, *middle, last = list(make_scene("slow_bounce", 0))[45:62]
    last = last._replace(detections=Detections(last.truth_xyxy))
    missed, not_asked = (
        follow(
            paper_tracker("simm"), [first, *(f._replace(detections=found) for f in middle), last]
        )[-1]
        for found in (Detections(), None)
    )
    assert len(missed) == 2
    assert missed.xyxy == pytest.approx(not_asked.xyxy)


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
    for seed in range(8):  # unlinked tracks part by luck in most runs
        frames = list(make_scene("bounce", seed))[25:60]
        for competition in apart:
            tracker = paper_tracker("mfmc", {"mfmc.competition": competition}, seed)
            apart[competition] += measures.one_track_each(
                frames[-1], follow(tracker, frames, True)[-1]
            )
    assert apart[0.0] < apart[0.5] == 8


def test_links_are_shown_only_while_tracks_are_close():
    tracker, links = Tracker("mfmc"), []
    for frame in list(make_scene("cross", 0))[15:41]:
        tracks = tracker.update(frame.stamp, frame.detections, frame.image)
        links.append(tracker.explain().links)
    assert not len(links[1])
    assert links[-1][0] == pytest.approx(tracks.xyxy.reshape(2, 2, 2).mean(1))


def test_distribution_shares_out_the_impoverishment():
    frames, distinct = list(make_scene("distracter", 0))[:2], {}
    for sampling in ("partitioned", "distributed"):
        tracker = paper_tracker("dps", {"dps.sampling": sampling})
        follow(tracker, frames, images_only=True)
        distinct[sampling] = np.array(
            [measures.uniqueness(t.sampling.particles.states) for t in tracker._filter.tracks]
        )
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


def meeting(index, turn_back):
    """Two striped figures, alike but for one band, stand in one place and then part."""
    image, apart = BLANK.copy(), 2 * max(abs(index - 15) - 2, 0)
    boxes = np.array([[90 - apart, 30, 110 - apart, 94], [90 + apart, 30, 110 + apart, 94]])
    blobs = boxes if apart > 10 else [[*boxes[0, :2], *boxes[1, 2:]]]
    boxes = boxes if turn_back or index < 15 else boxes[::-1]
    for (left, top, right, _), band in zip(boxes, [(0, 220, 0), (220, 0, 220)], strict=True):
        stripes = np.random.default_rng(0).integers(0, 256, (16, 1, 3))
        stripes[4] = band
        image[top : top + 64, left:right] = stripes.repeat(4, 0)
    return SceneFrame(index / 25, image, Detections(blobs), np.array([1, 2]), boxes)


@pytest.mark.parametrize(
    "changes", [{}, {"cmt.context": 0.0}, {"cmt.contextual_observation": False}]
)
@pytest.mark.slow
def test_only_mutual_information_finds_the_band_that_settles_a_split(changes):
    lost = 0
    for seed, turn_back in enumerate([True, False] * 5):  # a guess is right in half
        frames = [meeting(index, turn_back) for index in range(28)]
        tracker = paper_tracker("cmt", changes | {"detector": "external"}, seed)
        lost += measures.identities_lost(frames, follow(tracker, frames))
    assert bool(lost) == bool(changes)


@pytest.mark.parametrize("seed", range(3))
def test_a_blob_that_held_two_is_not_taken_for_the_size_of_one(seed):
    """Two walk abreast, for a second in one blob. Then the first goes under a bridge."""
    tracker = Tracker("cmt", seed, {"association.merges": False})
    for index in range(70):
        left = 100 + 2 * index
        first, second = [left, 50, min(left + 20, 248), 90], [left - 18, 54, left + 2, 94]
        blobs = [[left - 18, 50, left + 20, 94]] if 25 <= index < 50 else [first, second]
        bystander = [400, 150, 420, 190]  # shows that the bridge is not the image's border
        tracks = tracker.update(index / 25, Detections([*blobs, bystander]))
    assert first[2] - first[0] == 10
    assert np.diff(tracks.xyxy[tracks.detection_index == 0][0, ::2]) == pytest.approx(20, abs=3)


def test_cmt_keeps_balls_that_bounce_within_one_blob():
    scenes = (list(make_scene("bounce", seed))[20:60] for seed in range(10))
    lost = [
        measures.identities_lost(frames, follow(Tracker("cmt", seed), frames)) > 0
        for seed, frames in enumerate(scenes)
    ]
    assert sum(lost) <= 1


def test_a_box_that_always_changes_its_shape_is_not_taken_for_half_hidden():
    tracker, errors = Tracker("cmt"), []
    for index in range(90):
        width = 40 + 16 * np.sin(index / 4)
        box = np.array([100 + index - width / 2, 40, 100 + index + width / 2, 60])
        errors.append(np.abs(tracker.update(index / 30, Detections([box])).xyxy - box).max())
        assert index < 30 or tracker.explain().notes == {1: "normal"}
    assert max(errors[30:]) < 3


def test_a_target_that_the_camera_turns_from_has_not_left():
    tracker, ids = Tracker("cmt"), set()
    intrinsics = np.array([[200.0, 0, 100], [0, 200, 60], [0, 0, 1]])
    for index, yaw in enumerate(np.interp(range(70), [5, 20, 45, 60], [0, 0.9, 0.9, 0])):
        pose = np.eye(4)
        pose[:3, :3] = Rotation.from_euler("y", yaw).as_matrix()
        left, right = np.clip(100 + 200 * np.tan([-0.05 - yaw, 0.05 - yaw]), 0, 200)
        found = Detections([[left, 40, right, 80]] if right - left > 10 else [])
        tracks = tracker.update(index / 25, found, BLANK, viewpoint=Viewpoint(intrinsics, pose))
        ids |= set(tracks.ids)
    assert ids == {1} and len(tracks) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cmt", "dps"])
def test_memory_grows_with_the_boxes_and_not_with_their_pairs(name):
    peaks = []
    for side in (20, 60):
        corners = 30.0 * np.indices((side, side)).reshape(2, -1).T
        tracker = Tracker(name, settings={f"{name}.particles": 4})
        tracemalloc.start()
        for index in range(2):
            tracker.update(index / 25, Detections(np.hstack([corners, corners + 20])))
        peaks.append(tracemalloc.get_traced_memory()[1] / side**2)
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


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
