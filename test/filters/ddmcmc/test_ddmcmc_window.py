"""The filter as a whole: online answers, settled answers, and the discs."""

import copy
import pickle

import numpy as np
import pytest
from covers import RATE, box
from scipy.spatial.transform import Rotation

from mot_tracker import Detections, Tracker, Viewpoint
from mot_tracker.arrays.boxes import iou
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.evaluation.scenes.discs import discs
from mot_tracker.files.mot_text import MotTable


def track(frames, others=None, **settings):
    """The first and the settled answers for frames of boxes; None where no detector ran."""
    own = {f"ddmcmc.{name}": value for name, value in settings.items()}
    tracker = Tracker("ddmcmc", settings=own | (others or {}))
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
    assert first[19].detection_index.tolist() in ([], [-1])
    assert [tracks.ids.tolist() for tracks in settled] == [[]] * 2 + [[1]] * 28
    np.testing.assert_allclose([tracks.xyxy[0] for tracks in settled[2:]], truth[2:], atol=0.5)


def test_a_false_alarm_in_the_first_frame_is_shown_but_not_settled():
    first, settled = track([[box(100), box(300)]] + [[box(100)]] * 10)
    assert first[0].ids.tolist() == [1, 2]
    assert all(tracks.ids.tolist() == [1] for tracks in settled)


def test_a_far_box_after_a_long_gap_is_another_object():
    first, _ = track([[box(100)]] * 20 + [[]] * 15 + [[box(200)]] * 6)
    assert first[-1].ids.tolist() == [2]


def test_the_chain_relinks_a_track_that_its_start_has_broken():
    truth = [box(100 + 3 * t) for t in range(40)]
    frames = [[] if 15 <= t < 20 else [b] for t, b in enumerate(truth)]
    mended, start = (
        track(frames, {"tracks.memory": 0.2, "tracks.long_memory": 0.2}, moves=moves)[1]
        for moves in (150, 0)
    )
    assert start[-1].ids.tolist() == [2]
    assert [tracks.ids.tolist() for tracks in mended] == [[1]] * 40
    np.testing.assert_allclose([tracks.xyxy[0] for tracks in mended], truth, atol=0.5)


def test_the_chain_undoes_a_swap_that_its_start_has_made():
    """A filter with no momentum takes a crossing for a bounce."""
    truth = [[box(200 + 8 * t), box(200 - 8 * t)] for t in np.arange(-12.5, 20)]
    inert = {"motion.damping": 1000, "motion.adaptive": False, "motion.wander": 0.6}
    mended, start = (track(truth, inert, moves=moves, size_noise=0.05)[1] for moves in (150, 0))
    assert start[-1].xyxy[0, 0] < 200
    np.testing.assert_allclose([tracks.xyxy for tracks in mended], truth, atol=1)


def test_tracks_in_one_box_keep_apart_and_all_name_it():
    truth = [[box(100 + 4 * t, 70 + 2 * t), box(100 + 4 * t, 150 - 2 * t)] for t in range(16)]
    frames = truth[:11] + [[[*upper[:2], *lower[2:]]] for upper, lower in truth[11:]]
    for answers in track(frames):
        assert answers[-1].ids.tolist() == [1, 2]
        assert iou(answers[-1].xyxy, np.array(truth[-1])).diagonal().min() > 0.7
        assert answers[-1].detection_index.tolist() == [0, 0]


def test_answers_name_the_rows_and_scores_as_given():
    tracker, first, settled = Tracker("ddmcmc", settings={"ddmcmc.window": 0.5}), [], []
    for t in range(16):
        rows = [([9, 9, 9, 9], 0.9), (box(400), 0.01), (box(100 + t), 0.8), (box(200), 0.95)]
        rows = rows[:2] + rows[3:] if t == 8 else rows[:: 1 if t % 2 else -1]
        found = None if t == 11 else Detections(*zip(*rows, strict=True))
        first.append(tracker.update(t / RATE, found))
        settled += tracker.settled
    for answers in (first, settled + tracker.flush()):
        by_place = [a.detection_index[a.xyxy[:, 0].argsort()].tolist() for a in answers]
        assert by_place[6:8] + by_place[9:12] == [[1, 0], [2, 3], [2, 3], [1, 0], [-1, -1]]
        assert sorted(answers[6].scores) == [0.8, 0.95]
    assert by_place[8] == [-1, 2]


def test_the_chain_starts_from_the_default_filter_and_reports_what_that_learned():
    ours, default = Tracker("ddmcmc", seed=3), Tracker("simm", seed=3)
    for shot in discs(np.random.default_rng(0), length=8):
        ours.update(shot.stamp, shot.detections, shot.image)
        expected = default.update(shot.stamp, shot.detections, shot.image)
        np.testing.assert_array_equal(ours._filter.guide.settled[0].xyxy, expected.xyxy)
    assert ours.learned() == default.learned() != {}


def test_a_gap_is_filled_where_the_shaking_camera_then_saw_the_target():
    lens = np.array([[500.0, 0, 320], [0, 500, 240], [0, 0, 1]])
    tracker, settled, truth = Tracker("ddmcmc"), [], []
    for t in range(24):
        pose = np.eye(4)
        pose[:3, :3] = Rotation.from_euler("y", 0.1 * np.sin(t)).as_matrix()
        x, y, depth = lens @ pose[:3, :3].T @ (0.01 * t, 0, 5)
        truth.append(box(x / depth, y / depth, 30, 30))
        found = Detections([] if 12 <= t < 15 else truth[-1:])
        tracker.update(t / RATE, found, viewpoint=Viewpoint(lens, pose))
        settled += tracker.settled
    settled += tracker.flush()
    assert [tracks.ids.tolist() for tracks in settled] == [[1]] * 24
    np.testing.assert_allclose([tracks.xyxy[0] for tracks in settled], truth, atol=1.5)


def test_the_tracks_memory_decides_how_long_a_gap_an_id_outlasts():
    frames = [[box(100)]] * 10 + [[]] * 25 + [[box(100)]] * 8
    for settings, last_id in (({}, 1), ({"tracks.memory": 1.0, "tracks.long_memory": 1.0}, 2)):
        for answers in track(frames, settings, max_gap=1.0):
            assert answers[-1].ids.tolist() == [last_id]


def test_a_lost_track_does_not_ride_on_its_neighbours_box():
    first, _ = track([[box(160)] + [box(100 + 3 * t)] * (t < 17) for t in range(35)])
    assert first[16].ids.tolist() == [1, 2]
    assert first[-1].ids.tolist() == [1]


@pytest.mark.slow
def test_spatial_moves_beat_temporal_moves_on_the_discs():
    scores = [], []  # one scene's score varies by 0.05, so the bar is held to eight
    for seed, spatial in [*((seed, 0) for seed in range(3)), *((seed, 1) for seed in range(8))]:
        tracker = Tracker("ddmcmc", settings={"ddmcmc.spatial_moves": bool(spatial)})
        shots, settled = list(make_scene("discs", seed)), []
        for shot in shots:
            tracker.update(shot.stamp, shot.detections, shot.image)
            settled += tracker.settled
        truth = MotTable.from_boxes((shot.truth_ids, shot.truth_xyxy) for shot in shots)
        found = MotTable.from_tracks(settled + tracker.flush())
        scores[spatial].append(evaluate(found, truth)["STDA"])
    assert np.mean(scores[1]) > max(np.mean(scores[0]) + 0.08, 0.65)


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
    tracker, sizes = Tracker("ddmcmc", settings={"ddmcmc.moves": 10, "tracks.long_memory": 5}), []
    for index in range(400):
        tracks = tracker.update(index / RATE, Detections([box(100), box(300 * (2 + index // 10))]))
        if index in (149, 399):
            sizes.append(len(pickle.dumps(tracker)))
    assert tracks.ids.tolist() == [1, 41]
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
