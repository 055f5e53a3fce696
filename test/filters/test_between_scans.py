"""Between a slow detector's scans, the image likelihood goes to the tracks that need it."""

import copy
import itertools

import numpy as np
import pytest

from benchmarks.circling import circling_frames
from mot_tracker import Tracker
from mot_tracker.evaluation.paper_measures import identities_lost
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.filters import FILTERS
from mot_tracker.tracker import hurried


def centres(xyxy):
    return xyxy.reshape(-1, 2, 2).mean(1)


def circle(name, targets):
    """Plain boxes, in which there is no flow. Yields the tracker and its mean error in px."""
    tracker, frames = Tracker(name), itertools.cycle(circling_frames((1280, 720), targets, 60))
    for index, (image, found) in zip(range(90), frames, strict=False):
        tracks = tracker.update(index / 30, None if index % 10 else found, image)
        if index > 30:
            gaps = centres(found.xyxy)[:, None] - centres(tracks.xyxy)
            yield tracker, np.linalg.norm(gaps, axis=2).min(1).mean()


def test_targets_too_plain_for_the_flow_are_followed_round_a_bend():
    errors = [np.mean([error for _, error in circle(name, 6)]) for name in ("simm", "kalman")]
    assert errors[0] < 0.7 * errors[1]


def test_many_such_targets_take_turns():
    counts, ids = [], set()
    for tracker, _ in circle("simm", 12):
        sampled = [
            track.id for track in tracker._filter.tracks if track.sampling.particles is not None
        ]
        counts.append(len(sampled))
        ids.update(sampled)
    assert np.mean(counts) < 6 < len(ids)


def test_look_alikes_that_bounce_between_scans_keep_their_ids():
    kept = 0
    for seed in range(6):
        frames, tracker = list(make_scene("bounce", seed)), Tracker(seed=seed)
        answers = [
            tracker.update(frame.stamp, None if index % 5 else frame.detections, frame.image)
            for index, frame in enumerate(frames)
        ]
        kept += not identities_lost(frames, answers)
    assert kept >= 4


def test_one_scan_that_fails_to_come_is_not_yet_a_detector_that_has_stopped():
    tracker, counts = Tracker(), []
    for index, (image, found) in zip(range(60), circling_frames((640, 360), 3, 90), strict=False):
        tracker.update(index / 30, found if index in (0, 10, 20) else None, image)
        counts.append(sum(track.match.is_image_only for track in tracker._filter.tracks))
    assert (max(counts[20:48]), min(counts[52:])) == (0, 3)


@pytest.mark.parametrize("name", FILTERS)
def test_hurried_updates_among_the_others_lose_no_target(name):
    tracker = Tracker(name)
    for index, (image, found) in zip(range(31), circling_frames((640, 360), 3, 90), strict=False):
        with hurried(tracker, index % 10 in (3, 4, 7)):
            tracks = tracker.update(index / 30, None if index % 10 else found, image)
    assert tracks.ids.tolist() == [1, 2, 3]
    np.testing.assert_allclose(centres(tracks.xyxy), centres(found.xyxy), atol=3)


def test_what_a_copy_learns_of_the_bodies_leaves_the_original_alone():
    frames, answers = list(circling_frames((640, 360), 3, 30)), []
    for is_copied in (False, True):
        tracker = Tracker()
        for index, (image, found) in enumerate(frames):
            if is_copied and index % 10 == 1:
                ahead = copy.deepcopy(tracker)
                for later in range(index, index + 8):
                    ahead.update(later / 30, None, frames[later][0][::-1].copy())
            tracks = tracker.update(index / 30, None if index % 10 else found, image)
        answers.append(tracks.xyxy)
    np.testing.assert_array_equal(*answers)


@pytest.mark.parametrize("is_given", [False, True])
def test_only_tracks_that_no_detector_knows_keep_their_particles_in_a_hurry(is_given):
    (first, found), (second, _) = itertools.islice(circling_frames((640, 360), 3, 90), 2)
    tracker = Tracker()
    tracker.update(0.0, None if is_given else found, first)
    if is_given:
        tracker.follow(found)
    with hurried(tracker, True):
        tracker.update(1 / 30, None, second)
    assert [track.sampling.particles is not None for track in tracker._filter.tracks] == [
        is_given
    ] * 3
