"""Metres without a pose: by depth and by the ground, relative to the camera."""

import cv2
import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.core.world.lens import Lens
from mot_tracker.evaluation.floor_scene import BOARD, CAMERA, FloorScene, relative_errors
from mot_tracker.streams.calibration import ground_plane
from mot_tracker.streams.metric_tracks import in_optical_frame
from mot_tracker.streams.settings import GroundSettings

CENTRAL = [298, 203, 338, 283]


def wall(metres):
    return np.full((120, 160), metres, np.float32)


def locate(tracker, stamp, *boxes, depth=None, ground=GroundSettings()):  # noqa: B008
    view = CAMERA.viewpoint(None, ground_plane(np.eye(4), ground), depth)
    return tracker.update(stamp, Detections(boxes), viewpoint=view)


@pytest.mark.parametrize("source", ["depth", "ground"])
def test_positions_within_2_and_speeds_within_10_percent(source):
    scene, tracker, errors = FloorScene(1), Tracker(), []
    for frame in scene:
        view = scene.viewpoint(frame, by_depth=source == "depth")
        tracks = tracker.update(frame.stamp, frame.detections, frame.image, view)
        errors += list(relative_errors(frame, tracks)) if frame.stamp >= 1 else []
    assert len(errors) > 100
    position, speed = np.percentile(errors, 95, axis=0)
    assert position < 0.02
    assert speed < 0.1
    np.testing.assert_allclose(tracks.world_velocities, frame.velocities, atol=0.2)
    np.testing.assert_allclose(tracks.sizes[:, 2], BOARD[1], rtol=0.12)
    misses = (tracks.positions - frame.positions)[..., None]
    distances = misses.transpose(0, 2, 1) @ np.linalg.solve(tracks.position_covariances, misses)
    assert distances.max() < 11.3  # the 99% point of chi-squared in three dimensions
    spreads = np.trace(tracks.position_covariances, axis1=1, axis2=2) ** 0.5
    assert spreads.max() < (0.5 if source == "depth" else 0.7)  # the ground's tilt is uncertain


def test_through_a_hole_the_size_that_depth_showed_gives_the_range():
    tracker = Tracker("kalman")
    for t in np.arange(40) / 10:
        z = 3 + t / 2
        box = np.tile(CAMERA.centre, 2) + np.array([-60, -120, 60, 120]) / z
        tracks = locate(tracker, t, box, depth=wall(z if 0 < t < 1.1 else np.nan))
        if t == 0:
            assert np.isnan(tracks.positions).all()
        elif t >= 1:
            np.testing.assert_allclose(tracks.positions, [[0, 0, z]], atol=0.1)


def test_something_passing_in_front_does_not_take_the_track():
    tracker, half_hidden = Tracker("kalman"), wall(6)
    half_hidden[:, :80] = 2
    views = [wall(6)] * 5 + [half_hidden] * 10 + [wall(2)] * 2 + [wall(6)]
    for index, depth in enumerate(views):
        tracks = locate(tracker, index / 10, CENTRAL, depth=depth)
        np.testing.assert_allclose(tracks.positions, [[0, 0, 6]], atol=0.01)


def test_a_loop_starts_afresh():
    tracker = Tracker("kalman")
    locate(tracker, 110, CENTRAL, depth=wall(6))
    assert locate(tracker, 100, CENTRAL, depth=wall(2)).positions[0, 2] == pytest.approx(2, 1e-3)


def test_the_ground_fills_holes_but_not_the_sky():
    boxes = [298, 243, 338, 347], [10, 10, 50, 100], [-9e5, -9e5, 9e5, 243]
    tracks = locate(Tracker("kalman"), 0, *boxes, depth=wall(np.nan), ground=GroundSettings(1.0))
    np.testing.assert_allclose(tracks.positions[0], [0, 0.5, 5], atol=0.01)
    assert np.isnan(tracks.positions[1:]).all()


def test_boxes_on_the_ground_stand_upright():
    ground = GroundSettings(2.0, 0.4, 0.1)
    tracks = locate(Tracker("kalman"), 0, CENTRAL, ground=ground)
    located = in_optical_frame(tracks, np.zeros(3), ground)
    down = located.rotations[0, :, 1]
    assert down[0] > 0 and down[2] == pytest.approx(np.sin(0.4))
    np.testing.assert_allclose(located.up, -down)
    foot = located.positions[0] + down * located.sizes[0, 1] / 2
    assert foot @ down == pytest.approx(2.0, abs=0.01)


def test_from_overhead_the_middle_of_a_box_is_on_the_ground():
    centres = np.array([(318, 243), (318, 30), (318, 450), (30, 243), (600, 460)])
    boxes = np.hstack([centres - 10, centres + 10])
    tracks = locate(Tracker("kalman"), 0, *boxes, ground=GroundSettings(3.0, np.pi / 2))
    rays = np.column_stack([(centres - CAMERA.centre) / CAMERA.focal, np.ones(5)])
    np.testing.assert_allclose(tracks.positions, 3 * rays, atol=0.01)


@pytest.mark.parametrize(
    "terms",
    [
        [-0.2, 0.03, 0, 0],  # the fisheye
        [-0.2, 0.05, 0.002, -0.003, 0.01],
        [0.5, 0.1, 0.001, 0.002, 0, 0.8, 0.2, 0.01, 0.001, 0, -0.002, 0],
    ],
)
def test_the_lens_agrees_with_opencv_both_ways(terms):
    points, zero = np.array([[0.4, -0.3, 1], [-0.7, 0.5, 1], [0, 0, 1]]), np.zeros(3)
    model = cv2.fisheye if len(terms) == 4 else cv2
    pixels = model.projectPoints(points[:, None], zero, zero, CAMERA.matrix, np.array(terms))[0]
    lens = Lens(CAMERA.matrix.tolist(), [float(term) for term in terms], len(terms) == 4)
    for point, pixel in zip(points.tolist(), pixels.reshape(-1, 2).tolist(), strict=True):
        assert lens.pixel(*point[:2]) == pytest.approx(pixel, abs=1e-6)
        assert lens.ray(*pixel) == pytest.approx(point, abs=1e-4)


def test_a_polynomial_that_folds_back_brings_nothing_into_view():
    lens = Lens(CAMERA.matrix.tolist(), [-0.3, 0.0, 0.0, 0.0], False)
    columns = [lens.pixel(a, 0.0)[0] for a in np.linspace(0, 20, 200).tolist()]
    assert (np.diff(columns) > 0).all()
