import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mot_tracker import Tracker, Tracks
from mot_tracker.evaluation.floor_scene import BOARD, CAMERA, FloorScene, relative_errors
from mot_tracker.world.geometry import Camera, GroundSettings, box_rays, place_on_ground
from mot_tracker.world.locator import Locator

CENTRAL = [298, 203, 338, 283]


def tracks_at(stamp, *boxes):
    count = len(boxes)
    ids, xyxy = np.arange(1, count + 1), np.array(boxes, float).reshape(-1, 4)
    spread = np.tile(np.eye(2), (count, 1, 1))
    return Tracks(stamp, ids, xyxy, np.zeros((count, 2)), spread, np.ones(count), ("",) * count)


def wall(metres):
    return np.full((120, 160), metres, np.float32)


@pytest.fixture(scope="module")
def tracked_scene():
    scene, tracker = FloorScene(1), Tracker()
    return scene, [(f, tracker.update(f.stamp, f.detections, f.image)) for f in scene]


@pytest.mark.parametrize("source", ["depth", "ground"])
def test_positions_within_2_and_speeds_within_10_percent(tracked_scene, source):
    scene, frames = tracked_scene
    locator = Locator(scene.ground if source == "ground" else GroundSettings())
    errors = []
    for frame, tracks in frames:
        located = locator.locate(tracks, CAMERA, frame.depth if source == "depth" else None)
        errors += list(relative_errors(frame, tracks, located)) if frame.stamp >= 1 else []
    assert len(errors) > 100
    position, speed = np.percentile(errors, 95, axis=0)
    assert position < 0.02
    assert speed < 0.1
    np.testing.assert_allclose(located.velocities, frame.velocities, atol=0.2)
    np.testing.assert_allclose(located.sizes[:, 1], BOARD[1], rtol=0.12)
    misses = (located.positions - frame.positions)[..., None]
    distances = misses.transpose(0, 2, 1) @ np.linalg.solve(located.covariances, misses)
    assert distances.max() < 11.3  # the 99% point of chi-squared in three dimensions
    assert np.trace(located.covariances, axis1=1, axis2=2).max() < 0.5**2


def test_a_track_coasts_through_a_hole_then_is_left_out():
    locator = Locator(GroundSettings())
    assert len(locator.locate(tracks_at(0, CENTRAL), CAMERA, wall(np.nan))) == 0
    for stamp in np.arange(1, 11) / 10:
        before = locator.locate(tracks_at(stamp, CENTRAL), CAMERA, wall(3 + stamp / 2))
    during = locator.locate(tracks_at(1.4, CENTRAL), CAMERA, wall(np.nan))
    np.testing.assert_allclose(during.positions, [[0, 0, 3.7]], atol=0.02)
    assert during.covariances[0, 2, 2] > 1.2 * before.covariances[0, 2, 2]
    assert len(locator.locate(tracks_at(2.1, CENTRAL), CAMERA, wall(np.nan))) == 0


def test_something_passing_in_front_does_not_take_the_track():
    locator, half_hidden = Locator(GroundSettings()), wall(6)
    half_hidden[:, :80] = 2
    views = [wall(6)] * 5 + [half_hidden] * 10 + [wall(2)] * 2 + [wall(6)]
    for index, depth in enumerate(views):
        located = locator.locate(tracks_at(index / 10, CENTRAL), CAMERA, depth)
        np.testing.assert_allclose(located.positions, [[0, 0, 6]], atol=0.01)


def test_a_loop_starts_afresh():
    locator = Locator(GroundSettings())
    locator.locate(tracks_at(110, CENTRAL), CAMERA, wall(6))
    assert locator.locate(tracks_at(100, CENTRAL), CAMERA, wall(2)).positions[0, 2] == 2


def test_the_ground_fills_holes_but_not_the_sky():
    locator = Locator(GroundSettings(height=1.0))
    boxes = [298, 243, 338, 347], [10, 10, 50, 100], [-9e5, -9e5, 9e5, 243]
    located = locator.locate(tracks_at(0, *boxes), CAMERA, wall(np.nan))
    assert located.ids.tolist() == [1]
    np.testing.assert_allclose(located.positions, [[0, 0.5, 5]], atol=1e-9)
    assert len(locator.locate(tracks_at(0.1), CAMERA, wall(1))) == 0


def test_boxes_on_the_ground_stand_upright():
    ground = GroundSettings(2.0, 0.4, 0.1)
    located = Locator(ground).locate(tracks_at(0, CENTRAL), CAMERA)
    down = Rotation.from_quat(located.orientation).apply([0, 1, 0])
    assert down[0] > 0 and down[2] == pytest.approx(np.sin(0.4))
    foot = located.positions[0] + down * located.sizes[0, 1] / 2
    assert foot @ down == pytest.approx(2.0, abs=0.01)


def test_from_overhead_the_middle_of_a_box_is_on_the_ground():
    centres = np.array([(318, 243), (318, 30), (318, 450), (30, 243), (600, 460)])
    rays = box_rays(CAMERA, np.hstack([centres - 10, centres + 10]))
    positions, _ = place_on_ground(rays, GroundSettings(3.0, np.pi / 2))
    np.testing.assert_allclose(positions, 3 * rays[0], atol=1e-6)


@pytest.mark.parametrize("model", ["plumb_bob", "equidistant"])
def test_distortion_is_undone(model):
    point = np.array([0.4, -0.3])
    radius = np.linalg.norm(point) if model == "plumb_bob" else np.arctan(np.linalg.norm(point))
    bent = point / np.linalg.norm(point) * radius * (1 - 0.2 * radius**2)
    camera = Camera(CAMERA.focal, CAMERA.centre, CAMERA.size, np.array([-0.2, 0, 0, 0]), model)
    rays = camera.rays(bent[None] * camera.focal + camera.centre)
    np.testing.assert_allclose(rays, [[*point, 1]], atol=1e-4)
