"""Live input: which of a camera's images the tracker takes, and in which it detects."""

from __future__ import annotations

import argparse
import logging
import time
import urllib.parse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mot_tracker.cli.detector import without_detections
from mot_tracker.files.live import LiveCamera, Shot, live_address
from mot_tracker.files.sequence import Frame
from mot_tracker.streams.pairing_steps import Problems
from mot_tracker.tracker import Tracker, hurried
from mot_tracker.values import Tracks

_POLL, _STALL = 0.05, 2.0  # s
_LEARNING_RATE = 0.2  # of the time that a step takes

log = logging.getLogger("mot_tracker")


class InputAction(argparse.Action):
    """Sets `live` to INPUT's address if it has one. `input` is a path, and holds no password."""

    def __call__(self, parser: Any, args: argparse.Namespace, text: Any, *_: Any) -> None:
        if text.lower().startswith("file://"):
            text = urllib.parse.unquote(urllib.parse.urlsplit(text).path)
        args.live = live_address(text)
        args.input = Path(args.live.name if args.live else text)


class LiveFrames:
    """The detector always gets the newest image. Those that came while it worked are only followed.

    They get at most as much time as a step with the detector takes, and the rest are dropped. So
    the delay is bounded, and the detector runs however slow the machine is.
    """

    files, length = (), 0

    def __init__(self, args: argparse.Namespace, values: dict[str, Any]) -> None:
        """Also sets `values["detector"]`. The camera opens when it is entered."""
        for flag, given in (("--detections", args.detections), ("--topic", args.topic)):
            if given:
                raise ValueError(f"{args.live.name}: is live, so it takes no {flag}")
        values["detector"] = without_detections(args.live.name, args.detect_every, values)
        self.camera, self._given_rate = LiveCamera(args.live), args.rate
        self.problems = Problems()
        self._is_hurried = False
        self._step_seconds: dict[bool, float] = {}  # with its outputs, by whether it was hurried
        self._last_number = 0

    @property
    def rate(self) -> float:
        return self._given_rate or self.camera.rate

    def frames(self, is_stopped: Callable[[], bool]) -> Iterator[Frame]:
        """`is_stopped` is asked several times a second, also while no image comes."""
        camera, heard_at, is_stalled = self.camera, time.monotonic(), False
        while not is_stopped():
            has_ended, shots = camera.has_ended, camera.take(_POLL)
            if shots:
                if is_stalled:
                    silence = time.monotonic() - heard_at
                    log.warning("%s: is back after %.0f s", camera.address.name, silence)
                for shot in self._affordable(shots[:-1]):
                    yield from self._timed(shot, is_hurried=True)
                yield from self._timed(shots[-1], is_hurried=False)
                heard_at, is_stalled = time.monotonic(), False
            elif has_ended:
                return
            elif not is_stalled and time.monotonic() - heard_at > _STALL:
                log.warning("%s: has stalled; waiting for it", camera.address.name)
                is_stalled = True
                self.problems.counts["stalls"] += 1

    def update(self, tracker: Tracker, frame: Frame) -> Tracks:
        """Update a tracker with the last frame."""
        with hurried(tracker, self._is_hurried):
            return tracker.update(frame.stamp, None, frame.image)

    def _affordable(self, shots: list[Shot]) -> list[Shot]:
        seconds = self._step_seconds
        if False not in seconds:  # these came while the program started
            return []
        count = max(int(seconds[False] / seconds.get(True, seconds[False])), 1)
        step = len(shots) // (count + 1) + 1
        return shots[step - 1 :: step]

    def _timed(self, shot: Shot, is_hurried: bool) -> Iterator[Frame]:
        if dropped := shot.number - self._last_number - 1:
            self.problems.counts["frames_dropped"] += dropped
        self._last_number, self._is_hurried, began = shot.number, is_hurried, time.perf_counter()
        yield Frame(shot.number, shot.stamp, None, shot.image)
        seconds = time.perf_counter() - began
        usual = self._step_seconds.get(is_hurried, seconds)
        self._step_seconds[is_hurried] = usual + _LEARNING_RATE * (seconds - usual)
