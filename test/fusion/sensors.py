"""Sensors that report what a test says is there."""

import numpy as np

from mot_tracker import FieldOfView, Places

PERSON = (0.5, 0.5, 1.7)


class Camera:
    """It stands at (x, y), looks along `yaw` in degrees, and knows bearings better than ranges."""

    def __init__(self, x, y, yaw, opening=90):
        cos, sin = np.cos(np.radians(yaw)), np.sin(np.radians(yaw))
        pose = np.array([[cos, -sin, 0, x], [sin, cos, 0, y], [0, 0, 1, 1], [0, 0, 0, 1]])
        self.origin, self.view = np.array([x, y]), FieldOfView(pose, np.radians(opening))

    def sees(self, place):
        ahead, left = (np.array(place) - self.origin) @ self.view.pose[:2, :2]
        return abs(np.arctan2(left, ahead)) < self.view.azimuths[1]

    def report(self, stamp, people, too_far=0.0):
        """`people` has a place for each id. Those out of view are left out."""
        people = {name: place for name, place in people.items() if self.sees(place)}
        positions, covariances = [], []
        for place in people.values():
            ray = np.append(place - self.origin, 0) / np.linalg.norm(place - self.origin)
            positions.append(np.append(place, 0.85) + too_far * ray)
            covariances.append(0.5**2 * np.outer(ray, ray) + 0.05**2 * np.eye(3))
        given = {"labels": ["person"] * len(people), "sizes": [PERSON] * len(people)}
        return Places(
            stamp, positions, ids=people, covariances=covariances, field_of_view=self.view, **given
        )


def listed(stamp, things, **more):
    """From a source with no field of view. `things` has a place for each id, or is a list."""
    places = things.values() if isinstance(things, dict) else things
    ids = things if isinstance(things, dict) else None
    return Places(stamp, [(*place, 0.85) for place in places], ids=ids, **more)


def stamps(start, end):
    return (np.arange(round(10 * start), round(10 * end)) / 10).tolist()


def id_at(objects, place, within=0.4):
    (row,) = np.flatnonzero(np.linalg.norm(objects.positions[:, :2] - place, axis=1) < within)
    return objects.ids[row]
