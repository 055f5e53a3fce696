"""Gaussians on the ground plane, in plain floats: an object's place or its velocity."""

from __future__ import annotations

from collections.abc import Sequence

Gaussian = tuple[float, float, float, float, float]  # x, y, and the covariance's xx, xy and yy


def product(parts: Sequence[Gaussian]) -> Gaussian:
    """The estimate from independent ones, each weighed by the inverse of its covariance."""
    if len(parts) == 1:
        return parts[0]
    first_x, first_y = parts[0][:2]  # far from the origin, sums of positions would lose digits
    a = b = c = u = v = 0.0
    for x, y, xx, xy, yy in parts:
        scale, x, y = 1 / (xx * yy - xy * xy), x - first_x, y - first_y
        a, b, c = a + scale * yy, b - scale * xy, c + scale * xx
        u, v = u + scale * (yy * x - xy * y), v + scale * (xx * y - xy * x)
    scale = 1 / (a * c - b * b)
    x, y = first_x + scale * (c * u - b * v), first_y + scale * (a * v - b * u)
    return x, y, scale * c, -scale * b, scale * a


def separation(first: Gaussian, second: Gaussian) -> tuple[float, float]:
    """The squared Mahalanobis distance, and the determinant of the summed covariances."""
    x, y = first[0] - second[0], first[1] - second[1]
    xx, xy, yy = first[2] + second[2], first[3] + second[3], first[4] + second[4]
    determinant = xx * yy - xy * xy
    return (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant, determinant


def widened(estimate: Gaussian, variance: float, factor: float = 1.0) -> Gaussian:
    """With its covariance times `factor`, plus `variance` in every direction."""
    x, y, xx, xy, yy = estimate
    return x, y, factor * xx + variance, factor * xy, factor * yy + variance


def stretched(estimate: Gaussian, direction: tuple[float, float], factor: float) -> Gaussian:
    """With its variance in a unit direction times `factor`."""
    (x, y, xx, xy, yy), (u, v) = estimate, direction
    more = (factor - 1) * variance_along(estimate, direction)
    return x, y, xx + more * u * u, xy + more * u * v, yy + more * v * v


def variance_along(estimate: Gaussian, direction: tuple[float, float]) -> float:
    u, v = direction
    return u * u * estimate[2] + 2 * u * v * estimate[3] + v * v * estimate[4]


def carried(place: Gaussian, velocity: Gaussian, gap: float, power: float) -> Gaussian:
    """The place `gap` seconds later. `power` is the acceleration noise, in m^2/s^3."""
    if not gap:
        return place
    (x, y, xx, xy, yy), (u, v, uu, uv, vv) = place, velocity
    noise, squared = power * abs(gap) ** 3 / 3, gap * gap
    xx, xy, yy = xx + squared * uu + noise, xy + squared * uv, yy + squared * vv + noise
    return x + gap * u, y + gap * v, xx, xy, yy
