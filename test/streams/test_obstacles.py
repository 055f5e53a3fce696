"""Footprints as points: where they are, when they get there, and how a hidden one grows."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mot_tracker.streams.metric_answer import MetricAnswer
from mot_tracker.streams.metric_tracks import in_fixed_frame, in_optical_frame
from mot_tracker.streams.node_settings import ObstacleSettings
from mot_tracker.streams.obstacles import clearing_points, obstacle_points
from mot_tracker.streams.settings import GroundSettings
from mot_tracker.values import Tracks

NOBODY = in_fixed_frame(Tracks())


def one(place=(5, 1, 0.9), size=(0.6, 0.4, 1.8), velocity=(0, 0, 0), yaw=0.0, deviation=0.3):
    return Tracks(
        ids=np.array([7]),
        scores=np.ones(1),
        labels=("",),
        positions=np.array([place], float),
        sizes=np.array([size], float),
        world_velocities=np.array([velocity], float),
        position_covariances=deviation**2 * np.eye(3)[None],
        yaws=np.array([yaw]),
    )


def points(shown=NOBODY, hidden=NOBODY, unseen=0.0, coasting=(), **settings):
    answer = MetricAnswer(None, shown, hidden, coasting, {7: unseen}, np.zeros(3))
    cloud = obstacle_points(answer, ObstacleSettings(**settings))
    return cloud, np.column_stack([cloud[axis] for axis in "xyz"])


def test_a_standing_object_fills_its_turned_footprint_above_the_floor():
    cloud, xyz = points(in_fixed_frame(one(size=(4, 2, 1.8), yaw=0.5)))
    local = Rotation.from_euler("z", -0.5).apply(xyz - (5, 1, 0))
    np.testing.assert_allclose(
        [local.min(0), local.max(0)], [(-2, -1, 0.3), (2, 1, 0.3)], atol=1e-5
    )
    assert len(cloud) == 41 * 21
    assert {tuple(row) for row in cloud[["id", "ahead", "unseen"]].tolist()} == {(7, 0, 0)}


@pytest.mark.parametrize("velocity", [(1.5, 0, 0), (-1, 0.7, 0), (0, -2, 0)])
def test_each_point_is_covered_at_its_time_and_the_whole_course_has_points(velocity):
    cloud, xyz = points(in_fixed_frame(one(velocity=velocity)), horizon=2.0)
    offsets = np.abs(xyz - (5, 1, 0.3) - np.outer(cloud["ahead"], velocity))[:, :2] / (0.3, 0.2)
    assert offsets.max() < 1.001
    assert offsets[cloud["ahead"] > 0].max(1) == pytest.approx(1, abs=0.001)  # on the leading edge
    assert 1.9 < cloud["ahead"].max() <= 2
    course = (5, 1, 0.3) + np.outer(np.linspace(0, 2, 50), velocity)
    assert np.linalg.norm(course[:, None] - xyz, axis=2).min(1).max() < 0.08


def test_an_unseen_object_grows_with_its_uncertainty_until_it_is_dropped():
    def length(**arguments):
        return np.ptp(points(**arguments)[1][:, 0])

    sure, unsure, far = (in_fixed_frame(one(deviation=d)) for d in (0.2, 0.5, 30))
    assert length(shown=unsure) == pytest.approx(0.6, abs=1e-5)
    assert length(shown=sure, coasting={7}) == pytest.approx(1.0, abs=1e-5)
    assert length(hidden=unsure, unseen=1.5) == pytest.approx(1.6, abs=1e-5)
    assert length(hidden=far, unseen=1.5) == pytest.approx(2.6, abs=1e-5)
    assert set(points(hidden=unsure, unseen=1.5)[0]["unseen"]) == {1.5}
    assert len(points(hidden=unsure, unseen=2.1)[0]) == 0


def test_in_an_optical_frame_the_footprint_is_level():
    tracks = in_optical_frame(one(place=(1, 0.2, 5)), np.zeros(3), GroundSettings())
    _, xyz = points(tracks)
    assert xyz[:, 1] == pytest.approx(0.2 + 0.9 - 0.3)
    assert sorted(np.ptp(xyz, axis=0)) == pytest.approx([0, 0.4, 0.6], abs=1e-5)


@pytest.mark.parametrize("size", [(0, 0, 0), (np.nan,) * 3, (0.02, 0.02, 0.1), (1e4, 3, 4)])
@pytest.mark.parametrize("speed", [0, 40, 1e5, np.nan])
def test_any_object_has_some_points_and_not_too_many(size, speed):
    cloud, xyz = points(in_fixed_frame(one(size=size, velocity=(speed, speed / 3, 0))))
    assert 0 < len(cloud) < 10_000 and np.isfinite(xyz).all() and cloud["ahead"].min() == 0


def test_the_clearing_ring_has_a_ray_for_each_cell_at_20_metres():
    answer = MetricAnswer(None, NOBODY, NOBODY, (), {}, np.array([30.0, -4, 1]))
    ring = clearing_points(answer)
    angles = np.sort(np.arctan2(ring["y"] + 4, ring["x"] - 30))
    assert 20 * np.diff(angles, append=angles[0] + 2 * np.pi).max() < 0.05 / np.sqrt(2)
    assert set(ring["z"]) == {1}
    optical = dataclasses.replace(NOBODY, up=np.array([0.0, -1, 0]))
    assert set(clearing_points(dataclasses.replace(answer, shown=optical))["y"]) == {-4}
