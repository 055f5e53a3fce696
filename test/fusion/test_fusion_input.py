"""Bad and extreme input, and long runs."""

import pickle

import numpy as np
import pytest
from sensors import Camera, listed, stamps

from mot_tracker import FieldOfView, Fusion, Places, Tracks, Viewpoint


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Places(np.nan), "stamp must be a finite"),
        (lambda: Places(0, [[1, 2]]), r"positions must have the shape \(places, 3\)"),
        (lambda: Places(0, [[1, 2, 3]], ids=[1, 2]), "1 positions but 2 ids"),
        (lambda: Places(0, [[1, 2, 3]], scores=["high"]), "scores must be an array of numbers"),
        (lambda: Places(0, field_of_view=np.eye(4)), "must be a FieldOfView"),
        (lambda: FieldOfView(np.eye(4), horizontal=90), "horizontal must be an angle"),
        (lambda: FieldOfView(2 * np.eye(4)), "pose must be a rotation"),
        (lambda: Fusion({"fusion.memory": -1}), "fusion.memory"),
        (lambda: Fusion().lock(3), "has the id 3"),
    ],
)
def test_bad_values_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ([(1, 2, 3)], "b: must be Tracks or Places"),
        (Tracks(1, viewpoint=Viewpoint(np.eye(3))), "b: .* no pose"),
    ],
)
def test_a_bad_list_changes_nothing(bad, cause):
    fusion = Fusion()
    fusion.update(0, {"a": listed(0, {1: (0, 0)})})
    before = pickle.dumps(fusion)
    with pytest.raises(ValueError, match=cause):
        fusion.update(1, {"a": listed(1, {2: (3, 3)}), "b": bad})
    assert pickle.dumps(fusion) == before


@pytest.mark.parametrize("seed", range(4))
def test_any_numbers_give_finite_objects_with_distinct_ids(seed):
    rng, fusion, stamp = np.random.default_rng(seed), Fusion(), 1.7e9
    odd = np.array([0, -1, 1e-30, 1e-4, 1e7, 1e300, np.inf, np.nan])

    def numbers(usual):
        return np.where(rng.random(np.shape(usual)) < 0.15, rng.choice(odd, np.shape(usual)), usual)

    for _ in range(150):
        stamp, lists = stamp + rng.choice([0, 1e-4, 0.1, 0.1, 0.1, -0.3, 7]), {}
        for name in rng.choice(list("abc"), rng.integers(4), replace=False).tolist():
            count = rng.integers(5)
            lists[name] = Places(
                stamp - rng.choice([0, 0, 0.01, 0.3]),
                numbers(rng.normal(0, 0.5, (count, 3))),
                ids=rng.choice([None, 1, 2, "x"], count),
                covariances=numbers(np.tile(0.1 * np.eye(3), (count, 1, 1))),
                scores=numbers(rng.random(count)),
                sizes=numbers(np.ones((count, 3))),
                yaws=numbers(np.zeros(count)),
                velocities=numbers(np.zeros((count, 3))),
                velocity_covariances=numbers(np.tile(np.eye(3), (count, 1, 1))),
                field_of_view=FieldOfView(np.eye(4)) if name != "a" else None,
            )
        for objects in (fusion.update(stamp, lists), fusion.hidden()):
            assert len(set(objects.ids)) == len(objects)
            assert np.isfinite([objects.positions, objects.world_velocities]).all()
            assert np.isfinite(objects.scores).all()
            assert (np.linalg.eigvalsh(objects.position_covariances) > 0).all()


def test_memory_stays_flat_as_objects_ids_and_labels_come_and_go():
    fusion, camera, sizes = Fusion({"fusion.memory": 1.0}), Camera(-6, 0, 0), []
    for t in stamps(0, 60):
        name, place = int(t), (int(t) % 7, t % 1)
        lists = {"camera": camera.report(t, {name: place})}
        fusion.update(t, lists | {"other": listed(t, {f"{t}": place}, labels=[f"{name}"])})
        sizes.append(len(pickle.dumps(fusion)))
    assert max(sizes[450:]) < 1.1 * max(sizes[150:300])
