"""Where config/world.rviz looks from as it opens, and the frames that suit the markers to that.

It follows the view frame, which has x ahead and z up.
"""

import numpy as np

from mot_tracker.values import Array, Viewpoint

# Without metres, the image lies flat around this frame's origin.
IMAGE_FRAME, IMAGE_WIDTH = "mot_tracker_image", 10.0

FOCUS, DISTANCE, PITCH = 6.0, 17.0, 0.6  # m ahead, m from there, and rad down
_SIN, _COS = np.sin(PITCH), np.cos(PITCH)
# The viewer's pose in the view frame: x right, y up, z out of the screen.
VIEWER = np.array(
    [
        [0, _SIN, -_COS, FOCUS - DISTANCE * _COS],
        [-1, 0, 0, 0],
        [0, _COS, _SIN, DISTANCE * _SIN],
        [0, 0, 0, 1],
    ]
)
_IMAGE_DISTANCE = 1.4  # times its longer side, at which the image fills the view
_USUAL_HEIGHT = 1.0  # m, of a camera whose floor is unknown
_STEEP = 0.3  # cosine of the pitch beyond which the top of the image is ahead


def facing_image(size: tuple[int, int]) -> Array:
    """The view frame's pose in IMAGE_FRAME, from which the viewer sees the image square on."""
    viewer = np.eye(4)
    viewer[2, 3] = _IMAGE_DISTANCE * IMAGE_WIDTH * max(size) / size[0]
    return np.asarray(viewer @ np.linalg.inv(VIEWER))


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
