"""Where config/world.rviz looks from as it opens, and the frames that suit the markers to that.

It follows the view frame, which has x ahead and z up.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.values import Array, Viewpoint

# Without metres, the image lies flat around this frame's origin.
IMAGE_FRAME, IMAGE_WIDTH = "mot_tracker_image", 10.0

_FOCUS, _DISTANCE, _PITCH, _YAW = (3, -2.1, 0), 15.0, 0.7, 3.4916  # as in that file
_RAISED = 0.2  # of the distance, by which RViz's follower lifts the viewer
# The viewer's pose in the view frame: x right, y up, z out of the screen.
VIEWER = np.eye(4)
VIEWER[:3, :3] = Rotation.from_euler("ZX", (_YAW + np.pi / 2, np.pi / 2 - _PITCH)).as_matrix()
VIEWER[:3, 3] = _FOCUS + VIEWER[:3, :3] @ (0, _RAISED * _DISTANCE, _DISTANCE)

_CENTRING, _PULLED_BACK = np.array([-4.5, 0.5, 0]), 9.0  # m, for a robot that sees all around
_IMAGE_DISTANCE = 1.4  # times its longer side, at which the image fills the view
_USUAL_HEIGHT = 1.0  # m, of a camera whose floor is unknown
_STEEP = 0.3  # cosine of the pitch beyond which the top of the image is ahead


def facing_image(size: tuple[int, int]) -> Array:
    """The view frame's pose in IMAGE_FRAME, from which the viewer sees the image square on."""
    viewer = np.eye(4)
    viewer[2, 3] = _IMAGE_DISTANCE * IMAGE_WIDTH * max(size) / size[0]
    return np.asarray(viewer @ np.linalg.inv(VIEWER))


def below_robot(pose: Array) -> Array:
    """The pose on the floor, at z = 0 of a fixed frame, with the robot's heading."""
    view = np.eye(4)
    view[:3, :3] = Rotation.from_euler("z", np.arctan2(pose[1, 0], pose[0, 0])).as_matrix()
    view[:2, 3] = pose[:2, 3]
    return view


def all_around(floor: Array) -> Array:
    """The view frame's pose from which the viewer also sees what is beside and behind a place."""
    view = floor.copy()
    view[:3, 3] += floor[:3, :3] @ (_CENTRING + _PULLED_BACK * VIEWER[:3, 2])
    return view


def behind_camera(camera: Viewpoint, up: Array) -> Array:
    """The view frame's pose in the camera's fixed frame: on the floor, with its heading."""
    _, down, forward, place = camera.pose[:3].T
    left = np.cross(up, forward)
    if np.linalg.norm(left) < _STEEP:
        left = np.cross(up, -down)
    left /= np.linalg.norm(left)
    height = _USUAL_HEIGHT if camera.ground is None else camera.ground @ camera.pose[:, 3]
    axes = np.column_stack([np.cross(left, up), left, up, place - height * up])
    return np.vstack([axes, (0, 0, 0, 1)])
