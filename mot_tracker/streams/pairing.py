"""A Tracker behind two topics: the code that the node and bags share."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.detectors import built_in_detector
from mot_tracker.streams.follow_queue import FollowQueue
from mot_tracker.streams.pacing import Pacer
from mot_tracker.streams.pairing_queue import PairingQueue
from mot_tracker.streams.pairing_steps import (
    HeldImage,
    Observe,
    Output,
    Pose,
    Problems,
    Step,
    take_step,
)
from mot_tracker.streams.settings import OutputSettings, PairingSettings
from mot_tracker.tracker import Tracker, change_camera, hurried
from mot_tracker.values import Array, Detections, Explanation, Tracks

_MOST_REPLAYS = 4
_HELD_IDLE, _HELD_BUSY = 0.5, 0.8  # of the buffer; catching up when idle delays no output
_BEHIND = 0.04  # s that an image has waited


class StreamTracker:
    """Pairs images and detections by stamp, drives a Tracker, and says what to publish.

    Pass every message as it arrives and call `poll` every 50 ms or so; publish the outputs that
    each call returns. Nothing here is thread-safe, and bad input never raises: it is counted in
    `counts`, with its last cause in `causes`, and logged, throttled, to the "mot_tracker" logger.

    `stamp` is the header's, in seconds, and may be 0. `arrival` and `now` are seconds on one steady
    clock. Given that clock as `clock`, work is shed when the filter cannot keep up; for that,
    `arrival` should be when the message was received, not when its turn came. `settings` holds
    STREAM_GROUPS and DETECTOR_GROUPS. `detected` is told the result of every detection
    message, answered or not, with the `message` given for it.

    The tracker given takes every step in the order of the stamps, so it runs as late as the
    detector. Images that must be answered at once go to a copy of it, which is made afresh after
    each detection message and brought up to the present.
    """

    def __init__(
        self,
        tracker: Tracker,
        settings: Settings,
        clock: Callable[[], float] | None = None,
        observe: Observe | None = None,
        detected: Callable[[Output, Any], None] | None = None,
    ) -> None:
        self._tracker, self._settings, self._pacer = tracker, settings, Pacer(clock)
        self._observe, self._detected = observe, detected
        self._problems = Problems()
        self.counts, self.causes = self._problems.counts, self._problems.causes
        self._ahead: Tracker | None = None
        self.reports_hidden = False  # in each output that has metres
        self._forget()

    @property
    def locked(self) -> int | None:
        return self._tracker.locked

    def lock(self, id: int | None) -> None:
        """As `Tracker.lock`."""
        self._tracker.lock(id)
        try:
            if self._ahead is not None:
                self._ahead.lock(id)
        except ValueError:  # the copy has forgotten that one already
            self._ahead = None

    def add_image(
        self,
        stamp: float,
        arrival: float,
        decode: Callable[[], Array],
        header: Any,
        nbytes: int = 0,
        pose: Pose | None = None,
    ) -> list[Output]:
        """`decode` gives the pixels or raises ValueError. `nbytes` is the memory that it holds."""
        self._problems.now = arrival
        image = HeldImage(stamp, arrival, header, decode, nbytes, pose)
        self._queue.add_image(image)
        if self._detects_itself:
            self._queue.images.clear()
            if self._is_backlogged(arrival, "images_dropped"):
                return []
            output = self._step(self._tracker, image.alone())
            self._start_following(arrival)
            return [output]
        outputs = self._advance(arrival, newest=image)
        self._start_following(arrival)
        is_due = self._answers_images(arrival) and not image.answered
        if is_due and not self._is_backlogged(arrival, "images_dropped"):
            outputs.append(self._look_ahead(image))
        return outputs

    def add_detections(
        self,
        stamp: float,
        arrival: float,
        detections: Detections | None,
        header: Any,
        pose: Pose | None = None,
        message: Any = None,
    ) -> list[Output]:
        """`detections` is None for an unreadable message, which is answered all the same."""
        self._problems.now = arrival
        if self._detects_itself:
            return []
        step = Step(stamp, arrival, header, detections, None, True, pose=pose, message=message)
        self._queue.add_detections(step)
        outputs = self._advance(arrival)
        self._start_following(arrival)
        return outputs

    def add_follow(self, stamp: float, arrival: float, boxes: Detections) -> list[Output]:
        """Start following boxes of the image with this stamp, or with 0 of the newest."""
        self._problems.now = arrival
        self._to_follow.add(stamp, arrival, boxes)
        outputs = self._advance(arrival)
        self._start_following(arrival)
        return outputs

    def poll(self, now: float) -> list[Output]:
        """Answer the detections that have waited long enough for their image, and catch up."""
        self._problems.now = now
        outputs = self._advance(now, is_idle=True)
        self._start_following(now)
        return outputs

    def is_waiting(self, now: float) -> bool:
        """Whether `poll` should be called within a few milliseconds."""
        return self._queue.awaits_lost_image(now)

    def flush(self) -> list[Output]:
        """Answer all that is still waiting."""
        return self._advance(math.inf)

    def reset(self) -> None:
        """Reset the tracker and forget the messages held. The counts go on."""
        self._tracker.reset()
        self._forget()

    def change_camera(self) -> None:
        """As `reset`, but the ids go on, so that none is given to two cameras' objects."""
        change_camera(self._tracker)
        self._forget()

    def configure(self, settings: Settings) -> None:
        """Take new settings. Call it after configuring the tracker too."""
        self._settings, self._ahead = settings, None
        self._queue.settings = settings.group(PairingSettings)

    def silent_topics(self, now: float) -> list[str]:
        """Of "image" and "detections", those that have stopped or never spoke."""
        queue = self._queue
        topics = [queue.camera] if self._detects_itself else [queue.camera, queue.detector]
        return [topic.name for topic in topics if queue.is_silent(topic, now)]

    def explain(self) -> Explanation:
        """What the filter thought at the last output."""
        return (self._ahead or self._tracker).explain()

    def _forget(self) -> None:
        self._queue = PairingQueue(self._settings.group(PairingSettings), self._problems.report)
        self._ahead = None
        self._ahead_steps = 0
        self._to_follow = FollowQueue(self._queue, self._problems)
        self._latest = self._hidden = Tracks()
        self._pacer.reset()

    @property
    def _detects_itself(self) -> bool:
        return bool(built_in_detector(self._settings.values))

    @property
    def _per_image(self) -> bool:
        return self._settings.group(OutputSettings).output == "images"

    def _answers_images(self, now: float) -> bool:
        queue = self._queue
        if queue.clocks_apart:
            return False
        # When the detector stops, images carry the tracks on for as long as there are any.
        return self._per_image or (len(self._latest) > 0 and queue.is_silent(queue.detector, now))

    def _answers_detections(self, step: Step, now: float) -> bool:
        queue = self._queue
        no_camera = queue.clocks_apart or (
            step.image is None and queue.is_silent(queue.camera, now)
        )
        return not self._per_image or no_camera

    def _advance(
        self, now: float, newest: HeldImage | None = None, is_idle: bool = False
    ) -> list[Output]:
        """Give the tracker the steps that are due."""
        outputs = []
        steps, now = self._queue.release(now), min(now, self._problems.now)
        steps += self._queue.release_passed(_HELD_IDLE if is_idle else _HELD_BUSY)
        for step in self._affordable(steps, now):
            if not step.from_detector:
                self._bridge(self._tracker, step, now, shown=False)
                continue
            if self._is_backlogged(now, "detections_skipped"):
                if step.image is not None:
                    self._problems.report("images_dropped")
                tracks = _extrapolated(self._latest, step.stamp)
                hidden = _extrapolated(self._hidden, step.stamp) if self.reports_hidden else None
                output = Output(step.header, tracks, None, pose=step.pose, hidden=hidden)
            else:
                output, self._ahead = self._step(self._tracker, step), None
            if self._detected:
                self._detected(output, step.message)
            if self._answers_detections(step, now):
                outputs.append(output)
            elif newest is not None and step.image is newest:
                newest.answered = True
                outputs.append(dataclasses.replace(output, header=newest.header))
        return outputs

    def _start_following(self, now: float) -> None:
        """Start the boxes in the tracker itself, so that it and its copies agree on their ids.

        The tracker is brought to the boxes' image or, if it is past that, the boxes to its image.
        """
        queue = self._queue
        for stamp, boxes in self._to_follow.release(now):
            for step in queue.release_until(stamp or math.inf):
                self._step(self._tracker, step, shown=False)
            try:
                self._latest = self._tracker.follow(self._to_follow.caught_up(stamp, boxes))
            except ValueError as error:
                self._problems.report("follow_rejected", f"follow skipped: {error}")
                continue
            self._ahead = None
            if queue.images:  # no detection will mend what a thinned replay loses
                self._ahead = copy.deepcopy(self._tracker)
                for held in queue.images:
                    self._step(self._ahead, held.alone(), shown=False)

    def _look_ahead(self, image: HeldImage) -> Output:
        """Answer an image whose detections may still come."""
        if self._ahead is None:
            self._ahead = copy.deepcopy(self._tracker)
            missed = [held for held in self._queue.images if held is not image]
            # No more replays than images answered since the last time, which bounds the mean cost.
            count = min(_MOST_REPLAYS, max(self._ahead_steps, 1), self._pacer.steps_at_once())
            for held in _spread(missed, min(count, 1) if self._is_behind(image.arrival) else count):
                self._bridge(self._ahead, held.alone(), image.arrival, shown=False)
            self._ahead_steps = 0
        self._ahead_steps += 1
        return self._bridge(self._ahead, image.alone(), image.arrival)

    def _bridge(self, tracker: Tracker, step: Step, since: float, shown: bool = True) -> Output:
        """Follow an image, without particles if they would hold up the next one.

        That is better than dropping images, but only if a scan will come to mend the errors.
        """
        queue = self._queue
        may_hurry = self._per_image and not queue.is_silent(queue.detector, since)
        with hurried(tracker, may_hurry and self._pacer.may_overrun(since, queue.camera.period)):
            return self._step(tracker, step, shown)

    def _step(self, tracker: Tracker, step: Step, shown: bool = True) -> Output:
        with self._pacer.timing_a_step():
            output = take_step(tracker, step, self._problems, self._observe)
            if tracker is self._tracker and output.image is not None:
                self._to_follow.note_tracked(step.stamp, output.image)
        if shown:
            self._latest, self._hidden = output.tracks, Tracks()
            if self.reports_hidden and output.viewpoint is not None:
                self._hidden = tracker.hidden()
                return dataclasses.replace(output, hidden=self._hidden)
        return output

    def _affordable(self, steps: list[Step], now: float) -> list[Step]:
        """Thin out the images between detections if there is not the time to follow them all."""
        if not steps:
            return steps
        period = self._queue.camera.period if self._per_image else 0.0
        self._pacer.save_up(now, period, self._queue.settings.max_backlog, self._is_behind(now))
        images = [step for step in steps if not step.from_detector]
        kept = _spread(images, self._pacer.spend(len(images)))
        if not self._per_image:  # else the copy has followed them
            for _ in range(len(images) - len(kept)):
                self._problems.report("images_dropped", "the filter is too slow for every image")
        return [step for step in steps if step.from_detector or step in kept]

    def _is_behind(self, arrival: float) -> bool:
        """Whether images are queueing for their outputs, which then come before all else."""
        return self._per_image and self._pacer.waited(arrival) > _BEHIND

    def _is_backlogged(self, arrival: float, kind: str) -> bool:
        backlog = self._pacer.waited(arrival)
        if backlog <= self._queue.settings.max_backlog:
            return False
        self._problems.report(kind, f"the filter is {backlog:.2f} s behind; skipping old input")
        return True


def _spread(items: list[Any], count: int) -> list[Any]:
    """At most `count` items, evenly spaced between the steps before and after them."""
    if count >= len(items):
        return items
    return [items[(k + 1) * (len(items) + 1) // (count + 1) - 1] for k in range(count)]


def _extrapolated(tracks: Tracks, stamp: float) -> Tracks:
    gap = min(max(stamp - tracks.stamp, 0.0), 1.0)
    xyxy, unseen = tracks.xyxy + gap * np.tile(tracks.velocities, 2), np.full(len(tracks), -1)
    return dataclasses.replace(
        tracks,
        stamp=stamp,
        xyxy=xyxy,
        detection_index=unseen,
        ages=tracks.ages + gap,
        time_since_detection=tracks.time_since_detection + gap,
        positions=tracks.positions + gap * tracks.world_velocities,
    )
