"""Two topics as robots send them, played to a StreamTracker on a made-up clock."""

import functools
import weakref

import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.declare import Settings
from mot_tracker.evaluation.floor_scene import FloorScene
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_text import MotTable
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.streams.pairing import StreamTracker

PERIOD = 1 / 30
COAT = np.random.default_rng(0).integers(0, 256, (6, 6, 3), np.uint8).repeat(4, 0).repeat(4, 1)


def box(index):
    return [10 + index, 20, 34 + index, 44]


def picture(index):
    image = np.full((64, 256, 3), 90, np.uint8)
    image[20:44, 10 + index : 34 + index] = COAT
    image[0, 0] = index
    return image


def index_of(answer):
    return None if answer.image is None else int(answer.image[0, 0, 0])


def images(indices, start=100.0, delay=0.0, stamped=True):
    """Messages as (arrival, topic, stamp, index)."""
    return [(i * PERIOD + delay, "image", stamped * (start + i * PERIOD), i) for i in indices]


def detections(indices, start=100.0, delay=0.01, stamped=True):
    return [(t, "boxes", stamp, i) for t, _, stamp, i in images(indices, start, delay, stamped)]


def make_stream(clock=None, **values):
    tracker = Tracker("kalman", settings={"detector": values.get("detector", "external")})
    values = {name.replace("__", "."): value for name, value in values.items()}
    return StreamTracker(tracker, Settings(ALL_GROUPS, values), clock)


def send(stream, message, nbytes=0):
    arrival, topic, stamp, index = message
    if topic == "image":
        return stream.add_image(stamp, arrival, lambda: picture(index), message, nbytes)
    if topic == "boxes":
        return stream.add_detections(stamp, arrival, Detections([box(index)]), message)
    if topic == "follow":
        return stream.add_follow(stamp, arrival, Detections([box(index)]))
    return stream.poll(arrival)


def play(stream, messages, nbytes=0):
    """The answers, whose header is the message answered, and how long each took."""
    polls = [(t, "poll", 0, 0) for t in np.arange(0.001, max(messages)[0] + 0.4, 0.05)]
    answered = [(a, m[0]) for m in sorted(messages + polls) for a in send(stream, m, nbytes)]
    return [a for a, _ in answered], np.array([now - a.header[0] for a, now in answered])


def ids_of(answers):
    return {tuple(answer.tracks.ids) for answer in answers}


@functools.cache
def offline(count, every=1):
    tracker = Tracker("kalman")
    boxes = [None if i % every else Detections([box(i)]) for i in range(count)]
    return [tracker.update(i * PERIOD, boxes[i], picture(i)).xyxy for i in range(count)]


@pytest.mark.parametrize("start", [0.0, 1.7e9])
@pytest.mark.parametrize("delay", [-0.1, -0.005, 0.005, 12 * PERIOD])
@pytest.mark.parametrize("every", [1, 10])
def test_each_detection_meets_its_image_and_gives_the_offline_result(start, delay, every):
    sent = detections(range(0, 21, every), start, 0.1 + delay)
    stream = make_stream()
    answers, waits = play(stream, images(range(21), start, 0.1) + sent)
    assert [answer.header for answer in answers] == sent
    assert waits.max() <= max(-delay, 0) + 1e-9
    assert not stream.counts
    assert [index_of(answer) for answer in answers] == list(range(0, 21, every))
    np.testing.assert_allclose([a.tracks.xyxy for a in answers], offline(21, every)[::every])


def test_a_detector_with_stamps_of_its_own_gets_the_nearest_image():
    answers, _ = play(make_stream(), images(range(20)) + detections(range(2, 20), start=100.008))
    assert [index_of(answer) for answer in answers] == list(range(2, 20))


@pytest.mark.parametrize(
    ("delay", "output"), [(-0.02, "detections"), (0.2, "detections"), (0.01, "images")]
)
def test_a_looped_bag_resets_and_tracks_each_pass_alike(delay, output, caplog):
    one_pass = images(range(45), delay=0.05) + detections(range(45), delay=0.05 + delay)
    looped = [(m[0] + lap * 45 * PERIOD, *m[1:]) for lap in range(2) for m in one_pass]
    answers, _ = play(make_stream(output=output), looped)
    assert [index_of(answer) for answer in answers] == 2 * list(range(45))
    for first, second in zip(answers[10:45], answers[55:90], strict=True):
        np.testing.assert_allclose(first.tracks.xyxy, second.tracks.xyxy)
    assert "reset" in caplog.text
    assert "one clock" not in caplog.text


@pytest.mark.parametrize("topic", [images, detections])
@pytest.mark.parametrize("order", [[10, 12, 11, 13], [10, 11, 11, 13]])
def test_a_swapped_or_repeated_stamp_changes_little(topic, order, caplog):
    odd = topic(range(20))
    odd[10:14] = [(old[0], *new[1:]) for old, new in zip(odd[10:14], topic(order), strict=True)]
    other = detections if topic is images else images
    answers, _ = play(make_stream(), odd + other(range(20)))
    assert len(answers) == 20
    assert ids_of(answers) == {(1,)}
    assert all(index_of(answer) in (None, answer.header[3]) for answer in answers)
    np.testing.assert_allclose(answers[-1].tracks.xyxy, [box(19)], atol=1)
    assert "reset" not in caplog.text


def test_one_image_from_the_future_is_dropped():
    sent = images(range(20))
    sent[10] = images([10], start=1e9)[0]
    stream = make_stream()
    answers, _ = play(stream, sent + detections(range(20)))
    assert [index_of(answer) for answer in answers] == [*range(10), None, *range(11, 20)]
    assert ids_of(answers) == {(1,)}
    assert stream.counts["images_dropped"] == 1
    np.testing.assert_allclose(answers[11].tracks.velocities, [[30, 0]], atol=4)


def test_a_gap_is_predicted_by_its_real_length():
    indices = [*range(10), 21, 22]
    answers, _ = play(make_stream(), images(indices) + detections(indices))
    assert ids_of(answers) == {(1,)}
    assert answers[10].tracks.stamp - answers[9].tracks.stamp == pytest.approx(0.4)


@pytest.mark.parametrize("delay", [-0.005, 0.005])
@pytest.mark.parametrize("stamped", [(False, False), (True, False), (False, True)])
def test_zero_stamps_pair_by_arrival(stamped, delay, caplog):
    sent = images(range(40), delay=0.01, stamped=stamped[0])
    sent += detections(range(40), delay=0.01 + delay, stamped=stamped[1])
    answers, _ = play(make_stream(), sent)
    assert [index_of(answer) for answer in answers] == list(range(40))
    assert ids_of(answers) == {(1,)}
    np.testing.assert_allclose(answers[-1].tracks.velocities, [[30, 0]], atol=4)
    assert caplog.text.count("arrival time") == 1


@pytest.mark.parametrize(("offset", "side"), [(1e6, "ahead of"), (-50.0, "behind")])
@pytest.mark.parametrize("output", ["detections", "images"])
def test_clocks_that_never_meet_leave_tracking_to_detections(offset, side, output, caplog):
    sent = images(range(120), start=100 + offset) + detections(range(120), delay=0)
    answers, waits = play(make_stream(output=output), sent)
    assert [answer.header[1:4:2] for answer in answers[-90:]] == [
        ("boxes", i) for i in range(30, 120)
    ]
    assert ids_of(answers[-90:]) == {(1,)}
    assert waits[-90:].max() == 0
    assert f"{abs(offset):.3f} s {side}" in caplog.text


@pytest.mark.parametrize("output", ["detections", "images"])
@pytest.mark.parametrize("frames", [0, 30])
def test_detections_carry_on_without_a_camera(frames, output):
    stream = make_stream(output=output)
    answers, waits = play(stream, images(range(frames)) + detections(range(120)))
    assert output == "images" or len(answers) == 120
    assert ids_of(answers[1:]) == {(1,)}
    assert waits.max() <= 0.3
    assert (waits[-30:] == 0).all()
    assert stream.silent_topics(4.0) == ["image"]


def test_images_carry_on_while_the_detector_is_away(caplog):
    stream = make_stream()
    sent = images(range(200)) + detections([*range(10), *range(170, 190)], delay=0.3)
    answers, _ = play(stream, [message for message in sent if message[0] < 5])
    assert stream.silent_topics(5.0) == ["detections"]
    assert answers[-1].header[1:4:2] == ("image", 149)
    np.testing.assert_allclose(answers[-1].tracks.xyxy, [box(149)], atol=5)
    answers = [a for message in sorted(sent) if message[0] >= 5 for a in send(stream, message)]
    assert [index_of(a) for a in answers if a.header[1] == "boxes"] == list(range(170, 190))
    assert ids_of(answers) == {(1,)}
    assert "reset" not in caplog.text


def paused(messages, at, seconds):
    return [(arrival + seconds * (arrival > at), *rest) for arrival, *rest in messages]


@pytest.mark.parametrize("output", ["detections", "images"])
@pytest.mark.parametrize(
    ("delay", "every", "pause"), [(0.01, 1, 5.0), (-0.01, 1, 5.0), (0.2, 1, 60.0), (0.01, 10, 1.4)]
)
def test_a_pause_of_both_topics_changes_no_answer(output, delay, every, pause):
    sent = images(range(41), delay=0.01) + detections(range(0, 41, every), delay=0.01 + delay)
    steady, _ = play(make_stream(output=output), sent)
    stream = make_stream(output=output)
    answers, _ = play(stream, paused(sent, 19.9 * PERIOD, pause))
    assert [a.header[1:] for a in answers] == [a.header[1:] for a in steady]
    assert [index_of(a) for a in answers] == [index_of(a) for a in steady]
    assert not stream.counts


def test_a_detector_that_does_not_return_after_a_pause_is_silent():
    stream = make_stream()
    answers, _ = play(stream, paused(images(range(90)) + detections(range(20)), 19.9 * PERIOD, 5))
    assert [a.header[1:4:2] for a in answers[-30:]] == [("image", i) for i in range(60, 90)]


def test_images_alone_are_not_answered():
    stream = make_stream()
    assert play(stream, images(range(100)))[0] == []
    assert stream.silent_topics(3.4) == ["detections"]


def test_the_foreground_detector_is_driven_by_images():
    stream = make_stream(detector="foreground")
    answers, waits = play(stream, images(range(0, 200, 3)) + detections(range(5)))
    assert [answer.header for answer in answers] == images(range(0, 200, 3))
    assert waits.max() == 0
    np.testing.assert_allclose(answers[-1].tracks.xyxy, [box(198)], atol=6)
    assert stream.silent_topics(6.6) == []


@pytest.mark.parametrize(("every", "lag"), [(1, 12), (30, 6)])
def test_the_buffer_holds_enough_1080p_images(every, lag):
    stream = make_stream()
    sent = images(range(61)) + detections(range(0, 61, every), delay=lag * PERIOD + 0.001)
    answers, _ = play(stream, sent, nbytes=1920 * 1080 * 3)
    np.testing.assert_allclose([a.tracks.xyxy for a in answers], offline(61, every)[::every])
    assert not stream.counts


def test_large_images_that_a_slow_detector_has_passed_are_not_held():
    stream, alive, held, answers = make_stream(), weakref.WeakValueDictionary(), [], []
    for message in sorted(images(range(67)) + detections(range(0, 61, 10), delay=0.201)):
        arrival, topic, stamp, index = message
        if topic == "boxes":
            answers += [answer.tracks.xyxy for answer in send(stream, message)]
            continue
        image = alive[index] = picture(index)
        stream.add_image(stamp, arrival, lambda image=image: image, message, 1920 * 1080 * 3)
        stream.poll(arrival)
        held.append(len(alive))
    assert max(held) <= 11
    np.testing.assert_allclose(answers, offline(61, 10)[::10])


@pytest.mark.parametrize("output", ["detections", "images"])
def test_held_images_stay_within_the_buffer(output, caplog):
    stream, alive, most = (
        make_stream(output=output, pairing__buffer=1),
        weakref.WeakValueDictionary(),
        0,
    )
    for message in sorted(images(range(90)) + detections(range(60), delay=1.0)):
        arrival, topic, stamp, index = message
        if topic == "boxes":
            send(stream, message)
            continue
        image = alive[index] = picture(index)
        stream.add_image(stamp, arrival, lambda image=image: image, message, image.nbytes)
        most = max(most, len(alive))
    assert most <= 1e6 / image.nbytes + 1
    assert stream.counts["images_dropped"] > 30
    assert "pairing.buffer" in caplog.text


@pytest.mark.parametrize("output", ["detections", "images"])
@pytest.mark.parametrize("every", [1, 10])
def test_a_slow_filter_sheds_old_input_and_keeps_up(every, output):
    now = 0.0

    class SlowTracker(Tracker):
        def update(self, *arguments):
            nonlocal now
            now += 2.5 * PERIOD
            return super().update(*arguments)

    stream = StreamTracker(
        SlowTracker("kalman"), Settings(ALL_GROUPS, {"output": output}), lambda: now
    )
    answers, waits = [], []
    for message in sorted(images(range(200)) + detections(range(0, 200, every))):
        now = max(now, message[0])
        for answer in send(stream, message):
            answers.append(answer)
            waits.append(now - answer.header[0])
    assert max(waits) < 1.0
    assert stream.counts["images_dropped"] > 50
    assert len(answers) == 200 // every if output == "detections" else len(answers) > 20
    assert ids_of(answers[1:]) == {(1,)}
    np.testing.assert_allclose(answers[-1].tracks.xyxy, [box(answers[-1].header[3])], atol=3)


@pytest.mark.parametrize(("detected", "keeps_up"), [(range(0, 150, 10), True), ([0], False)])
def test_images_that_queue_are_answered_without_particles_if_a_scan_will_follow(detected, keeps_up):
    now = 0.0

    class SlowParticles(Tracker):
        def update(self, *arguments):
            nonlocal now
            tracks = super().update(*arguments)
            now += PERIOD * (0.2 if self._filter.tracks[0].sampling.particles is None else 2.5)
            return tracks

    settings = Settings(ALL_GROUPS, {"output": "images"})
    stream, answers = StreamTracker(SlowParticles("dps"), settings, lambda: now), []
    for message in sorted(images(range(150)) + detections(detected, delay=-0.001)):
        now = max(now, message[0])
        answers += send(stream, message)
    assert (len(answers) == 150) == keeps_up
    assert ids_of(answers) == {(1,)}
    np.testing.assert_allclose(answers[-1].tracks.xyxy, [box(answers[-1].header[3])], atol=3)


def test_bad_messages_are_counted_and_still_answered(caplog):
    def corrupt():
        raise ValueError("the data is cut short")

    stream, too_many = make_stream(), Detections(np.tile(box(0), (5000, 1)))
    for index, boxes in enumerate([Detections([box(0)]), None, too_many, Detections([box(3)])]):
        stream.add_image(100 + index * PERIOD, index * PERIOD, corrupt, None)
        (answer,) = stream.add_detections(100 + index * PERIOD, index * PERIOD, boxes, index)
        assert (answer.header, answer.tracks.ids.tolist()) == (index, [1])
    assert stream.counts == {"images_rejected": 4, "detections_rejected": 1}
    assert caplog.text.count("cut short") == 1
    assert "limit" in stream.causes["detections_rejected"]


def test_flush_answers_and_reset_forgets():
    stream = make_stream()
    assert send(stream, detections([0])[0]) == []
    assert ids_of(stream.flush()) == {(1,)}
    stream.reset()
    stream.add_detections(100.1, 0.1, Detections(), None)
    assert ids_of(stream.flush()) == {()}


@pytest.mark.parametrize("delay", [-0.005, 0.005, 0.2])
def test_every_image_is_answered_once_and_at_once(delay):
    sent = images(range(60), delay=0.01)
    answers, waits = play(
        make_stream(output="images"), sent + detections(range(0, 60, 10), delay=0.01 + delay)
    )
    assert [answer.header for answer in answers] == sent
    assert waits.max() == 0
    assert ids_of(answers[7:]) == {(1,)}
    np.testing.assert_allclose(
        [a.tracks.xyxy[0] for a in answers[7:]], [box(i) for i in range(7, 60)], atol=2
    )


def test_late_detections_correct_the_tracks_at_their_own_stamp():
    frames = list(FloorScene(0))
    truth = MotTable.from_boxes((np.arange(4), frame.xyxy) for frame in frames[3:])

    def hota(lag, by_stamp=True):
        stream, answers = make_stream(output="images"), []
        for index, frame in enumerate(frames):
            now = 1 + frame.stamp
            if index >= lag and (index - lag) % 5 == 0:
                late = frames[index - lag]
                stream.add_detections(
                    1 + late.stamp if by_stamp else now, now, late.detections, None
                )
            answers += stream.add_image(now, now, lambda frame=frame: frame.image, None)
        return evaluate(MotTable.from_tracks(a.tracks for a in answers[3:]), truth)["HOTA"]

    late = hota(3)  # 200 ms behind a detector at 3 Hz
    assert late > hota(0) - 4
    assert late > hota(3, by_stamp=False) + 15


@pytest.mark.parametrize("output", ["detections", "images"])
@pytest.mark.parametrize(("delay", "stamped"), [(0.6, True), (-0.05, True), (0.01, False)])
def test_boxes_to_follow_belong_to_the_image_with_their_stamp(output, delay, stamped):
    ((arrival, _, stamp, index),) = images([10], delay=delay, stamped=stamped)
    messages = [*images(range(120)), (arrival, "follow", stamp, index)]
    answers, _ = play(make_stream(output=output), messages)
    followed = [answer for answer in answers if len(answer.tracks)]
    assert ids_of(followed) == {(1,)}
    assert len(followed) >= 90
    for answer in followed:
        assert answer.tracks.xyxy[0] == pytest.approx(box(index_of(answer)), abs=3)


def test_images_are_not_waited_for_once_most_are_lost(caplog):
    came = sorted(np.random.default_rng(0).choice(200, 30, replace=False).tolist())
    stream, polls = make_stream(), [(t, "poll", 0, 0) for t in np.arange(0, 7, 0.005)]
    answers, waits = play(stream, images(came, delay=0.014) + detections(range(200)) + polls)
    assert [index_of(a) for a in answers[30:]] == [i if i in came else None for i in range(30, 200)]
    assert waits[30:].max() < 0.011
    assert "images are lost" in caplog.text


def test_images_that_suddenly_come_late_still_meet_their_detections(caplog):
    sent = images(range(40)) + images(range(40, 90), delay=0.2) + detections(range(90))
    answers, _ = play(make_stream(), sent)
    assert [index_of(answer) for answer in answers] == list(range(90))
    assert not caplog.text


def test_the_wait_grows_again_when_images_that_were_lost_turn_late():
    sent = images(range(0, 60, 5)) + images(range(60, 120), delay=0.1) + detections(range(120))
    answers, _ = play(make_stream(), sent)
    assert [index_of(answer) for answer in answers[64:]] == list(range(64, 120))


FAULTS = {
    "stuck": lambda i: min(i, 20),
    "always stuck": lambda i: 0,
    "unstuck": lambda i: 20 if 20 < i < 60 else i,
    "bursts": lambda i: i - i % 4 + 0.06 * (i % 4),
    "0.5 s ahead": lambda i: i + 15.3 * (i == 30),
    "a day ahead": lambda i: i + 2.6e6 * (i == 30),
    "behind": lambda i: i - 2000 * (i == 30),
}


@pytest.mark.parametrize(
    ("every", "delay", "output"),
    [(1, 0.15, "detections"), (5, 0.01, "detections"), (1, 0.15, "images"), (5, 0.01, "images")],
)
@pytest.mark.parametrize("fault", FAULTS)
def test_faulty_stamps_on_both_topics_change_no_id(fault, every, delay, output, caplog):
    sent = images(range(90)) + detections(range(0, 90, every), delay=delay)
    sent = [(at, topic, 100 + PERIOD * FAULTS[fault](i), i) for at, topic, _, i in sent]
    answers, waits = play(make_stream(output=output), sent)
    assert len(answers) == (90 if output == "images" else 90 // every)
    assert ids_of(answers[6:]) == {(1,)}
    assert np.median(waits) == 0
    np.testing.assert_allclose(
        [a.tracks.xyxy[0] for a in answers[10:]], [box(a.header[3]) for a in answers[10:]], atol=5
    )
    assert "reset" not in caplog.text


@pytest.mark.parametrize("output", ["detections", "images"])
@pytest.mark.parametrize(("every", "lag"), [(1, 0.01), (1, 0.3), (10, 0.2)])
@pytest.mark.parametrize("delay", [0.02, 1.0])
def test_a_late_box_to_follow_catches_up_beside_a_running_detector(delay, every, lag, output):
    def person(stream, message):
        arrival, _, stamp, _ = message
        return stream.add_detections(stamp, arrival, Detections([[200, 5, 230, 60]]), message)

    ((arrival, _, stamp, index),) = images([12], delay=delay)
    sent = [*images(range(100)), *detections(range(0, 100, every), delay=lag)]
    stream, answers = make_stream(output=output), []
    for message in sorted([*sent, (arrival + 0.001, "follow", stamp, index)]):
        answers += (person if message[1] == "boxes" else send)(stream, message)
    last = [answer for answer in answers if answer.header[3] >= 70]
    assert ids_of(last) == {(1, 2)}
    for answer in last:
        assert answer.tracks.xyxy[1] == pytest.approx(box(answer.header[3]), abs=3)
    assert not stream.counts


def test_a_box_whose_image_is_gone_starts_on_the_newest_with_a_warning(caplog):
    stream = make_stream(output="images")
    for image in images(range(100)):
        send(stream, image)
        stream.add_detections(image[2], image[0], Detections(), None)
    answers, _ = play(stream, [(99.5 * PERIOD, "follow", 100.0, 99), *images(range(100, 110))])
    assert answers[-1].tracks.xyxy[0] == pytest.approx(box(109), abs=3)
    assert "no longer held" in caplog.text
