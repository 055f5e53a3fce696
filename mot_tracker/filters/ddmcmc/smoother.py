"""The likeliest box of each track at one moment, given its rectangles before and after."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mot_tracker.filters.ddmcmc.motion import Motion
from mot_tracker.filters.ddmcmc.regions import Rectangle
from mot_tracker.values import Array

REACH = 6  # rectangles each way
_RATES = np.array([10.0, 10.0, 0.3, 0.3])  # sizes/s: the spread of cxwh's rates, before any is seen
# A detector's errors last for some frames, which the calibration cannot see; the more so, the
# larger they are.
_ERROR, _USUAL_ERROR, _ERROR_FACTORS = np.array([1.0, 1.0, 2.0, 2.0]), 0.02, (0.1, 3.0)
# Targets jerk, so a box stays within some errors of its detection; fewer if that is certain.
_LEASH, _CERTAIN_LEASH = 2.0, 1.0
_LEAST_SIDE = 0.5  # of the least that was seen


class Smoothed(NamedTuple):
    cxwh: Array
    velocities: Array  # without the camera's
    variances: Array  # (T, 2) of the centre


def smooth(
    paths: Sequence[tuple[Sequence[Rectangle], Sequence[Rectangle]]],
    motion: Motion,
    time: float,
    pan: complex,
) -> Smoothed:
    """Generalised least squares, which gives what a Kalman smoother would, for all tracks at once.

    A path is the rectangles up to the moment, at least one, and those after it.
    """
    length = 2 * REACH
    variances: list[Array] = []
    rows, valid = [], np.zeros((len(paths), length), bool)
    for index, (before, after) in enumerate(paths):
        nodes = [*before[-REACH:], *after[:REACH]]
        valid[index, : len(nodes)] = True
        rows += _steadied(nodes, min(len(before), REACH) - 1, time, pan)
        variances += map(motion.variances, nodes)
    table, levels = np.zeros((len(paths), length, 3), complex), np.zeros((*valid.shape, 3, 4))
    table[valid], levels[valid] = rows, variances
    offsets, boxes = table[..., 0].real, table[..., 1:].copy().view(float).swapaxes(1, 2)
    wander, acceleration = (levels[:, :, 1:].sum(1) / valid.sum(1)[:, None, None]).swapaxes(0, 1)

    # Seen from the moment, the motion before it and that after it are independent.
    span = np.abs(offsets)
    shorter = np.minimum(span[:, :, None], span[:, None]) * (
        offsets[:, :, None] * offsets[:, None] > 0
    )
    bent = shorter**2 * (np.maximum(span[:, :, None], span[:, None]) / 2 - shorter / 6)
    covariance = wander[..., None, None] * shorter[:, None]
    covariance += acceleration[..., None, None] * bent[:, None]
    diagonal = np.arange(length)
    last = [before[-1] for before, _ in paths]
    own = np.arange(len(paths)), np.array([min(len(before), REACH) - 1 for before, _ in paths])
    detected, error = boxes.swapaxes(1, 2)[own], np.sqrt(levels[own][:, 0])
    coarse = error.prod(1) ** 0.25 / np.sqrt(detected[:, 2:].prod(1)) / _USUAL_ERROR
    factors = _ERROR * coarse.clip(*_ERROR_FACTORS)[:, None, None]
    errors = np.where(valid[..., None], levels[:, :, 0] * factors, 1.0)
    covariance[..., diagonal, diagonal] += errors.swapaxes(1, 2)
    line = np.stack([valid, offsets], 2)[:, None].repeat(4, 1)
    weighed = np.linalg.solve(covariance, line).swapaxes(2, 3)
    precision = weighed @ line
    precision[..., 1, 1] += 1 / (_RATES**2 * (boxes[:, 2, :1] * boxes[:, 3, :1]))
    spread = np.linalg.inv(precision)
    cxwh, rates = np.moveaxis((spread @ weighed @ boxes[..., None])[..., 0], 2, 0)
    certain = np.array([node.score == 1 for node in last])
    leash = error * np.where(certain, _CERTAIN_LEASH, _LEASH * np.maximum(coarse, 1))[:, None]
    measured = np.array([[node.time == time and not node.drawn] for node in last])
    cxwh = np.where(measured, detected + leash * np.tanh((cxwh - detected) / leash), cxwh)
    for index, node in enumerate(last):
        if node.within and node.time == time:
            cxwh[index] = _inside(cxwh[index], np.array(node.within))
    least = np.where(valid[:, None], boxes[:, 2:], np.inf).min(2)
    cxwh[:, 2:] = np.maximum(cxwh[:, 2:], _LEAST_SIDE * least)
    return Smoothed(cxwh, rates[:, :2], spread[:, :2, 0, 0])


def _inside(cxwh: Array, xyxy: Array) -> Array:
    size = np.minimum(cxwh[2:], xyxy[2:] - xyxy[:2])
    return np.append(
        np.minimum(np.maximum(cxwh[:2], xyxy[:2] + size / 2), xyxy[2:] - size / 2), size
    )


def _steadied(
    nodes: list[Rectangle], last: int, time: float, pan: complex
) -> list[tuple[float, complex, complex]]:
    """Each node's time from the moment, its centre as the camera then saw it, and its size."""
    here = nodes[last]
    if pan == nodes[0].context.pan == nodes[-1].context.pan:
        return [(node.time - time, node.centre, node.size) for node in nodes]
    shifts = [0j]
    for one, other in zip(nodes, nodes[1:], strict=False):
        shifts.append(shifts[-1] + one.context.shift_to(other.context))
    now = shifts[last] + pan - here.context.pan
    if last + 1 < len(nodes) and (after := nodes[last + 1]).time > here.time:
        own = shifts[last + 1] - shifts[last] - (after.context.pan - here.context.pan)
        now += own * (time - here.time) / (after.time - here.time)
    pairs = zip(nodes, shifts, strict=True)
    return [(node.time - time, node.centre + now - shift, node.size) for node, shift in pairs]
