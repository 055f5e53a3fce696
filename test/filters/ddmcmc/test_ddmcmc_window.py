"""The filter as a whole: online answers, settled answers, and the discs."""

import copy
import pickle

import numpy as np
import pytest
from covers import RATE, box

from mot_tracker import Detections, Tracker
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.evaluation.scenes.discs import discs
from mot_tracker.files.mot_text import MotTable
from mot_tracker.motion.boxes import iou


def track(frames, **settings):
    """The first and the settled answers for frames of boxes; None where no detector ran."""
    tracker = Tracker("ddmcmc", settings={f"ddmcmc.{k}": v for k, v in settings.items()})
    first, settled = [], []
    for index, boxes in enumerate(frames):
        first.append(tracker.update(index / RATE, None if boxes is None else Detections(boxes)))
        settled += tracker.settled
    return first, settled + tracker.flush()


@pytest.mark.parametrize("window", [0.0, 1.0, 60.0])
def test_every_frame_is_settled_once_and_in_order(window):
    frames = [None] + [[box(100 + 2 * t)] if t % 3 == 0 else None for t in range(30)]
    first, settled = track(frames, window=window, moves=30)
    assert [tracks.stamp for tracks in settled] == [tracks.stamp for tracks in first]
    assert [tracks.ids.tolist() for tracks in settled] == [[]] + [[1]] * 30


def test_settled_answers_fill_a_gap_and_reach_back_to_the_first_box():
    truth = [box(100 + 3 * t) for t in range(30)]
    first, settled = track([[b] if t > 1 and not 12 <= t < 20 else [] for t, b in enumerate(truth)])
    assert not len(first[2]) and not len(first[17])
    assert [tracks.ids.tolist() for tracks in settled] == [[]] * 2 + [[1]] * 28
    np.testing.assert_allclose([tracks.xyxy[0] for tracks in settled[2:]], truth[2:], atol=0.5)


def test_a_false_alarm_in_the_first_frame_is_shown_but_not_settled():
    first, settled = track([[box(100), box(300)]] + [[box(100)]] * 10)
    assert first[0].ids.tolist() == [1, 2]
    assert all(tracks.ids.tolist() == [1] for tracks in settled)


def test_a_far_box_after_a_long_gap_is_another_object():
    first, _ = track([[box(100)]] * 20 + [[]] * 15 + [[box(200)]] * 6)
    assert first[-1].ids.tolist() == [2]


def test_the_chain_keeps_two_targets_apart_in_one_box_where_its_greedy_start_cannot():
    truth = [[box(100 + 4 * t, 70 + 2 * t), box(100 + 4 * t, 150 - 2 * t)] for t in range(16)]
    frames = truth[:11] + [[[*upper[:2], *lower[2:]]] for upper, lower in truth[11:]]
    with_chain, without = (track(frames, moves=moves)[0][-1] for moves in (150, 0))
    assert with_chain.ids.tolist() == [1, 2]
    assert iou(with_chain.xyxy, np.array(truth[-1])).diagonal().min() > 0.7
    assert iou(without.xyxy, np.array(truth[-1])).diagonal().min() < 0.6


def test_a_lost_track_does_not_ride_on_its_neighbours_box():
    first, _ = track([[box(160)] + [box(100 + 3 * t)] * (t < 17) for t in range(35)])
    assert first[16].ids.tolist() == [1, 2]
    assert first[-1].ids.tolist() == [1]


def test_spatial_moves_beat_temporal_moves_on_the_discs():
    scores = np.zeros((3, 2))
    for seed, spatial in np.ndindex(scores.shape):
        tracker = Tracker("ddmcmc", settings={"ddmcmc.spatial_moves": bool(spatial)})
        shots, settled = list(make_scene("discs", seed)), []
        for shot in shots:
            tracker.update(shot.stamp, shot.detections, shot.image)
            settled += tracker.settled
        truth = MotTable.from_boxes((shot.truth_ids, shot.truth_xyxy) for shot in shots)
        found = MotTable.from_tracks(settled + tracker.flush())
        scores[seed, spatial] = evaluate(found, truth)["STDA"]
    assert scores[:, 1].mean() > max(scores[:, 0].mean() + 0.08, 0.65)


def test_the_foreground_mask_joins_a_target_that_a_post_cuts_in_two():
    tracker = Tracker("ddmcmc", settings={"detector": "foreground"})
    stripes = np.random.default_rng(0).integers(140, 256, (30, 30, 3), np.uint8)
    for index in range(45):
        image, left = np.full((100, 200, 3), 40, np.uint8), 3 * index - 20
        if index >= 15:
            image[30:60, left : left + 30] = stripes
        image[:, 100:105] = 90
        tracks = tracker.update(index / RATE, None, image)
        if 78 <= left <= 95:
            assert tracks.ids.tolist() == [1]
            assert iou(tracks.xyxy, np.array([[left, 30, left + 30, 60]])) > 0.75


def test_a_copy_goes_on_exactly_like_the_original_and_leaves_it_alone():
    shots = [(s.stamp, s.detections, s.image) for s in discs(np.random.default_rng(1), length=16)]
    original = Tracker("ddmcmc", settings={"ddmcmc.window": 0.6})
    for shot in shots[:9]:
        original.update(*shot)
    twin = copy.deepcopy(original)
    ahead = [twin.update(*shot) for shot in shots[9:]]
    for shot, expected in zip(shots[9:], ahead, strict=True):
        tracks = original.update(*shot)
        np.testing.assert_array_equal(tracks.ids, expected.ids)
        np.testing.assert_array_equal(tracks.xyxy, expected.xyxy)


def test_the_state_does_not_grow_while_tracks_come_and_go():
    tracker, sizes = Tracker("ddmcmc", settings={"ddmcmc.moves": 10}), []
    for index in range(800):
        tracks = tracker.update(index / RATE, Detections([box(100), box(300 * (2 + index // 10))]))
        if index in (99, 799):
            sizes.append(len(pickle.dumps(tracker)))
    assert tracks.ids.tolist() == [1, 81]
    assert sizes[1] < 1.05 * sizes[0]


def test_the_discs_are_cut_up_fused_and_mixed_with_false_alarms():
    cut = fused = false = 0
    sizes = {}
    for shot in make_scene("discs", 0):
        touches = iou(shot.truth_xyxy, shot.detections.xyxy) > 0.1
        cut, fused = cut + (touches.sum(1) > 1).sum(), fused + (touches.sum(0) > 1).sum()
        false += (~touches.any(0)).sum()
        assert len(shot.truth_ids) <= 5
        for id_, (left, _, right, _) in zip(shot.truth_ids, shot.truth_xyxy, strict=True):
            sizes.setdefault(id_, []).append(right - left)
    assert min(cut, fused, false) > 5
    assert len(sizes) > 5
    assert max(map(np.ptp, sizes.values())) > 2
