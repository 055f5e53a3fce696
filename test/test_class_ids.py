"""A class id is the same class as a whole number, a float or text."""

import numpy as np
import pytest

from mot_tracker import Detections, Tracker

BOXES = [[10, 10, 50, 90], [200, 10, 240, 90]]


@pytest.mark.parametrize("wanted", [2, 2.0, np.float32(2), "2", "2.0"])
@pytest.mark.parametrize(
    "given", [[20, 2], [20.0, 2.0], np.float32([20, 2]), np.float16([[20], [2]]), ["20.0", "2.0"]]
)
def test_a_listed_class_is_tracked_in_any_type(wanted, given):
    tracker = Tracker(settings={"detections.classes": [wanted]})
    assert tracker.update(0, Detections(BOXES, labels=given)).detection_index.tolist() == [1]


def test_a_float_gives_the_label_of_its_whole_number_and_text_stays_as_it_is():
    labels = [np.float32(3), 2.5, "3.0", "007", True]
    assert Detections(np.ones((5, 4)), labels=labels).labels == ("3", "2.5", "3.0", "007", "True")


def test_a_listed_name_is_tracked_however_its_accent_is_encoded():
    tracker = Tracker(settings={"detections.classes": ["v\u00e9lo"]})
    assert tracker.update(0, Detections(BOXES, labels=["velo", "ve\u0301lo"])).labels == (
        "ve\u0301lo",
    )
