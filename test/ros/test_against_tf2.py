"""Our transform buffer beside the real tf2_ros, where that is installed."""

import numpy as np
import pytest
from rclpy.time import Time
from scipy.spatial.transform import Rotation

from mot_tracker.ros.conversion import header_at, new_message
from mot_tracker.streams.messages import stamp_of, transform_message
from mot_tracker.streams.transforms import NoTransform, TransformBuffer

ORIGIN = 1_700_000_000 * 10**9
PARENTS = {"odom": "map", "base": "/odom", "neck": "base", "eye": "neck", "arm": "base"}
PARENTS |= {"hand": "arm", "buoy": "sea"}
STATIC = ("eye", "hand")


@pytest.mark.parametrize("seed", range(3))
def test_both_give_the_same_poses_and_refuse_the_same_stamps(seed):
    tf2_ros = pytest.importorskip("tf2_ros")
    rng, theirs, ours = np.random.default_rng(seed), tf2_ros.Buffer(), TransformBuffer()
    for child, parent in PARENTS.items():
        # Up to half a second out of order.
        for tenths in np.arange(30) + rng.uniform(0, 5, 30):
            pose, turn = np.eye(4), Rotation.from_rotvec(rng.normal(0, 1.5, 3))
            pose[:3, :3], pose[:3, 3] = turn.as_matrix(), rng.normal(0, 3, 3)
            header = header_at(ORIGIN + round(tenths * 1e8), child)
            (entry,) = transform_message(new_message, header, parent, pose).transforms
            (theirs.set_transform_static if child in STATIC else theirs.set_transform)(entry, "us")
            ours.add(parent, child, stamp_of(header), pose[:3, 3], turn.as_quat(), child in STATIC)

    answered = 0
    for number in range(400):
        target, source = map(str, rng.choice([*PARENTS, "map"], 2, replace=False))
        nanoseconds = ORIGIN + int(rng.uniform(-0.3, 3.8) * 1e9) if number % 10 else 0
        try:
            found = theirs.lookup_transform(target, source, Time(nanoseconds=nanoseconds)).transform
        except tf2_ros.TransformException:
            with pytest.raises(NoTransform):
                ours.lookup(target, source, nanoseconds * 1e-9)
            continue
        shift, turn = found.translation, found.rotation
        matrix = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).as_matrix()
        expected = np.column_stack([matrix, (shift.x, shift.y, shift.z)])
        # A float holds such a stamp to 0.2 microseconds, and these frames move by metres in 1 ms.
        pose = ours.lookup(target, source, nanoseconds * 1e-9)
        np.testing.assert_allclose(pose[:3], expected, atol=2e-3)
        answered += 1
    assert 150 < answered < 350
