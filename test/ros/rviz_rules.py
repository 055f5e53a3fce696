"""What RViz accepts of markers, and where its views put them on the screen."""

import numpy as np
import yaml
from visualization_msgs.msg import Marker

from tools.ros_processes import ROOT

PANE = np.array([755, 809])  # px of the 3D view in the shipped window
_FOCAL = PANE[1] / 2 / np.tan(np.radians(45) / 2)
_POINTS_EACH = {Marker.LINE_LIST: 2, Marker.TRIANGLE_LIST: 3}


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def on_show(arrays, fixed_frame):
    """Check the arrays against RViz's rules, and return the markers left, by (ns, id)."""
    shown = {}
    for markers in (message.markers for message in arrays):
        keys = [(marker.ns, marker.id) for marker in markers]
        assert len(set(keys)) == len(keys)  # DELETEALL counts here too
        for key, marker in zip(keys, markers, strict=True):
            if marker.action == Marker.DELETEALL:
                shown = {k: m for k, m in shown.items() if marker.ns and k[0] != marker.ns}
                continue
            assert marker.header.frame_id == fixed_frame
            vectors, turn = (
                (marker.pose.position, marker.scale, *marker.points),
                marker.pose.orientation,
            )
            assert np.isfinite([xyz(vector) for vector in vectors]).all()
            assert abs(np.linalg.norm([*xyz(turn), turn.w]) - 1) < 1e-6
            assert marker.color.a > 0
            assert marker.lifetime.sec > 0
            if marker.type in _POINTS_EACH:
                assert marker.points and len(marker.points) % _POINTS_EACH[marker.type] == 0
                assert len(marker.colors) == len(marker.points)
            if marker.type == Marker.TEXT_VIEW_FACING:
                assert marker.text and marker.scale.z > 0
            else:
                assert (xyz(marker.scale)[: 1 if marker.type == Marker.LINE_LIST else 3] > 0).all()
            shown[key] = marker
    return shown


def on_screen(points, target):
    """Pixels from the middle of world.rviz's opening view, and the pixels in a metre there.

    `target` is the pose of its Target Frame in the frame of the points.
    """
    config = yaml.safe_load((ROOT / "config" / "world.rviz").read_text())
    view = config["Visualization Manager"]["Views"]["Current"]
    yaw, pitch = view["Yaw"], view["Pitch"]
    out = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), np.sin(pitch)])
    right = np.array([-np.sin(yaw), np.cos(yaw), 0])
    eye = [view["Focal Point"][axis] for axis in "XYZ"] + view["Distance"] * out
    eye += 0.2 * view["Distance"] * np.cross(out, right)  # as ThirdPersonFollower does
    seen = (np.atleast_2d(points) - target[:3, 3]) @ target[:3, :3] - eye
    scales = _FOCAL / (seen @ -out)
    return seen @ np.column_stack([right, np.cross(out, right)]) * scales[:, None], scales
