"""Upright boards on a floor, seen through the Python interface from a robot with z up."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker import Detections, Tracker, Viewpoint

SIZE, FLOOR, RATE = (640, 480), (0, 0, 1, 0), 10
_OPTICAL = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])


class Board(NamedTuple):
    x: float
    y: float
    width: float = 0.5
    height: float = 1.7
    label: str = "person"
    length: float = 0.0  # along `yaw`; with one it is a solid block, and does not face the camera
    yaw: float = 0.0
    base: float = 0.0  # the z that it stands on


class Sight(NamedTuple):
    """One update: the tracks, and for each board in view its row in them."""

    time: float
    tracks: object
    rows: dict


def pose_at(x=0.0, y=0.0, yaw=0.0, z=1.0, pitch=0.0, roll=0.0):
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_matrix() @ _OPTICAL
    pose[:3, 3] = x, y, z
    return pose


def ramp(t, start, end):
    return (1 - np.cos(np.pi * np.clip((t - start) / (end - start), 0, 1))) / 2


def _centre(board):
    return np.array([board.x, board.y, board.base + board.height / 2])


def _outline(board, eye):
    if board.length:
        corners = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * (board.length, *board[2:4])
        return _centre(board) + Rotation.from_euler("z", board.yaw).apply(corners)
    side = np.cross(_centre(board) - eye, (0, 0, 1))
    half = [side / np.linalg.norm(side) * board.width / 2, (0, 0, board.height / 2)]
    return _centre(board) + np.vstack([half, np.negative(half)])


def _box(board, pose, matrix, fisheye):
    points = (_outline(board, pose[:3, 3]) - pose[:3, 3]) @ pose[:3, :3]
    if points[:, 2].min() < 0.2:
        return None
    pixels = (points / points[:, 2:] @ matrix.T)[:, :2]
    if fisheye:
        flat = (points[:, :2] / points[:, 2:])[:, None]
        pixels = cv2.fisheye.distortPoints(flat, matrix, np.array(fisheye))[:, 0]
    whole = np.r_[pixels.min(0), pixels.max(0)]
    box = np.clip(whole, 0, SIZE * 2)
    return box if (box[2:] - box[:2]).prod() > 0.5 * (whole[2:] - whole[:2]).prod() else None


def watch(
    boards, seconds, robot=lambda t: pose_at(), *, told=None, hide=None, ground=FLOOR,
    ranged=False, fisheye=(), tracker=None, seed=0,
):  # fmt: skip
    """`boards(t)` lists them; `told(t)` is the pose as stated; `hide(t, box)` what shows.

    `ranged` may be a function of the time and the true range, which gives the detector's.
    """
    rng, tracker, sights = np.random.default_rng(seed), tracker or Tracker("kalman"), []
    focal = 220 if fisheye else 420
    matrix = np.array([[focal, 0, 320], [0, focal, 240], [0, 0, 1.0]])
    for t in np.arange(round(seconds * RATE) + 1) / RATE:
        pose, seen = robot(t), []
        for index, board in enumerate(boards(t)):
            if (box := _box(board, pose, matrix, fisheye)) is not None:
                box = hide(t, box) if hide else box
                box += rng.normal(0, 0.02, 4) * np.tile(box[2:] - box[:2], 2)
                z = (_centre(board) - pose[:3, 3]) @ pose[:3, 2]
                z = ranged(t, z) if callable(ranged) else z
                seen.append((index, box, board.label, z * rng.normal(1, 0.01)))
        indices, boxes, labels, ranges = zip(*seen, strict=True) if seen else [()] * 4
        model = "equidistant" if fisheye else "plumb_bob"
        view = Viewpoint(matrix, told(t) if told else pose, SIZE, ground, fisheye, model)
        found = Detections(boxes, labels=labels, ranges=ranges if ranged else None)
        tracks = tracker.update(t, found, viewpoint=view)
        rows = {indices[d]: row for row, d in enumerate(tracks.detection_index) if d >= 0}
        sights.append(Sight(t, tracks, rows))
    return sights


def series(sights, field, board=0, after=0.0):
    """A field of `Tracks` for one board, in each update from `after` on in which it has a track."""
    shown = [s for s in sights if s.time >= after - 1e-9 and board in s.rows]
    return np.array([getattr(s.tracks, field)[s.rows[board]] for s in shown])


def misses(sights, boards, board=0, after=0.0):
    """The errors of its place along the floor, in metres."""
    shown = [s.time for s in sights if s.time >= after - 1e-9 and board in s.rows]
    truth = [boards(t)[board][:2] for t in shown]
    return np.linalg.norm(series(sights, "positions", board, after)[:, :2] - truth, axis=1)


def deviations(sights, boards, board=0, after=0.0):
    """The same, in deviations of its covariance."""
    shown = [s.time for s in sights if s.time >= after - 1e-9 and board in s.rows]
    off = series(sights, "positions", board, after)[:, :2] - [boards(t)[board][:2] for t in shown]
    inverse = np.linalg.inv(series(sights, "position_covariances", board, after)[:, :2, :2])
    return np.sqrt(np.einsum("ni,nij,nj->n", off, inverse, off))


def speeds(sights, board=0, after=0.0):
    return np.linalg.norm(series(sights, "world_velocities", board, after), axis=1)
