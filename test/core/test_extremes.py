"""Whatever comes in, the tracker answers with sound tracks, or raises the documented ValueError."""

import contextlib
import os

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mot_tracker import Detections, Tracker, Viewpoint
from mot_tracker.declare import declarations
from mot_tracker.filters import FILTERS
from mot_tracker.settings import TRACKER_GROUPS

SIDES = [0, 1e-9, 1.1e-3, 0.01, 1, 30, 30, 80, 1e4, 9e5, 1e300, -5, np.nan, np.inf]
PLACES = [0, 0, 50, 200, 1e3, -1e3, 9e5, -9e5, 1e300]
SCORES = [0, 1e-300, 0.2, 0.5, 0.9, 0.9, 1, 1, -3, 1e300, np.nan]
RANGES = [np.nan, np.nan, 0, -1, 1e-300, 2e-3, 5, 5, 9e5, 1e300, np.inf]
GAPS = [0, 1e-9, 1e-4, 0.01, 0.03, 0.03, 0.1, 0.1, 0.5, 3, 4.9, 100, 1e7, -0.5, -1e3]
FOCAL_LENGTHS = [500, 500, 500, 1e-300, 1e-3, 1e7, 1e300]
STEPS = [0, 0, 1e-12, 0.01, 0.1, 1, 60, 1e9, 1e300]
NUMERIC = {
    name: setting.range
    for name, setting in declarations(*TRACKER_GROUPS).items()
    if name.startswith(("motion.", "tracks.", "association.")) and setting.kind == "float"
}
SEEDS = int(os.environ.get("EXTREME_SEEDS", 12))


def pick(rng, values, *shape):
    return rng.choice(np.array(values, float), shape)


def stream(rng):
    """A few extreme objects that last, so that tracks on them are confirmed and learn."""
    count = rng.integers(1, 8)
    corners, sides = pick(rng, PLACES, count, 2), pick(rng, SIDES, count, 2)
    scores, ranges = pick(rng, SCORES, count), pick(rng, RANGES, count)
    labels, usual_gap, stamp = rng.choice(["", "a", "b"], count), pick(rng, GAPS[:11]), 0.0
    pose, has_pose, has_images = np.eye(4), *(rng.random(2) < (0.6, 0.25))
    lens = np.diag([*pick(rng, FOCAL_LENGTHS, 1).repeat(2), 1]) + [[0, 0, 40], [0, 0, 30], [0] * 3]
    ground = pick(rng, [0, 1, -1, 1e-300, 1e300], 4) if rng.random() < 0.5 else None
    for _ in range(40):
        stamp += float(usual_gap if rng.random() < 0.8 else pick(rng, GAPS))
        corners = corners + sides * rng.normal(0, pick(rng, [0, 0.02, 0.02, 2]), (count, 2))
        sides = sides * np.exp(rng.normal(0, pick(rng, [0, 0.02, 0.02, 1]), (count, 2)))
        seen = rng.random(count) < 0.85
        found = Detections(np.c_[corners, corners + sides], scores, labels, ranges)[seen]
        pose[:3, 3] += pick(rng, STEPS) * rng.normal(size=3) * (rng.random() < 0.7)
        turn = Rotation.from_rotvec(rng.normal(0, pick(rng, [0, 0.01, 0.01, 0.3, 3]), 3))
        pose[:3, :3] = turn.as_matrix() @ pose[:3, :3]
        viewpoint = None
        with contextlib.suppress(ValueError):
            viewpoint = Viewpoint(lens, pose, ground=ground) if has_pose else None
        image = rng.integers(0, 256, (60, 80, 3), np.uint8) if has_images else None
        yield stamp, found if rng.random() < 0.85 else None, image, viewpoint


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", FILTERS)
def test_extreme_boxes_scores_gaps_poses_and_settings(name):
    shown = 0
    for seed in range(SEEDS * (5 if name in ("kalman", "simm") else 1)):
        rng = np.random.default_rng([seed, len(name)])
        ends = {key: rng.choice(limits) for key, limits in NUMERIC.items() if rng.random() < 0.3}
        tracker = Tracker(name, seed, ends if seed % 3 == 2 else {})
        for update in stream(rng):
            tracks = tracker.update(*update)
            for values in (tracks.xyxy, tracks.velocities, tracks.covariances, tracks.scores):
                assert np.isfinite(values).all(), seed
            assert (tracks.xyxy[:, 2:] > tracks.xyxy[:, :2]).all(), seed
            assert len(set(tracks.ids)) == len(tracks), seed
            shown += len(tracks)
    assert shown > 50
