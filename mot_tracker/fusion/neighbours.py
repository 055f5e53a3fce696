"""Pairs of places that are near each other, at a cost that is linear in the places."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from mot_tracker.fusion.plane import Gaussian
from mot_tracker.values import Array

_FEW_PAIRS = 400  # for which a search tree costs more than it saves
_MOST_NEIGHBOURS = 12  # of one place, when there are many


def neighbours(first: list[Gaussian], second: list[Gaussian], gate: float) -> list[tuple[int, int]]:
    """The pairs of indices within `gate` squared deviations, in order."""
    if len(first) * len(second) <= _FEW_PAIRS:
        pairs = []
        for row, (x, y, xx, xy, yy) in enumerate(first):
            for column, (u, v, uu, uv, vv) in enumerate(second):
                u, uu = u - x, uu + xx
                if u * u < gate * uu:
                    v, uv, vv = v - y, uv + xy, vv + yy
                    if vv * u * u - 2 * uv * u * v + uu * v * v < gate * (uu * vv - uv * uv):
                        pairs.append((row, column))
        return pairs
    a, b = np.array(first), np.array(second)
    (rows, columns), (more_columns, more_rows) = _nearest(a, b), _nearest(b, a)
    rows, columns = np.append(rows, more_rows), np.append(columns, more_columns)
    (x, y), (xx, xy, yy) = (a[rows, :2] - b[columns, :2]).T, (a[rows, 2:] + b[columns, 2:]).T
    near = yy * x * x - 2 * xy * x * y + xx * y * y < gate * (xx * yy - xy * xy)
    return sorted(set(zip(rows[near].tolist(), columns[near].tolist(), strict=True)))


def _nearest(own: Array, others: Array) -> tuple[Array, Array]:
    count = min(_MOST_NEIGHBOURS, len(others))
    _, found = cKDTree(others[:, :2], balanced_tree=False).query(own[:, :2], count)
    return np.arange(len(own)).repeat(count), found.ravel()
