"""What a Fusion makes of its sources' lists."""

import numpy as np
import pytest
from sensors import Camera, id_at, listed, stamps

from mot_tracker import Fusion, Places

WEST, SOUTH = Camera(-6, 0, 0), Camera(0, -6, 90)


def test_two_rays_fix_an_object_that_each_places_too_far():
    lists = {n: c.report(0, {1: (0, 0)}, too_far=0.6) for n, c in (("w", WEST), ("s", SOUTH))}
    objects = Fusion().update(0, lists)
    assert objects.sources == ({"w": 1, "s": 1},)
    assert np.linalg.norm(objects.positions[0, :2]) < 0.1
    assert objects.position_covariances[0].diagonal()[:2].max() < 0.15**2


@pytest.mark.parametrize("speed", [0, 1])
def test_a_track_that_repeats_itself_grows_no_surer(speed):
    fusion = Fusion()
    answers = [fusion.update(t, {"w": WEST.report(t, {1: (speed * t, 0)})}) for t in stamps(0, 6)]
    assert all(0.24 < objects.position_covariances[0, 0, 0] < 0.3 for objects in answers)
    assert answers[-1].world_velocities[0, 0] == pytest.approx(speed, abs=0.05)


def test_a_camera_that_drives_past_finds_the_range_of_what_stands():
    fusion = Fusion()
    for t in stamps(0, 4):
        seen = Camera(3 * t - 6, -5, 90, 170).report(t, {1: (0, 0)}, too_far=0.6)
        seen.velocities[:] = 0
        objects = fusion.update(t, {"side": seen})
    assert np.linalg.norm(objects.positions[0, :2]) < 0.35


def test_a_source_that_places_all_too_far_is_corrected_after_the_others_stop():
    fusion = Fusion()
    for t in stamps(0, 22):
        place = (np.cos(t), np.sin(t))
        lists = {"w": WEST.report(t, {1: place}, too_far=0.5)}
        objects = fusion.update(t, lists | ({"s": SOUTH.report(t, {1: place})} if t < 20 else {}))
    assert np.linalg.norm(objects.positions[0, :2] - place) < 0.3


def test_ids_decide_where_two_meet_and_turn_back():
    fusion = Fusion()
    for t in stamps(0, 4):
        off = abs(2 - t) / 2 + 0.02
        objects = fusion.update(t, {"a": listed(t, {"x": (-off, 0), "y": (off, 0)})})
    assert objects.sources == ({"a": "x"}, {"a": "y"}) and objects.ids.tolist() == [1, 2]


@pytest.mark.parametrize("later", [(2, 1), (8, 9), (2, 3)], ids=["swap", "renewal", "reset"])
@pytest.mark.parametrize("is_alone", [True, False])
def test_objects_keep_their_ids_when_a_source_changes_its_own(later, is_alone):
    fusion = Fusion()
    for t in stamps(0, 3):
        places = [(0.5 * t, -1), (0.5 * t - 1, 1)]
        lists = {"w": WEST.report(t, dict(zip((1, 2) if t < 2 else later, places, strict=True)))}
        lists |= {} if is_alone else {"s": SOUTH.report(t, dict(enumerate(places)))}
        objects = fusion.update(t, lists)
        assert [id_at(objects, place) for place in places] == [1, 2] and len(objects) == 2
    assert [ids["w"] for ids in objects.sources] == list(later)


def test_two_objects_merge_when_their_sources_come_to_agree_and_split_when_they_part():
    fusion, ids = Fusion(), {}
    for t in stamps(0, 12):
        gap = max(abs(t - 6) - 2, 0) * 0.7
        ids[t] = fusion.update(t, {"a": listed(t, {1: (0, 0)}), "b": listed(t, {1: (gap, 0)})}).ids
    assert ids[1].tolist() == [1, 2] and ids[7].tolist() == [1]
    assert len(ids[10]) == 2 and 1 in ids[10]


def test_two_that_a_source_has_listed_at_once_stay_two_when_it_loses_one():
    fusion = Fusion()
    for t in stamps(0, 2.2):
        seen = ({1: (0, 0)} if t < 1.5 else {}) | ({2: (-1.1, 0)} if t > 1 else {})
        objects = fusion.update(t, {"w": WEST.report(t, seen), "a": listed(t, {1: (0, 0)})})
    assert objects.sources == ({"a": 1}, {"w": 2})


@pytest.mark.parametrize(("apart", "count"), [(0.1, 1), (0.6, 2)])
def test_an_object_inside_another_is_a_double(apart, count):
    fusion = Fusion()
    for t in stamps(0, 3):
        people = {1: (0, 0), 2: (apart, 0)}
        lists = {"w": WEST.report(t, people), "s": SOUTH.report(t, people)}
        objects = fusion.update(t, lists | {"a": listed(t, {1: (0, 0)})})
    assert len(objects) == count and "a" in objects.sources[0]


def test_a_ghost_is_dropped_only_where_other_cameras_would_see_it():
    fusion, east = Fusion(), Camera(6, 0, 180, 40)
    for t in stamps(0, 3):
        real = {1: (0, -1.5)}
        lists = {"s": SOUTH.report(t, real), "e": east.report(t, real)}
        lists["w"] = WEST.report(t, real | {2: (2, 0.8), 3: (8, 7)})
        objects = fusion.update(t, lists)
    assert [ids["w"] for ids in objects.sources] == [1, 3]


@pytest.mark.parametrize(("screen", "stays"), [((-4, 0), True), ((-4, 1.5), False)])
def test_a_miss_counts_only_if_nothing_hides_the_object(screen, stays):
    fusion = Fusion()
    for t in stamps(0, 5):
        objects = fusion.update(
            t, {"w": WEST.report(t, {1: screen} | ({2: (0, 0)} if t < 4 else {}))}
        )
    assert (2 in objects.ids) == stays and (2 in fusion.hidden().ids) != stays


def test_an_id_crosses_a_blind_gap():
    fusion, cameras, ids, unseen = (
        Fusion(),
        {"r": Camera(0, 0, -37, 60), "l": Camera(0, 0, 37, 60)},
        set(),
        0,
    )
    for t in stamps(0, 6):
        lists = {name: camera.report(t, {name: (5, t - 3)}) for name, camera in cameras.items()}
        ids |= set(fusion.update(t, lists).ids)
        unseen += not any(map(len, lists.values()))
    assert ids == {1} and unseen > 10


def test_a_camera_that_is_turned_by_a_degree_lists_nobody_twice():
    fusion, turn = Fusion(), np.radians(1)
    for t in stamps(0, 3):
        lists = {
            "w": WEST.report(t, {1: (24, t)}),
            "turned": WEST.report(t, {1: (24, t + 30 * turn)}),
        }
        assert len(fusion.update(t, lists)) == 1


def test_a_slow_and_late_source_counts_at_its_own_stamp():
    fusion = Fusion()
    for index, t in enumerate(stamps(0, 5)):
        lists = {"fast": listed(t, {1: (2 * t, 0)})}
        if t > 1 and index % 3 == 0:
            lists["late"] = listed(t - 0.4, {5: (2 * (t - 0.4), 0)})
        objects = fusion.update(t, lists)
        assert objects.positions[:, 0].tolist() == pytest.approx([2 * t], abs=0.1)
    assert objects.sources == ({"fast": 1, "late": 5},)


def test_lists_out_of_order_or_far_from_now_are_counted_and_change_nothing():
    fusion = Fusion()
    fusion.update(10, {"a": listed(10, {1: (0, 0)})})
    elsewhere = {2: (9, 9)}
    lists = {"a": listed(9.9, elsewhere), "b": listed(5, elsewhere), "c": listed(50, elsewhere)}
    assert fusion.update(10.1, lists).ids.tolist() == [1]
    assert fusion.counts == {"lists_out_of_order": 1, "late_lists": 1, "early_lists": 1}


def test_a_source_that_stops_is_named_and_may_return():
    fusion = Fusion()
    for t in stamps(0, 6):
        lists = {"w": WEST.report(t, {1: (0, t / 2)})}
        lists |= {} if 2 < t < 5 else {"s": SOUTH.report(t, {t > 4: (0, t / 2)})}
        assert fusion.update(t, lists).ids.tolist() == [1]
        assert fusion.silent == (("s",) if 2.55 < t < 5 else ()) or t == 2.5


def test_a_clock_that_goes_back_starts_afresh_with_new_ids():
    fusion = Fusion()
    for t in stamps(100, 101) + stamps(0, 1):
        objects = fusion.update(t, {"a": listed(t, {1: (0, 0)})})
    assert objects.ids.tolist() == [2] and fusion.counts == {"resets": 1}


@pytest.mark.parametrize("seed", range(3))
def test_bare_detections_are_tracked_and_their_clutter_is_not(seed):
    fusion, rng = Fusion(), np.random.default_rng(seed)
    for t in stamps(0, 5):
        places = rng.normal([(t, 0), (5 - t, 1.5)], 0.05).tolist()
        clutter = [rng.uniform(10, 200, 2)] if t else []
        objects = fusion.update(t, {"lidar": listed(t, places + clutter)})
        assert objects.ids.tolist() == [1, 2]
    np.testing.assert_allclose(objects.world_velocities[:, :2], [(1, 0), (-1, 0)], atol=0.5)


def test_other_classes_and_other_floors_stay_apart():
    def one(z, label):
        return Places(0, [(0, 0, z)], ids=[1], labels=[label])

    assert len(Fusion().update(0, {"a": one(1, "person"), "b": one(1, "pedestrian")})) == 1
    assert len(Fusion().update(0, {"a": one(1, "person"), "b": one(1, "car")})) == 2
    assert len(Fusion().update(0, {"a": one(1, "person"), "b": one(6, "person")})) == 2


def test_the_target_is_never_forgotten_nor_taken_by_a_stranger():
    fusion = Fusion()
    for t in stamps(0, 1):
        fusion.update(t, {"a": listed(t, {1: (t, 0), 2: (0, 5)})})
    fusion.lock(1)
    assert fusion.update(1, {}).target == 0
    for t in range(2, 60):
        objects = fusion.update(t, {"a": listed(t, {3: (5, 0)} if t > 50 else {})})
    assert objects.target == -1 and fusion.hidden().ids.tolist() == [1]
    assert np.abs(fusion.hidden().positions).max() < 10
    objects = fusion.update(60, {"a": listed(60, {3: (5, 0), 1: (2, 3)}, ages=[9, 60])})
    assert objects.sources[objects.target] == {"a": 1} and objects.ids[objects.target] == 1
    fusion.lock(None)
    assert fusion.locked is None and fusion.update(60.1, {}).target == -1


@pytest.mark.parametrize(
    ("lost_for", "is_silent", "age"),
    [(2, False, None), (2, True, None), (2, False, 0.1), (8, False, None), (20, True, 0.1)],
)
def test_a_stranger_with_the_targets_old_id_does_not_take_it(lost_for, is_silent, age):
    fusion = Fusion()
    for t in stamps(0, 2):
        fusion.update(t, {"a": listed(t, {1: (0, 0)}, labels="person")})
    fusion.lock(1)
    for t in stamps(2, 2 + lost_for):
        fusion.update(t, {} if is_silent else {"a": listed(t, {})})
    for t in stamps(0, 1):
        now, ages = 2 + lost_for + t, age and [age + t]
        objects = fusion.update(now, {"a": listed(now, {1: (8, 0)}, labels="person", ages=ages)})
        assert objects.ids.tolist() == [2] and objects.target == -1


def test_a_new_track_in_the_next_camera_does_not_move_an_object_to_its_own_range():
    fusion = Fusion()
    for t in stamps(0, 3):
        objects = fusion.update(t, {"w": WEST.report(t, {1: (0.5 * t, 0)})})
    seen = SOUTH.report(3.1, {7: (1.55, 0)}, too_far=0.6)
    seen.ages[:] = 0.1
    objects = fusion.update(3.1, {"w": WEST.report(3.1, {}), "s": seen})
    assert objects.sources == ({"s": 7},)
    assert abs(objects.positions[0, 1]) < 0.2


def coasting_past(south_sees):
    """From 1 s on, the west's track of someone who stands only coasts, and drifts aside."""
    fusion = Fusion()
    for t in stamps(0, 2):
        lost_for = max(t - 1, 0)
        west = WEST.report(t, {1: (0, 0.4 * lost_for), 2: (0, -3)})
        west.covariances[0] *= 1 + lost_for
        west.sizes[1, 2] += t / 100
        south = {"s": SOUTH.report(t, {1: (0, 0)})} if south_sees else {}
        objects = fusion.update(t, {"w": west} | south)
    return objects


def test_a_track_that_coasts_does_not_move_what_another_source_sees():
    objects = coasting_past(south_sees=True)
    row = objects.sources.index({"s": 1})
    assert np.linalg.norm(objects.positions[row, :2]) < 0.2 and len(objects) == 2


def test_a_track_that_coasts_is_believed_where_nothing_else_looks():
    assert coasting_past(south_sees=False).sources == ({"w": 1}, {"w": 2})
