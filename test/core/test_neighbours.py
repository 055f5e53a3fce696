"""The index of boxes finds what a search of all of them would."""

import numpy as np
import pytest

from mot_tracker.core.box import Box, overlap
from mot_tracker.core.neighbours import BoxIndex


def scattered(count, rng):
    corners, sides = rng.uniform(0, 150 * count**0.5, (count, 2)), rng.uniform(5, 120, (count, 2))
    return [Box(*xyxy) for xyxy in np.hstack([corners, corners + sides]).tolist()]


@pytest.mark.parametrize("count", [0, 1, 30, 1500])
def test_it_finds_the_boxes_that_touch_a_query_and_those_centred_in_it(count):
    rng = np.random.default_rng(count)
    boxes = scattered(count, rng)
    index = BoxIndex(list(range(count)), boxes)
    for query in boxes[:100] + scattered(20, rng):
        touching = [row for row, box in enumerate(boxes) if overlap(box, query) > 0]
        centred = [
            row
            for row, box in enumerate(boxes)
            if query.left < box.x < query.right and query.top < box.y < query.bottom
        ]
        assert sorted(index.touching(query)) == touching
        assert sorted(index.centred_in(query)) == centred


def test_in_a_heap_it_finds_only_the_nearest():
    boxes = [Box(0.0, row / 100, 50.0, 50 + row / 100) for row in range(2000)]
    found = BoxIndex(list(range(2000)), boxes).touching(boxes[1000])
    assert 1000 in found
    assert max(abs(row - 1000) for row in found) <= len(found) / 2 < 50
