"""Affine maps of three dimensions: poses, projections, and the image's motion between them."""

from __future__ import annotations

import math

from mot_tracker.core.copying import Immutable

Vector = tuple[float, float, float]


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


def plus(a: Vector, b: Vector, factor: float = 1.0) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


def unit(a: Vector) -> Vector:
    """All NaN if it has no direction."""
    size = norm(a)
    return scaled(a, 1 / size if size > 0 else math.nan)


class Affine(Immutable):
    """The columns of a 3x4 matrix."""

    def __init__(self, x: Vector, y: Vector, z: Vector, offset: Vector) -> None:
        self.x = x
        self.y = y
        self.z = z
        self.offset = offset

    def apply(self, point: Vector, weight: float = 1.0) -> Vector:
        """`weight` is the fourth, homogeneous coordinate: 0 for a direction."""
        u, v, w = point
        x, y, z, offset = self.x, self.y, self.z, self.offset
        return (
            x[0] * u + y[0] * v + z[0] * w + offset[0] * weight,
            x[1] * u + y[1] * v + z[1] * w + offset[1] * weight,
            x[2] * u + y[2] * v + z[2] * w + offset[2] * weight,
        )

    def after(self, first: Affine) -> Affine:
        return Affine(
            self.apply(first.x, 0.0),
            self.apply(first.y, 0.0),
            self.apply(first.z, 0.0),
            self.apply(first.offset),
        )

    def inverse(self) -> Affine:
        """All NaN if there is none."""
        a, b, c = cross(self.y, self.z), cross(self.z, self.x), cross(self.x, self.y)
        determinant = dot(self.x, a)
        factor = 1 / determinant if determinant != 0 else math.nan
        a, b, c = scaled(a, factor), scaled(b, factor), scaled(c, factor)
        offset = (-dot(a, self.offset), -dot(b, self.offset), -dot(c, self.offset))
        return Affine((a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2]), offset)

    def continued(self, factor: float) -> Affine:
        """A small motion, kept up for `factor` times as long."""
        return Affine(
            plus((1 - factor, 0.0, 0.0), self.x, factor),
            plus((0.0, 1 - factor, 0.0), self.y, factor),
            plus((0.0, 0.0, 1 - factor), self.z, factor),
            scaled(self.offset, factor),
        )

    def largest(self) -> float:
        """A bound on its numbers; NaN if any is."""
        total = dot(self.x, self.x) + dot(self.y, self.y) + dot(self.z, self.z)
        return math.sqrt(total + dot(self.offset, self.offset))


def from_rows(rows: list[list[float]]) -> Affine:
    """From the first three rows of a matrix with three columns or four."""
    a, b, c = rows[0], rows[1], rows[2]
    offset = (a[3], b[3], c[3]) if len(a) > 3 else (0.0, 0.0, 0.0)
    return Affine((a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2]), offset)


def rotation_vector(turn: Affine) -> Vector:
    """The axis of a rotation, as long as its angle."""
    sines = (turn.y[2] - turn.z[1], turn.z[0] - turn.x[2], turn.x[1] - turn.y[0])
    size = norm(sines)
    angle = math.atan2(size, turn.x[0] + turn.y[1] + turn.z[2] - 1)
    return scaled(sines, angle / size if size > 0 else 0.0)


def rigid(turn: Vector, shift: Vector) -> Affine:
    """From a rotation vector, by Rodrigues' formula."""
    x, y, z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    return Affine(_turned(x, turn), _turned(y, turn), _turned(z, turn), shift)


def _turned(a: Vector, turn: Vector) -> Vector:
    angle = norm(turn)
    if not 0 < angle < math.inf:
        return a
    axis = scaled(turn, 1 / angle)
    aside = cross(axis, a)
    return plus(plus(a, aside, math.sin(angle)), cross(axis, aside), 1 - math.cos(angle))


def mahalanobis(off: Vector, covariance: list[float]) -> float:
    """Squared, under a flat 3x3 covariance; infinite if that is singular."""
    c = covariance
    x, y, z = (c[0], c[1], c[2]), (c[3], c[4], c[5]), (c[6], c[7], c[8])
    solved = (dot(off, cross(y, z)), dot(off, cross(z, x)), dot(off, cross(x, y)))
    determinant = dot(x, cross(y, z))
    return dot(off, solved) / determinant if determinant > 0 else math.inf
