"""A textured yard with coloured blocks, a detector that errs a little, and who got which id."""

from collections import defaultdict
from dataclasses import dataclass

import cv2
import numpy as np

from mot_tracker import Detections, Tracker
from mot_tracker.arrays.boxes import area, iou

SIZE = (480, 270)
RED, GREEN, BLUE, PALE = (30, 50, 210), (50, 190, 40), (210, 110, 30), (225, 230, 230)
_rng = np.random.default_rng(5)
_FLOOR = cv2.resize(_rng.integers(70, 150, (50, 220), np.uint8), (1980, 450), interpolation=2)
_FLOOR = cv2.cvtColor(_FLOOR, cv2.COLOR_GRAY2BGR)
_WEAVE = _rng.uniform(0.8, 1.1, (5, 5, 1))


@dataclass
class Block:
    name: str
    x: float
    y: float
    size: tuple = (40, 40)
    colour: tuple = RED
    score: float = 0.9
    label: str = ""


def corners(block, pan=0.0):
    centre, half = np.array([block.x - pan, block.y]), np.divide(block.size, 2)
    return np.concatenate([centre - half, centre + half])


def photograph(blocks, pan=0.0):
    image = _FLOOR[90 : 90 + SIZE[1], 750 + round(pan) :][:, : SIZE[0]].copy()
    for block in blocks:
        left, top = corners(block, pan)[:2]
        coat = cv2.resize(np.clip(_WEAVE * block.colour, 0, 255).astype(np.uint8), block.size)
        place = np.array([[1, 0, left], [0, 1, top]]).round()
        cv2.warpAffine(coat, place, SIZE, image, cv2.INTER_NEAREST, cv2.BORDER_TRANSPARENT)
    return image


class Record:
    def __init__(self):
        self.on = defaultdict(list)  # each block's id in each frame that detected it, or 0
        self.given = set()
        self.last = None

    def ids(self, name):
        return set(self.on[name]) - {0}

    def assert_one_id_each(self, share=0.8):
        own = [self.ids(name) for name in self.on]
        assert all(len(ids) == 1 for ids in own), dict(self.on)
        assert len(self.given) == len(set().union(*own)) == len(own), dict(self.on)
        assert all(np.count_nonzero(ids) >= share * len(ids) for ids in self.on.values())


def watch(scene, seconds, rate, images=False, pan=None, shade=None, view=None, tracker=None):
    """`scene(t)` gives Blocks. Those named "extra" are boxes on no object."""
    tracker, record, rng = tracker or Tracker(), Record(), np.random.default_rng(1)
    for t in np.arange(round(seconds * rate)) / rate:
        blocks, turned = scene(t), pan(t) if pan else 0.0
        whole = np.reshape([corners(block, turned) for block in blocks], (-1, 4))
        cut = whole.clip(0, SIZE * 2)
        seen = np.flatnonzero(area(cut) > 0.45 * area(whole))
        sides = np.tile(cut[seen, 2:] - cut[seen, :2], 2)
        boxes = (cut[seen] + rng.normal(0, 0.015, sides.shape) * sides).clip(0, SIZE * 2)
        found = Detections(boxes, [blocks[i].score for i in seen], [blocks[i].label for i in seen])
        image = photograph([b for b in blocks if b.name != "extra"], turned) if images else None
        image = shade(t, image) if shade else image
        record.last = tracks = tracker.update(t, found, image, view(t) if view else None)
        record.given.update(tracks.ids.tolist())
        for index, overlaps in zip(seen, iou(cut[seen], tracks.xyxy), strict=True):
            if blocks[index].name != "extra":
                is_on = overlaps.max(initial=0) > 0.4
                record.on[blocks[index].name].append(
                    int(tracks.ids[overlaps.argmax()]) if is_on else 0
                )
    return record


def glide(t, start, end):
    """From 0 to 1, smoothly."""
    return (1 - np.cos(np.pi * np.clip((t - start) / (end - start), 0, 1))) / 2
