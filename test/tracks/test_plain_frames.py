"""A frame whose pairing is plain from the overlaps is spared the odds."""

import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.tracks.odds import PairOdds

FIRST, SECOND = [100, 100, 140, 180], [300, 100, 340, 180]


@pytest.fixture
def weighings(monkeypatch):
    calls, weigh = [], PairOdds.weigh
    monkeypatch.setattr(PairOdds, "weigh", lambda *given: calls.append(1) or weigh(*given))
    return calls


@pytest.mark.parametrize(
    ("gap", "found", "settings", "is_weighed"),
    [
        (0.05, Detections([SECOND, FIRST], labels=["b", "a"]), {}, False),
        (0.05, Detections([FIRST, SECOND], labels=["b", "a"]), {}, True),
        (0.05, Detections([FIRST]), {}, True),
        (0.05, Detections([FIRST, [102, 100, 142, 180]]), {}, True),
        (0.05, Detections([FIRST, [320, 100, 360, 180]]), {}, True),
        (0.5, Detections([FIRST, SECOND]), {}, True),
        (0.05, Detections([FIRST, SECOND]), {"association.min_odds": 1}, True),
        (0.05, Detections([FIRST, SECOND]), {"tuned.weights": ["pair.base=-2"]}, True),
    ],
)
def test_any_doubt_is_weighed(weighings, gap, found, settings, is_weighed):
    tracker = Tracker("kalman", settings=settings)
    for index in range(11):
        tracker.update(index / 20, Detections([FIRST, SECOND], labels=["a", "b"]))
    weighings.clear()
    tracker.update(0.5 + gap, found)
    assert bool(weighings) == is_weighed


def test_the_tracks_are_those_that_the_odds_would_give(weighings):
    quick, thorough, rng = Tracker("kalman"), Tracker("kalman"), np.random.default_rng(0)
    thorough._filter.trusts_overlap = False
    speeds = np.array([[3, 0, 3, 0], [-3, 0.2, -3, 0.2]])
    for index in range(80):
        found = Detections([FIRST, SECOND] + index * speeds + rng.normal(0, 1, (2, 4)))
        first, second = (tracker.update(index / 20, found) for tracker in (quick, thorough))
        assert first.ids.tolist() == second.ids.tolist() == [1, 2]
        assert first.xyxy == pytest.approx(second.xyxy)
    assert 79 < len(weighings) < 100
