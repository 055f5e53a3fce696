"""Quality of service, and images as cameras send them."""

import array
import signal

import cv2
import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.serialization import serialize_message
from sensor_msgs.msg import CompressedImage, Image
from walker import RED, SIZE, box, boxes, ids, picture, seen, stamps, walk

from mot_tracker import Detections
from mot_tracker.ros.conversion import BRIDGE, image_message, new_message, read_image
from mot_tracker.ros.topics import COMPRESSED, DEBUG_IMAGE, DETECTIONS, IMAGE, TRACKS
from mot_tracker.streams.encodings import decode_image
from mot_tracker.streams.messages import boxes_message
from tools.probe import header
from tools.ros_processes import NodeProcess

RELIABLE, BEST_EFFORT = ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT
CHAINED = ["-r", "detections:=tracks", "-r", "tracks:=smooth"]


def raw(stamp, encoding, samples, step=None, size=SIZE, big=False):
    data = array.array("B", samples.tobytes())
    step = step or len(data) // len(samples)
    sides = {"width": size[0], "height": size[1], "step": step}
    return Image(header=header(stamp), encoding=encoding, is_bigendian=int(big), data=data, **sides)


def compressed(stamp, pixels, kind="png"):
    data = array.array("B", cv2.imencode(f".{kind}", pixels)[1].tobytes())
    return CompressedImage(header=header(stamp), format=kind, data=data)


def shown(probe, drawn, topic, message):
    """What the node makes of an image, as seen on debug_image with no tracks over it."""
    probe.publish(topic, message)
    probe.ask(stamps([message])[0], Detections())
    probe.wait_for(lambda: drawn and drawn[-1].header.stamp == message.header.stamp)
    return decode_image(drawn[-1]).astype(int)


def await_both_readers(probe):
    probe.withdraw(DETECTIONS)
    probe.wait_for(lambda: probe.node.count_subscribers(DETECTIONS.name) == 2, "both readers")


def send_more(probe, sent, count):
    for _ in range(count):
        sent.append(round(100 + len(sent) / 50, 4))
        probe.send(sent[-1], seen(0))
        probe.spin(0.02)


def await_one_reader(probe, reliability):
    name = reliability.name.lower()
    probe.diagnostics(lambda report: report.get("detections reliability") == name)


def test_publishers_that_come_later_are_matched_and_heard_once_from_their_first_message(probe):
    sent = []
    for reliability in (RELIABLE, BEST_EFFORT, RELIABLE):
        await_both_readers(probe)
        probe.advertise(DETECTIONS, reliability=reliability)
        if reliability == BEST_EFFORT:  # DDS does not resend what came before it knew the publisher
            await_one_reader(probe, reliability)
        send_more(probe, sent, 30)
        await_one_reader(probe, reliability)
        probe.wait_for(lambda: len(probe.answers) >= len(sent), "every answer")
    assert stamps(probe.answers) == sent
    assert "incompatible" not in probe.tracker.log


def test_a_node_that_stalls_as_a_publisher_starts_hears_its_messages_in_order(probe):
    sent = []
    for _ in range(5):  # DDS drops the first messages, and resends them, in about every third
        await_both_readers(probe)
        probe.tracker.process.send_signal(signal.SIGSTOP)
        try:
            send_more(probe, sent, 3)
        finally:
            probe.tracker.process.send_signal(signal.SIGCONT)
        send_more(probe, sent, 7)
        probe.wait_for(lambda: len(probe.answers) >= len(sent), "every answer")
        probe.wait_for(lambda: probe.node.count_subscribers(DETECTIONS.name) == 1, "one reader")
    assert stamps(probe.answers) == sent


def test_a_best_effort_publisher_beside_a_reliable_one_is_heard_too(probe):
    walk(probe, range(3))
    await_one_reader(probe, RELIABLE)
    probe.node.create_publisher(DETECTIONS.type, DETECTIONS.name, 1)
    probe.advertise(DETECTIONS, reliability=BEST_EFFORT)
    await_one_reader(probe, BEST_EFFORT)
    assert ids(walk(probe, [3])[0]) == ["1"]


@pytest.mark.parametrize("reliability", [RELIABLE, BEST_EFFORT])
def test_full_hd_images_arrive_with_the_profile(probe, reliability):
    probe.advertise(IMAGE, reliability=reliability)
    probe.diagnostics(lambda report: report.get("image reliability") == reliability.name.lower())
    assert probe.set({"output": "images"}).successful
    image = np.zeros((1080, 1920, 3), np.uint8)
    answers = [probe.ask(100 + n / 30, image=image) for n in range(5)]
    assert stamps(answers) == [round(100 + n / 30, 4) for n in range(5)]


def test_standard_overrides_and_remapping_apply(start):
    overrides = {
        "qos_overrides.NAMESPACE/boxes.subscription.reliability": "best_effort",
        "qos_overrides.NAMESPACE/boxes.subscription.durability": "transient_local",
        "qos_overrides.NAMESPACE/debug_image.publisher.reliability": "best_effort",
    }
    probe = start(overrides, ["-r", "detections:=boxes", "-r", "image:=eye/raw"])
    probe.advertise(DETECTIONS, "boxes", durability=DurabilityPolicy.TRANSIENT_LOCAL)
    probe.advertise(COMPRESSED, "eye/raw/compressed")
    (reader,) = probe.node.get_subscriptions_info_by_topic("boxes")
    assert reader.qos_profile.reliability == BEST_EFFORT
    assert reader.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
    for topic, reliability in ((DEBUG_IMAGE, BEST_EFFORT), (TRACKS, RELIABLE)):
        (writer,) = probe.node.get_publishers_info_by_topic(topic.name)
        assert writer.qos_profile.reliability == reliability


def test_a_name_is_remapped_once(start):
    """As when one tracker smooths the tracks of another."""
    probe = start({}, ["-r", "image:=debug_image", *CHAINED], tracks="smooth")
    probe.advertise(DETECTIONS, "tracks", reliability=BEST_EFFORT)
    await_one_reader(probe, BEST_EFFORT)
    assert stamps(walk(probe, range(3))) == [100, 100.1, 100.2]
    listeners = probe.node.get_subscriptions_info_by_topic("smooth")
    assert [listener.node_name for listener in listeners] == ["probe"]
    assert f"{probe.namespace}/tracks" in probe.tracker.log
    assert "`debug_image` is not published" in probe.tracker.log


def test_a_node_that_would_answer_itself_does_not_start(ros):
    with NodeProcess("tracker", "/loop", {}, CHAINED[:2]) as started:
        assert started.process.wait(timeout=60) == 2
    assert "/loop/tracks is both an input and `tracks`" in started.log


def test_raw_encodings_give_the_right_pixels(start):
    probe = start({"pairing.wait": 10})
    drawn = probe.listen(DEBUG_IMAGE)
    bgr = picture(0)
    grey = cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY)
    mosaic = bgr[..., 1].copy()
    mosaic[::2, ::2], mosaic[1::2, 1::2] = bgr[::2, ::2, 2], bgr[1::2, 1::2, 0]
    y, u, v = np.split(cv2.cvtColor(bgr, cv2.COLOR_BGR2YUV_I420).ravel(), [76800, 96000])
    chroma = np.stack([u, v], 1).reshape(120, 320)
    yuyv = np.dstack([y.reshape(240, 320), chroma.repeat(2, 0)])
    cases = {
        "bgr8": bgr,
        "rgb8": bgr[..., ::-1],
        "rgba8": cv2.cvtColor(bgr, cv2.COLOR_BGR2RGBA),
        "8UC3": bgr,
        "bayer_rggb8": mosaic,
        "yuv422_yuy2": yuyv,
        "yuv422": yuyv[..., ::-1],
        "nv12": np.vstack([y.reshape(240, 320), chroma]),
        "mono8": grey,
        "16UC1": grey.astype("<u2") << 8,
        "mono16": (grey.astype("u2") << 8).astype(">u2"),
    }
    for n, (encoding, samples) in enumerate(cases.items()):
        message = raw(100 + n / 10, encoding, samples, big=samples.dtype == ">u2")
        expected = [grey[120, 40]] * 3 if encoding in ("mono8", "mono16", "16UC1") else RED
        assert shown(probe, drawn, IMAGE, message)[120, 40] == pytest.approx(expected, abs=4), (
            encoding
        )

    small = np.arange(60, dtype=np.uint8).reshape(4, 5, 3)
    padded = raw(102, "bgr8", np.pad(small.reshape(4, 15), ((0, 0), (0, 1))), size=(5, 4))
    assert (shown(probe, drawn, IMAGE, padded) == small).all()


def test_compressed_images_serve_until_raw_ones_come(start):
    probe = start({"pairing.wait": 10})
    drawn = probe.listen(DEBUG_IMAGE)
    for stamp, kind in ((100.0, "jpg"), (100.1, "png")):
        pixels = shown(probe, drawn, COMPRESSED, compressed(stamp, picture(0), kind))
        assert pixels[120, 40] == pytest.approx(RED, abs=4)
    probe.node.create_timer(0.1, lambda: probe.send(100.2, image=picture(0)))
    probe.advertise(IMAGE)
    listeners = probe.node.get_subscriptions_info_by_topic
    probe.wait_for(lambda: not listeners(COMPRESSED.name), "the compressed topic to be let go")
    assert probe.set({"image_transport": "compressed"}).successful
    probe.wait_for(lambda: listeners(COMPRESSED.name) and not listeners(IMAGE.name), "the switch")


def test_bad_images_are_skipped_with_the_cause_and_detections_are_still_tracked(probe):
    corrupt = compressed(100, picture(0), "jpg")
    corrupt.data = corrupt.data[:40]
    bad = [
        (COMPRESSED, corrupt, "corrupt"),
        (IMAGE, raw(100.1, "bgr8", picture(0)[:100]), "the data has 96000 bytes"),
        (IMAGE, raw(100.2, "cmyk", picture(0)), "'cmyk' is not supported"),
    ]
    for n, (topic, message, cause) in enumerate(bad):
        probe.publish(topic, message)
        probe.spin(0.1)
        assert ids(walk(probe, [n])[0]) == ["1"]
        report = probe.diagnostics(lambda report, n=n: report["images_rejected"] == str(n + 1))
        assert cause in report["images_rejected cause"]
    assert "image skipped" in probe.tracker.log


def test_tracks_follow_a_change_of_image_size(probe):
    walk(probe, range(5), images=True)
    for t in (0.5, 0.6, 0.7):
        doubled = cv2.resize(picture(t), None, fx=2, fy=2)
        answer = probe.ask(100 + t, Detections([2 * box(t)], [0.9], ["ball"]), doubled)
    assert ids(answer) == ["1"]
    assert boxes(answer)[0] == pytest.approx(2 * box(0.7), abs=8)


def test_plain_images_go_through_cv_bridge(monkeypatch):
    if BRIDGE is None:
        pytest.skip("cv_bridge does not work with this NumPy and OpenCV")
    monkeypatch.delattr("mot_tracker.ros.conversion.decode_image")
    for pixels in (picture(0), picture(0)[..., 2]):
        assert (read_image(image_message(header(1), pixels)) == pixels).all()


def test_bytes_that_are_no_detection_array_do_not_end_the_node(probe):
    """As when a bag from an older release, with another layout, is played."""
    sound = serialize_message(boxes_message(new_message, header(100), seen(0)))
    for damaged in (sound[:40], sound[:-30]):
        probe.publish(DETECTIONS, damaged)
    probe.wait_for(lambda: len(probe.answers) == 2, "an answer to each header")
    assert [ids(answer) for answer in probe.answers] == [[], []]
    assert ids(walk(probe, [1])[0]) == ["1"]
    assert probe.diagnostics()["detections_rejected"] == "2"
