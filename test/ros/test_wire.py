"""Detections read from and written to bytes, against rclpy's own serialisation."""

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from vision_msgs.msg import Detection2DArray, ObjectHypothesisWithPose

from mot_tracker import Tracks
from mot_tracker.ros import wire
from mot_tracker.ros.conversion import header_at, new_message
from mot_tracker.streams.messages import boxes_message, read_detections


def sample(seed):
    """Texts of every length, so that each field meets each alignment."""
    rng, count = np.random.default_rng(seed), seed % 7
    labels = tuple("Fußgänger 7"[: rng.integers(12)] for _ in range(count))
    ids, boxes = 10 ** rng.integers(9, size=count), rng.uniform(0, 99, (count, 4)).cumsum(1)
    header = header_at(1_700_000_000_123_456_789, "caméra_optique"[: seed % 15])
    return header, Tracks(0, ids, boxes, scores=rng.random(count), labels=labels), rng


@pytest.mark.parametrize("by_hand", [True, False])
def test_both_ways_agree_with_rclpy(monkeypatch, by_hand):
    assert wire._LAYOUT_HOLDS
    monkeypatch.setattr(wire, "_LAYOUT_HOLDS", by_hand)
    for seed in range(45):
        header, tracks, rng = sample(seed)
        message = boxes_message(new_message, header, tracks)
        made = wire.tracks_message(header, tracks)
        assert (deserialize_message(made, Detection2DArray) if by_hand else made) == message

        for detection in message.detections:
            other = ObjectHypothesisWithPose()
            other.hypothesis.score, other.pose.pose.position.z = rng.random(2).tolist()
            detection.results = [*detection.results, other][: rng.integers(3)]
            detection.bbox.center.theta = rng.normal()
        packed = wire.PackedDetections(serialize_message(message))
        found, expected = packed.detections(ranged=True), read_detections(message, ranged=True)
        np.testing.assert_equal(vars(found), vars(expected))
        assert (packed.header, packed.unpacked()) == (header, message)


def test_bytes_that_are_cut_short_or_claim_too_much_are_refused():
    header, tracks, _ = sample(16)
    whole = wire.tracks_message(header, tracks)
    for length in range(2, len(whole) - 3):
        with pytest.raises(ValueError, match="cut short"):
            wire.PackedDetections(whole[:length]).detections()
    with pytest.raises(ValueError, match="boxes; the limit"):
        wire.PackedDetections(whole[:20] + b"\xff" * 4 + whole[24:]).detections()
