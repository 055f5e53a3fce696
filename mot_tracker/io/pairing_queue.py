"""Turns two topics, as they arrive, into one series of tracker steps in order of stamp."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Callable

from mot_tracker.io.pairing_steps import HeldImage, Step
from mot_tracker.io.stream_settings import PairingSettings

Report = Callable[[str, str], None]  # (the count to raise, the cause)

_MOST_IMAGES = 512  # bounds the queue when stamps stand still
_SAME_STAMP = 0.001  # s, until the camera's rate is known
_DELAY_JITTER = 0.1  # s


class Topic:
    """When a topic last spoke, and how often it does."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.heard = False
        self.stamp = self.arrival = -math.inf
        self._gaps: deque[float] = deque(maxlen=9)

    def hear(self, stamp: float, arrival: float) -> None:
        if self.heard and stamp > self.stamp:
            self._gaps.append(stamp - self.stamp)
        self.heard, self.stamp, self.arrival = True, stamp, arrival

    @property
    def period(self) -> float:
        """The usual gap between stamps, or 0 until there is one."""
        return statistics.median_low(self._gaps) if self._gaps else 0.0

    def patience(self, timeout: float) -> float:
        return max(timeout, 3 * self.period)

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

    def is_silent(self, topic: Topic, now: float) -> bool:
        return now - topic.arrival > topic.patience(self.settings.timeout)

    def add_image(self, image: HeldImage) -> None:
        # Without a stamp, an image belongs to detections that came just before it.
        near = self.camera.period / 2 or math.inf
        partner = self._waiting[-1] if self._waiting else None
        guess = partner.stamp if partner and image.arrival - partner.arrival < near else None
        image.stamp = self._hear(self.camera, image.stamp, image.arrival, guess)
        self.images.append(image)

    def add_detections(self, step: Step) -> None:
        recent = self.images and not self.is_silent(self.camera, step.arrival)
        guess = self.images[-1].stamp if recent else None
        step.stamp = self._hear(self.detector, step.stamp, step.arrival, guess)
        self._waiting.append(step)

    def release(self, now: float) -> list[Step]:
        """The steps that can be taken now. With `now` infinite, all that are left."""
        steps: list[Step] = []
        while self._waiting:
            step = self._waiting[0]
            match = self._find_image(step.stamp)
            if match is None and self._image_may_come(step.stamp, step.arrival, now):
                break
            self._waiting.popleft()
            self._compare_clocks(step.stamp, step.arrival, match)
            steps += self._release_images_before(step.stamp, match)
            steps.append(self._pair(step, match))
        while self.images and (now == math.inf or self._overfull()):
            steps += self._expire(now)
        return steps

    def _hear(self, topic: Topic, stamp: float, arrival: float, guess: float | None) -> float:
        """Note a message, and return its stamp. A zero stamp is replaced from the arrival time."""
        if self._start is None:
            # Counting from the first arrival keeps a clock that really starts at 0 in one piece.
            self._start, self._offset = arrival, -arrival
        if stamp != 0:
            self._offset = stamp - arrival
        else:
            stamp = arrival + self._offset if guess is None else guess
            if topic.heard:
                self._report("zero_stamps", f"{topic.name} has stamp 0; using the arrival time")
        topic.hear(stamp, arrival)
        return stamp

    def _find_image(self, stamp: float) -> HeldImage | None:
        """The nearest image within half a frame, since not every detector copies the stamp."""
        nearest = min(self.images, key=lambda image: abs(image.stamp - stamp), default=None)
        reach = max(self.camera.period / 2, _SAME_STAMP)
        return nearest if nearest and abs(nearest.stamp - stamp) <= reach else None

    def _image_may_come(self, stamp: float, arrival: float, now: float) -> bool:
        if now - arrival >= self.settings.wait or self.clocks_apart:
            return False
        if not self.camera.heard:
            return self._start is not None and now - self._start < self.settings.wait
        has_passed = -_SAME_STAMP <= self.camera.stamp - stamp <= self.settings.max_delay
        return not has_passed and not self.is_silent(self.camera, now)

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
        for image in earlier:
            if image not in overtakers:
                steps += self._image_step(image)
        return steps

    def _pair(self, step: Step, image: HeldImage | None) -> Step:
        step.image = image
        if image is None and self.camera.heard:
            self._report("detections_without_image", "")
        previous, self._last_detected = self._last_detected, step.stamp
        if max(previous, self._time - self.settings.max_delay) <= step.stamp:
            # Images may have run ahead of a stalled detector; that is no jump back in time.
            step.stamp = max(step.stamp, self._time)
        self._time = step.stamp
        return step

    def _image_step(self, image: HeldImage) -> list[Step]:
        if image.stamp <= self._time:
            self._report("images_dropped", "")
            return []
        self._time = image.stamp
        return [image.alone()]

    def _overfull(self) -> bool:
        return len(self.images) > 1 and (
            self.images[-1].stamp - self.images[0].stamp > self.settings.max_delay
            or sum(image.nbytes for image in self.images) > self.settings.buffer * 1e6
            or len(self.images) > _MOST_IMAGES
        )

    def _expire(self, now: float) -> list[Step]:
        """Let the oldest image go: as a step, unless that would run ahead of its own detections."""
        image = self.images.popleft()
        if self._apart_for is not None:
            self._report("images_dropped", "")
            return []
        if now == math.inf or self.camera.stamp - image.stamp > self.settings.max_delay:
            return self._image_step(image)
        if not self.detector.heard or image.stamp < self.detector.stamp_at(now) - _DELAY_JITTER:
            return self._image_step(image)
        self._report(
            "images_dropped", "images are let go before their detections come; raise pairing.buffer"
        )
        return []
