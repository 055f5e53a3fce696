"""Each track's state in metres, through the Python interface."""

import copy
import pickle

import numpy as np
import pytest
from floor import Board, misses, pose_at, ramp, series, speeds, watch

from mot_tracker import Detections, Tracker, Viewpoint
from mot_tracker.filters import FILTERS

K = [[420, 0, 320], [0, 420, 240], [0, 0, 1]]


def standing(*boards):
    return lambda t: boards


@pytest.mark.parametrize("speed", [0, 0.4])
@pytest.mark.parametrize(
    "board",
    [
        Board(5, 0.5, 0.35, 1.1),
        Board(3, -0.4, 0.17, 0.15, "car", 0.4, np.pi / 2),
        Board(4, 0.3, 0.6, 0.8, "crate"),
        Board(8, 1, 1.9, 2.2, "car", 5.2),
    ],
)
def test_a_prior_never_beats_a_flat_floor(board, speed):
    sights = watch(standing(board), 2.5, lambda t: pose_at(speed * t, pitch=0.1))
    assert misses(sights, standing(board), after=2).max() < 0.1 * (board.x - 2.5 * speed)
    assert series(sights, "sizes")[-1, 2] == pytest.approx(board.height, rel=0.2)


@pytest.mark.parametrize(
    ("board", "heights"),
    [
        (Board(6, 1), []),
        (Board(6, 1, label="0"), ["0=person"]),
        (Board(3, 1, 0.3, 0.5, "Traffic_Cone"), ["traffic cone=0.5"]),
        (Board(6, 1, 0.35, 1.1), ["person=1.1"]),
    ],
)
def test_a_known_class_needs_neither_depth_nor_ground(board, heights):
    tracker = Tracker("kalman", settings={"world.heights": heights})
    sights = watch(standing(board), 1, ground=None, tracker=tracker)
    assert misses(sights, standing(board), after=0.5).max() < 0.05 * board.x


@pytest.mark.parametrize("entry", ["person", "=1", "cone=tall", "cone=-1", "cone=nan"])
def test_a_bad_height_is_named(entry):
    with pytest.raises(ValueError, match=f"world.heights .*{entry}"):
        Tracker(settings={"world.heights": [entry]})


def test_an_unknown_object_has_no_metres_until_parallax_gives_them():
    crate = standing(Board(5, 0, 0.8, 1.0, "0"))
    sights = watch(crate, 5, lambda t: pose_at(y=1.5 * ramp(t, 1, 4)), ground=None)
    assert np.isnan(series(sights, "positions")[:10]).all()
    assert misses(sights, crate, after=4).max() < 0.5


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ranged", [False, True])
def test_what_stands_has_no_speed_and_what_starts_is_soon_seen(ranged, seed):
    sights = watch(lambda t: [Board(5, 1 - max(t - 3, 0))], 3.7, ranged=ranged, seed=seed)
    assert not speeds(sights)[10:30].any()
    assert series(sights, "world_velocities")[-1, 1] < -0.5


@pytest.mark.parametrize("way", [-1, 1])
def test_a_start_along_the_ray_is_seen_too(way):
    def walker(t):
        return [Board(5 + way * max(t - 3, 0), 0.3)]

    found = [series(watch(walker, 3.7, seed=s), "world_velocities")[-1, 0] for s in range(5)]
    assert np.median(found) * way > 0.5


def test_a_car_that_keeps_pace_is_no_giant_far_away():
    def ahead(t):
        return [Board(25 + 12 * t, 0, 1.8, 1.55, "car", 4.2)]

    sights = watch(ahead, 12, lambda t: pose_at(12 * t, z=1.6))
    assert misses(sights, ahead, after=2).max() < 3
    assert speeds(sights, after=2).mean() == pytest.approx(12, abs=0.3)


@pytest.mark.parametrize(("speed", "ranges"), [(0.4, range(5, 11)), (0, range(3, 21, 3))])
def test_the_objects_on_the_ground_show_its_tilt(speed, ranges):
    """A camera at rest is trusted more: only a wide span of ranges tells tilt from loose boxes."""
    people = [Board(x, 0.3 * x * y) for x, y in zip(ranges, np.linspace(-1.5, 1.5, 6), strict=True)]
    scene, tracker = standing(Board(8, 0.1, 0.4, 0.6, "crate"), *people), Tracker("kalman")
    # The stated pitch is 1.1 degrees too little, which alone puts the crate 1.6 m off.
    sights = watch(
        scene,
        2,
        lambda t: pose_at(speed * t, pitch=0.1),
        told=lambda t: pose_at(speed * t, pitch=0.08),
        tracker=tracker,
    )
    assert misses(sights, scene, after=1).max() < 0.7
    assert tracker.learned()["slope of the ground ahead"] == pytest.approx(0.02, abs=0.012)


def test_feet_hidden_by_a_desk_move_nobody():
    def walker(t):
        return [Board(5, 2.4 - 0.8 * t)]

    def desk(t, box):
        return box - (0, 0, 0, 0.4 * (box[3] - box[1]) * (2 < t < 4))

    sights = watch(walker, 5, lambda t: pose_at(z=1.4), hide=desk)
    assert misses(sights, walker, after=1).max() < 0.5
    assert np.abs(series(sights, "world_velocities", after=1.5) - (0, -0.8, 0)).max() < 0.4


@pytest.mark.parametrize("seconds", [0.1, 1.0])
def test_a_van_that_hides_one_end_gives_no_speed(seconds):
    car = standing(Board(12, 0, 1.75, 1.55, "car", 4.2, np.pi / 2))

    def van(t, box):
        return box + (0.45 * (box[2] - box[0]) * np.clip((t - 2) / seconds, 0, 1), 0, 0, 0)

    sights = watch(car, 5, lambda t: pose_at(z=1.4), hide=van)
    assert misses(sights, car, after=1).max() < 0.6
    assert speeds(sights, after=1).max() < 0.25


def test_someone_first_seen_without_feet_is_placed_by_the_head():
    near = standing(Board(1.8, 0.2))
    sights = watch(near, 1, lambda t: pose_at(z=0.9, pitch=-0.2))
    assert series(sights, "xyxy")[-1, 3] > 470
    assert misses(sights, near, after=0.5).max() < 0.3


def test_a_fisheye_that_turns_keeps_ids_and_places():
    people = standing(*(Board(4 * np.cos(a), 4 * np.sin(a)) for a in (-0.5, -0.2, 0.3, 0.7, 1.1)))

    def robot(t):
        return pose_at(yaw=1.6 * (ramp(t, 1, 2.5) - ramp(t, 3.5, 5)))

    sights = watch(people, 6, robot, fisheye=(-0.01, 0.003, 0, 0))
    for board in range(5):
        assert len(set(series(sights, "ids", board))) == 1
        assert np.median(misses(sights, people, board)) < 0.2


@pytest.mark.parametrize(("lag", "stated"), [(0.07, 0), (-0.04, 0), (0, 0), (0.07, 0.07)])
def test_a_lag_of_the_stamps_is_learned_or_set_and_is_no_speed(lag, stated):
    def robot(t):
        return pose_at(yaw=0.4 * np.sin(2 * t))

    people, tracker = (
        standing(Board(5, 0.8), Board(6, -1)),
        Tracker(settings={"camera.lag": stated}),
    )
    sights = watch(people, 6, robot, told=lambda t: robot(t + lag), ranged=True, tracker=tracker)
    assert tracker.learned()["camera.lag"] == pytest.approx(lag, abs=0.01)
    assert speeds(sights, after=1 if stated else 4).max() < 0.25


@pytest.mark.parametrize(("memory", "ids"), [(30, 4), (5, 8)])
@pytest.mark.parametrize("ranged", [False, True])
def test_what_stands_is_known_by_its_place_from_the_other_side(ranged, memory, ids):
    cones = standing(*(Board(x, y, 0.3, 0.5, "cone") for x in (3, 4.5) for y in (-1, 1)))

    def robot(t):
        return pose_at(8 * ramp(t, 0, 6), 0, np.pi * ramp(t, 9, 11), z=0.5)

    tracker = Tracker("kalman", settings={"tracks.long_memory": memory})
    sights = watch(cones, 13, robot, ranged=ranged, tracker=tracker)
    names = [set(series(sights, "ids", board)) for board in range(4)]
    assert sum(map(len, names)) == len(set.union(*names)) == ids
    assert (series(sights, "ages")[-1] == pytest.approx(13, abs=0.01)) == (memory == 30)


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_gives_metres_and_ages_and_can_be_copied(name):
    def walker(t):
        return [Board(5, 1 - t)]

    tracker = Tracker(name)
    tracks = watch(walker, 1.5, ranged=True, tracker=tracker)[-1].tracks
    for answer in (tracks, *tracker.flush()[-1:]):
        np.testing.assert_allclose(answer.positions, [[5, -0.5, 0.85]], atol=0.1)
        np.testing.assert_allclose(answer.world_velocities, [[0, -1, 0]], atol=0.2)
        np.testing.assert_allclose(answer.sizes, [[0.5, 0.5, 1.7]], atol=0.1)
        assert np.linalg.eigvalsh(answer.position_covariances).min() > 0
        assert np.linalg.eigvalsh(answer.world_velocity_covariances).min() > 0
        np.testing.assert_allclose([answer.headings, answer.yaws], -np.pi / 2, atol=0.2)
        assert answer.ages == pytest.approx([1.5], abs=0.01)
    view, copies = (
        Viewpoint(K, pose_at()),
        (copy.deepcopy(tracker), pickle.loads(pickle.dumps(tracker))),
    )
    later = [each.update(1.6, viewpoint=view) for each in (tracker, *copies)]
    for tracks in later:
        assert tracks.time_since_detection == pytest.approx([0.1], abs=0.01)
        np.testing.assert_array_equal(tracks.positions, later[0].positions)


def test_without_a_viewpoint_metres_are_nan():
    tracks = Tracker().update(0, Detections([[0, 0, 9, 9]] * 1, labels=["person"]))
    assert tracks.position_covariances.shape == tracks.world_velocity_covariances.shape == (1, 3, 3)
    assert np.isnan(tracks.headings).tolist() == [True]
    assert np.isnan([tracks.positions, tracks.world_velocities, tracks.sizes]).all()
    assert tracks.ages.tolist() == tracks.time_since_detection.tolist() == [0]


def test_a_detectors_position_is_the_centre_wherever_the_box_is():
    tracker = Tracker("kalman")
    for t in np.arange(10) / 10:
        found = Detections([[300, 200, 380, 300]], positions=[[0.6, 0.1, 6]])
        tracks = tracker.update(t, found, viewpoint=Viewpoint(K))
    np.testing.assert_allclose(tracks.positions, [[0.6, 0.1, 6]], atol=0.05)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: Detections([[0, 0, 9, 9]], positions=[[1, 2]]), "positions must"),
        (lambda: Detections([[0, 0, 9, 9]], ranges=[1], positions=[[1, 2, 3]]), "not both"),
        (lambda: Viewpoint(K, distortion=[0.1, 0]), "2 coefficients"),
        (lambda: Viewpoint(K, distortion=[np.nan] * 5), "distortion must be finite"),
        (lambda: Viewpoint(K, depth=np.ones((4, 4), np.uint16)), "depth must"),
    ],
)
def test_bad_input_is_named(make, said):
    with pytest.raises(ValueError, match=said):
        make()


@pytest.mark.parametrize("seed", range(2))
def test_boxes_that_slowly_grow_and_shrink_give_little_speed(seed):
    """Taken at face value, they move at up to 1.8 m/s."""

    def drift(t, box):
        growth = 0.1 * np.sin(1.2 * t) * np.tile(box[2:] - box[:2], 2)
        return box + growth * (-0.5, -0.5, 0.5, 0.5)

    person = standing(Board(15, 1))
    sights = watch(person, 12, lambda t: pose_at(z=1.6), hide=drift, ground=None, seed=seed)
    assert np.quantile(speeds(sights, after=4), 0.9) < 0.75
