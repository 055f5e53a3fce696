import re

import numpy as np
import pytest

from mot_tracker import Tracker
from mot_tracker.declare import Settings, declarations
from mot_tracker.settings import TRACKER_GROUPS


@pytest.mark.parametrize("entry", declarations(*TRACKER_GROUPS).values(), ids=lambda e: e.name)
def test_every_setting_has_help_a_range_and_a_default_within_it(entry):
    assert entry.help.endswith(".")
    assert entry.check(entry.default) == entry.default
    assert entry.range or entry.kind not in ("int", "float")


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("simm.joint_samples", 0, "simm.joint_samples must be a whole number from 1 to 100000"),
        ("simm.joint_samples", 2.5, "must be a whole number"),
        ("simm.joint_samples", True, "must be a whole number"),
        ("tracks.memory", "3", "tracks.memory must be a number from 0 to 3600 s"),
        ("tracks.memory", float("nan"), "tracks.memory must be a number"),
        ("motion.flow", 1, "motion.flow must be true or false"),
        ("filter", "sim", "filter must be one of simm"),
        ("detections.classes", "person", "must be a list of texts"),
        ("detections.input_size", [640], "two numbers"),
        ("detections.score_high", -1, "must be above detections.score_low"),
        ("simm.joint_sample", 5, "did you mean 'simm.joint_samples'"),
        ("joint_samples", 5, "did you mean 'simm.joint_samples'"),
    ],
)
def test_a_bad_setting_is_refused_with_its_name_and_range(name, value, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Tracker(settings={name: value})


def test_numbers_take_the_declared_type():
    given = {"tracks.memory": 1, "simm.particles": np.float32(50), "detections.classes": [0, "7"]}
    values = Settings(TRACKER_GROUPS, given).values
    assert [repr(values[name]) for name in given] == ["1.0", "50", "('0', '7')"]
