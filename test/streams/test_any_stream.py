"""Whatever comes in, every filter gives finite boxes and unique ids."""

import math

import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.declare import Settings
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.filters import FILTERS
from mot_tracker.streams.pairing import StreamTracker

hypothesis = pytest.importorskip("hypothesis")
st = hypothesis.strategies

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
repeatably = hypothesis.settings(
    max_examples=15,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)


def mostly(usual, odd):
    """Sound input must be common, or no track would live to meet the odd input."""
    return st.integers(0, 3).flatmap(lambda pick: odd if pick == 3 else usual)


def from_corner(left, top, width, height):
    return [left, top, left + width, top + height]


def picture(shape, seed):
    """Seed 0 gives a black image."""
    return np.random.default_rng(seed).integers(0, 256 if seed else 1, shape, np.uint8)


def detections_of(rows):
    return Detections(*zip(*rows, strict=True)) if rows else Detections()


NOT_FINITE = [math.nan, math.inf, -math.inf]
places = mostly(
    st.sampled_from([10, 12, 20, 40]), st.sampled_from([-30, 63.9, 5e3, -9e5, 1e300, *NOT_FINITE])
)
sides = mostly(
    st.sampled_from([16, 20]), st.sampled_from([0, -4, 1e-9, 0.002, 1, 300, 9e5, *NOT_FINITE])
)
scores = mostly(
    st.sampled_from([1.0, 0.9, 0.4]), st.sampled_from([0, -0.5, 139, 1e300, *NOT_FINITE])
)
boxes = st.tuples(
    st.builds(from_corner, places, places, sides, sides), scores, st.sampled_from(["", "a", "b"])
)
detections = mostly(st.lists(boxes, max_size=5).map(detections_of), st.none())
shapes = mostly(
    st.just((48, 64, 3)),
    st.sampled_from([(1, 1), (1, 1, 3), (48, 64), (2, 300, 3), (97, 1), (120, 160, 3)]),
)
images = mostly(st.builds(picture, shapes, st.integers(0, 2)), st.none())
gaps = mostly(
    st.sampled_from([1 / 30, 0.14]), st.sampled_from([0, 1e-9, 1e-4, -0.05, -30, 2.5, 60, 1e9])
)
streams = st.lists(st.tuples(gaps, detections, images), min_size=4, max_size=12)


def assert_sound(tracks):
    count = len(tracks.ids)
    assert len(set(tracks.ids.tolist())) == count == len(tracks.labels)
    assert (tracks.ids >= 1).all()
    arrays = tracks.xyxy, tracks.velocities, tracks.covariances, tracks.scores
    assert [array.shape for array in arrays] == [(count, 4), (count, 2), (count, 2, 2), (count,)]
    assert all(np.isfinite(array).all() for array in arrays)
    assert (tracks.xyxy[:, 2:] > tracks.xyxy[:, :2]).all()
    assert (np.diagonal(tracks.covariances, axis1=1, axis2=2) >= 0).all()


@pytest.mark.parametrize("name", FILTERS)
@repeatably
@hypothesis.given(stream=streams, detector=mostly(st.just("external"), st.just("foreground")))
def test_every_filter_stays_sound(name, stream, detector):
    tracker, stamp, settled = Tracker(name, settings={"detector": detector}), 0.0, []
    for gap, found, image in stream:
        stamp += gap
        assert_sound(tracker.update(stamp, found, image))
        tracker.explain()
        settled += tracker.settled
    settled += tracker.flush()
    assert len(settled) == len(stream)
    for tracks in settled:
        assert_sound(tracks)


@repeatably
@hypothesis.given(
    messages=st.lists(
        st.tuples(st.booleans(), gaps, mostly(st.just(True), st.just(False))),
        min_size=10,
        max_size=40,
    ),
    output=st.sampled_from(["detections", "images"]),
)
def test_any_two_topics_get_their_answers_once_and_in_order(messages, output):
    stream = StreamTracker(Tracker("kalman"), Settings(ALL_GROUPS, {"output": output}))
    stamps, answers = {True: 100.0, False: 100.0}, []
    for index, (is_image, gap, is_stamped) in enumerate(messages):
        stamps[is_image] += gap
        stamp, now = is_stamped * stamps[is_image], 0.05 * index
        if is_image:
            answers += stream.add_image(stamp, now, lambda: picture((48, 64), 1), index)
        else:
            answers += stream.add_detections(stamp, now, Detections([[9, 9, 30, 30]]), index)
    answers += stream.poll(now + 0.26)
    assert stream.flush() == []
    answered = [answer.header for answer in answers]
    assert len(set(answered)) == len(answered)
    if output == "detections":
        sent = [index for index, message in enumerate(messages) if not message[0]]
        assert [index for index in answered if index in sent] == sent
    for answer in answers:
        assert_sound(answer.tracks)
