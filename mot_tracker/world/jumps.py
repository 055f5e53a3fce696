"""Notices a pose that no motion explains, as when a robot relocalises."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.values import Array

_NOISE = np.array([0.01, 0.03])  # rad and m
_ACCELERATION = np.array([3.0, 5.0])  # per s^2
_LONGEST_JUMP = 4  # steps; interpolation spreads a jump over those between two transforms


class JumpWatch:
    """Ask `suspect` at each pose, and then tell `accept` whether it was a jump."""

    def __init__(self) -> None:
        self._pose: Array | None = None
        self._rates: Array | None = None  # (2, 3): of turning and of moving, in the camera's frame
        self._jumps = 0

    def suspect(self, pose: Array, gap: float) -> Array | None:
        """The 4x4 move of the fixed frame that would explain the pose, if it needs one."""
        if self._pose is None or self._rates is None:
            return None
        off = np.linalg.norm(self._step_to(pose) - gap * self._rates, axis=1)
        if (off <= _NOISE + _ACCELERATION * gap**2).all():
            return None
        step = np.eye(4)
        step[:3, :3] = Rotation.from_rotvec(gap * self._rates[0]).as_matrix()
        step[:3, 3] = gap * self._rates[1]
        return np.asarray(pose @ np.linalg.inv(self._pose @ step))

    def accept(self, pose: Array, gap: float, jumped: bool) -> None:
        self._jumps = self._jumps + 1 if jumped else 0
        if self._pose is not None and gap > 0 and not 0 < self._jumps <= _LONGEST_JUMP:
            self._rates = self._step_to(pose) / gap
        self._pose = pose

    def _step_to(self, pose: Array) -> Array:
        assert self._pose is not None
        step = np.linalg.solve(self._pose, pose)
        return np.stack([Rotation.from_matrix(step[:3, :3]).as_rotvec(), step[:3, 3]])
