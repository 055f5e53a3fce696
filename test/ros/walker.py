"""One red square that walks to the right, and ways to read the node's answers."""

import numpy as np

from mot_tracker import Detections
from mot_tracker.streams.messages import read_detections, stamp_of

SIZE = (320, 240)
SPEED = 60.0
RED = (40, 40, 220)


def box(seconds):
    left = 20 + SPEED * seconds
    return np.array([left, 100, left + 40, 140])


def seen(seconds, label="ball"):
    return Detections([box(seconds)], [0.9], [label])


def picture(seconds):
    image = np.full((SIZE[1], SIZE[0], 3), 110, np.uint8)
    left, top, right, bottom = box(seconds).round().astype(int)
    image[top:bottom, left:right] = RED
    return image


def walk(probe, frames, origin=100.0, images=False):
    """Frames at 10 Hz, each sent when the last is answered. Returns the answers."""
    return [
        probe.ask(origin + n / 10, seen(n / 10), picture(n / 10) if images else None)
        for n in frames
    ]


def ids(answer):
    return [track.id for track in answer.detections]


def boxes(answer):
    return read_detections(answer).xyxy


def stamps(answers):
    return [round(stamp_of(answer.header), 4) for answer in answers]
