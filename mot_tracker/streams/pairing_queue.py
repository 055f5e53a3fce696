"""Turns two topics, as they arrive, into one series of tracker steps in order of stamp."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from mot_tracker.clock import Clock
from mot_tracker.streams.image_wait import ImageWait
from mot_tracker.streams.pairing_steps import HeldImage, Step
from mot_tracker.streams.settings import PairingSettings

Report = Callable[[str, str], None]  # (the count to raise, the cause)

_MOST_IMAGES = 512
_SAME_STAMP = 0.001  # s, until the camera's rate is known
_DELAY_JITTER = 0.1  # s
_SILENT_GAPS = 3  # usual gaps after which a topic is silent
_LONGEST_STEP = 0.5  # s; the most that one gap ages the images held, since it may be a stray's


class Topic:
    """When a topic last spoke, and how often it does."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.heard = False
        self.stamp = self.arrival = -math.inf
        self.clock = Clock()
        self.elapsed = 0.0  # s; unlike the stamps, it goes on through loops and stray stamps

    def hear(self, stamp: float, arrival: float) -> None:
        self.elapsed += min(self.clock.advance(stamp), max(self.period, _LONGEST_STEP))
        self.heard, self.stamp, self.arrival = True, stamp, arrival

    @property
    def period(self) -> float:
        """The usual gap between messages, or 0 until there is one."""
        return self.clock.interval

    def patience(self, timeout: float) -> float:
        return max(timeout, _SILENT_GAPS * self.period)

    def stamp_at(self, now: float) -> float:
        """The stamp that a message arriving now would carry."""
        return self.stamp + now - self.arrival


class PairingQueue:
    """Holds images for their detections, and detections, briefly, for their image.

    Every detection message becomes a step, in order of arrival. An image becomes a step of its own
    once it is clear that no detections will come for it.
    """

    def __init__(self, settings: PairingSettings, report: Report) -> None:
        self.settings = settings
        self.camera, self.detector = Topic("image"), Topic("detections")
        self.images: deque[HeldImage] = deque()
        self._waiting: deque[Step] = deque()
        self._delays: deque[float] = deque(maxlen=9)  # of the detector, behind the camera
        self._lag: float | None = None  # s from an image's arrival to that of its detections
        self._image_wait = ImageWait()
        self._image_stamps: deque[float] = deque(maxlen=_MOST_IMAGES)  # that came lately
        self._report = report
        self._time = -math.inf  # of the last step
        self._last_detected = -math.inf
        self._start: float | None = None  # the first arrival
        self._offset = 0.0  # stamp minus arrival, of the last message that had a stamp
        self._apart_for: float | None = None
        self._apart_since = 0.0

    @property
    def clocks_apart(self) -> bool:
        """Whether the topics' stamps stay out of each other's reach; a loop parts them briefly."""
        return self._apart_for is not None and self._apart_for > self.settings.wait

    @property
    def reach(self) -> float:
        """The most by which two stamps of one frame differ: not every detector copies the stamp."""
        if self.camera.clock.is_bursty:
            return _SAME_STAMP
        # If images are lost, the detector's rate is nearer to the camera's true one.
        period = min(self.camera.period, self.detector.period or math.inf)
        return max(period / 2, _SAME_STAMP)

    def awaits_lost_image(self, now: float) -> bool:
        """Whether detections wait for an image that is likely lost, and so only for a moment."""
        return bool(self._waiting) and self._image_wait.is_lossy(now)

    def is_silent(self, topic: Topic, now: float) -> bool:
        return now - topic.arrival > topic.patience(self.settings.timeout)

    def add_image(self, image: HeldImage) -> None:
        self._hear(self.camera, image)
        if self.camera.clock.follows_a_stray and self.images:
            self._drop_stray(self.images[-1])
        image.elapsed = self.camera.elapsed
        self.images.append(image)
        self._image_stamps.append(image.stamp)
        self._image_wait.image_came(image.stamp, image.arrival, self.reach)

    def add_detections(self, step: Step) -> None:
        self._hear(self.detector, step)
        step.has_gone_back = self.detector.clock.has_gone_back
        if self.detector.clock.follows_a_stray and self._waiting:
            self._waiting[-1].is_stray = True
        self._waiting.append(step)
        if not step.has_gone_back:
            self._delays.append(max(self.camera.stamp - step.stamp, 0.0))

    def release(self, now: float) -> list[Step]:
        """The steps that can be taken now. With `now` infinite, all that are left."""
        steps: list[Step] = []
        while self._waiting:
            step = self._waiting[0]
            match = self._find_image(step)
            if match is None and self._image_may_come(step, now):
                break
            self._waiting.popleft()
            if match is not None and not step.stamped:
                step.stamp = match.stamp
            self._compare_clocks(step.stamp, step.arrival, match)
            if match is not None or not step.is_stray:
                steps += self._release_images_before(step.stamp, match)
            steps.append(self._pair(step, match))
        while self.images and (now == math.inf or self._overfull()):
            steps += self._expire(now)
        return steps

    def release_passed(self, share: float) -> list[Step]:
        """Images that a slow detector has passed over, while they fill `share` of the buffer.

        Following them now, and not all at once with its next output, evens out time and memory.
        """
        steps: list[Step] = []
        is_slow = (self.detector.period or math.inf) > 2 * self.camera.period
        if is_slow and self._delays and not self._waiting and self._apart_for is None:
            passed = self.camera.stamp - self._delay - _DELAY_JITTER
            while (
                self._bytes_held > share * self.settings.buffer * 1e6
                and self.images[0].stamp < passed
            ):
                steps += self._image_step(self.images.popleft())
        return steps

    def release_until(self, stamp: float) -> list[Step]:
        """The images up to the one with this stamp, whether or not detections may still come."""
        steps: list[Step] = []
        while self.images and not self.is_before(stamp, self.images[0].stamp):
            steps += self._image_step(self.images.popleft())
        return steps

    def release_all_but(self, count: int) -> list[Step]:
        """The oldest images, for input in order of stamp, whose detections cannot be late."""
        steps: list[Step] = []
        while len(self.images) > count and not self._waiting:
            steps += self._image_step(self.images.popleft())
        return steps

    def is_before(self, stamp: float, other: float) -> bool:
        """Whether two stamps belong to different images, and `stamp` to the earlier."""
        return other - stamp > self.reach

    def may_yet_be_detected(self, stamp: float, now: float) -> bool:
        """Whether detections may still come for the image with this stamp, or an earlier one."""
        if self._waiting and not self.is_before(stamp, self._waiting[0].stamp):
            return True
        if self.is_silent(self.detector, now) or self.clocks_apart:
            return False
        passed = max(self._last_detected + self.reach, self.camera.stamp - self._delay - self.reach)
        return stamp > passed

    @property
    def _delay(self) -> float:
        return max(self._delays, default=0.0)

    def _drop_stray(self, image: HeldImage) -> None:
        if image.stamp > self.camera.stamp:
            self.images.remove(image)
            self._report("images_dropped", "")

    @property
    def _bytes_held(self) -> int:
        return sum(image.nbytes for image in self.images)

    def _hear(self, topic: Topic, message: HeldImage | Step) -> None:
        """Note a message. A zero stamp is replaced by the arrival time, on the stamps' clock."""
        if self._start is None:
            self._start, self._offset = message.arrival, -message.arrival
        message.stamped = message.stamp != 0
        # As in a simulation, whose clock starts with its first messages.
        may_really_be_zero = abs(message.arrival + self._offset) < self.settings.wait
        if message.stamped:
            self._offset = message.stamp - message.arrival
        elif topic.heard or not may_really_be_zero:
            message.stamp = message.arrival + self._offset
            if topic.heard:
                self._report("zero_stamps", f"{topic.name} has stamp 0; using the arrival time")
        self._discount_shared_pause(topic, message.arrival)
        topic.hear(message.stamp, message.arrival)

    def _discount_shared_pause(self, speaker: Topic, now: float) -> None:
        """While both topics stood still, as in a paused bag, neither fell behind the other."""
        other = self.detector if speaker is self.camera else self.camera
        if speaker.heard and other.heard:
            usual_gap = speaker.patience(self.settings.timeout) / _SILENT_GAPS
            other.arrival += max(now - max(speaker.arrival, other.arrival) - usual_gap, 0.0)

    def _find_image(self, step: Step) -> HeldImage | None:
        if not self.images:
            return None
        if step.stamped and self.images[-1].stamped:
            return self._image_by_stamp(step)
        first = self.images[0]
        if self.images[-1].stamped and not first.stamped:
            return first  # both clocks really start at 0
        earlier = [image for image in self.images if image.arrival <= step.arrival]
        if earlier:
            return None if self.is_silent(self.camera, step.arrival) else earlier[-1]
        return (
            first if first.arrival - step.arrival < (self.camera.period / 2 or math.inf) else None
        )

    def _image_by_stamp(self, step: Step) -> HeldImage | None:
        """The nearest. Among images with the same stamp, the detector's usual lag decides."""
        nearest = min(self.images, key=lambda image: abs(image.stamp - step.stamp))
        if abs(nearest.stamp - step.stamp) > self.reach:
            return None
        alike = [image for image in self.images if image.stamp == nearest.stamp]
        if len(alike) == 1 and not self.camera.clock.is_stuck:
            self._lag = step.arrival - nearest.arrival
        elif self._lag is not None or self.camera.clock.is_stuck:
            due = step.arrival - (self._lag or 0.0)
            return min(alike, key=lambda image: abs(image.arrival - due))
        return nearest

    def _image_may_come(self, step: Step, now: float) -> bool:
        wait = self.settings.wait
        is_overdue = now - step.arrival >= self._image_wait.limit(step.arrival, wait)
        if is_overdue or self.clocks_apart or step.is_stray:
            return False
        if not self.camera.heard:
            return self._start is not None and now - self._start < wait
        has_passed = -_SAME_STAMP <= self.camera.stamp - step.stamp <= self.settings.max_delay
        return (step.has_gone_back or not has_passed) and not self.is_silent(self.camera, now)

    def _compare_clocks(self, stamp: float, arrival: float, match: HeldImage | None) -> None:
        if match or self.is_silent(self.camera, arrival):
            self._apart_for = None
            return
        offset = self.camera.stamp_at(arrival) - stamp
        if -self.settings.wait <= offset <= self.settings.max_delay:
            self._apart_for = None
            return
        if self._apart_for is None:
            self._apart_since = arrival
        self._apart_for = arrival - self._apart_since
        if self.clocks_apart:
            side, limit = ("ahead of", "max_delay") if offset > 0 else ("behind", "wait")
            self._report(
                "clock_mismatches",
                f"image stamps are {abs(offset):.3f} s {side} detection stamps, so only detections "
                f"are tracked; give both topics one clock, or raise pairing.{limit}",
            )

    def _release_images_before(self, stamp: float, match: HeldImage | None) -> list[Step]:
        steps: list[Step] = []
        if match is None:
            while self._apart_for is None and self.images and self.images[0].stamp < stamp:
                steps += self._image_step(self.images.popleft())
            return steps
        # By order of arrival, which also clears out the end of a looped bag's last pass.
        earlier = [self.images.popleft() for _ in range(self.images.index(match))]
        self.images.popleft()
        overtakers = [i for i in earlier if 0 < i.stamp - stamp < 2.5 * self.camera.period]
        self.images.extendleft(reversed(overtakers))
        for image in (image for image in earlier if image not in overtakers):
            if image.stamp > stamp >= self._last_detected and match.stamped:
                self._report("images_dropped", "")  # a stray stamp from the future
            else:
                steps += self._image_step(image)
        return steps

    def _pair(self, step: Step, image: HeldImage | None) -> Step:
        step.image, step.pose = image, (image.pose if image else None) or step.pose
        if image is not None:
            self._image_wait.met(image.arrival - step.arrival)
        elif self.camera.heard:
            self._report("detections_without_image", self._note_missing_image(step))
        previous, self._last_detected = self._last_detected, step.stamp
        if max(previous, self._time - self.settings.max_delay) <= step.stamp:
            # Images may have run ahead of a stalled detector; that is no jump back in time.
            step.stamp = max(step.stamp, self._time)
        self._time = step.stamp
        return step

    def _note_missing_image(self, step: Step) -> str:
        """The warning to give, if images are being lost."""
        has_come = any(abs(stamp - step.stamp) <= self.reach for stamp in self._image_stamps)
        if has_come or self._apart_for is not None:
            return ""
        self._image_wait.missed(step.stamp, step.arrival)
        if not self._image_wait.is_lossy(step.arrival):
            return ""
        return (
            "images are lost: those of several detection messages never came; DDS loses large "
            "best-effort images unless their publisher has mot_tracker's config/fastdds.xml "
            "(docs/ros.md, Large images)"
        )

    def _image_step(self, image: HeldImage) -> list[Step]:
        """An image a little older than the tracks is of no use. The clock judges any other."""
        behind, clock = self._time - image.stamp, self.camera.clock
        is_next = behind == 0 and (clock.is_stuck or clock.is_bursty)
        if 0 <= behind <= self.settings.max_delay and not is_next:
            self._report("images_dropped", "")
            return []
        self._time = image.stamp
        return [image.alone()]

    def _is_too_old(self, image: HeldImage) -> bool:
        return self.camera.elapsed - image.elapsed > self.settings.max_delay

    def _overfull(self) -> bool:
        return len(self.images) > 1 and (
            self._is_too_old(self.images[0])
            or self._bytes_held > self.settings.buffer * 1e6
            or len(self.images) > _MOST_IMAGES
        )

    def _expire(self, now: float) -> list[Step]:
        """Let the oldest image go: as a step, unless that would run ahead of its own detections."""
        image = self.images.popleft()
        if self._apart_for is not None:
            self._report("images_dropped", "")
            return []
        if now == math.inf or self._is_too_old(image):
            return self._image_step(image)
        if not self.detector.heard or image.stamp < self.detector.stamp_at(now) - _DELAY_JITTER:
            return self._image_step(image)
        self._report(
            "images_dropped", "images are let go before their detections come; raise pairing.buffer"
        )
        return []
