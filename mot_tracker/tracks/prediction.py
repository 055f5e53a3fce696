"""Where each track is expected now: its own motion, the camera's, and the flow in its box."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.motion import gaussian
from mot_tracker.motion.boxes import to_cxwh
from mot_tracker.motion.gaussian import (
    BOX,
    CENTRE,
    SIZE,
    VELOCITY,
    Belief,
    MotionSettings,
    Transition,
)
from mot_tracker.motion.noise import Noise
from mot_tracker.motion.pace import QUICK
from mot_tracker.motion.pairs import within_reach
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.camera import Camera, Move
from mot_tracker.tracks.carriage import Carriage, moved
from mot_tracker.tracks.following import measure_flow
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.ranges import Ranges
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.shared_motion import SharedMotion
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.view import View
from mot_tracker.values import Array
from mot_tracker.vision.flow import Flow

# Factors on the configured noise. The image alone must cover sudden moves, and corrects no size.
_UNAIDED_NOISE = np.array([40.0, 40.0, 0.0, 0.0, 90.0, 90.0])
_JERK = 0.4  # sizes by which a move may differ from the last before the detections must bear it out


class Predictor:
    def __init__(self, settings: MotionSettings, noise: Noise, view: View) -> None:
        self._settings, self._noise = settings, noise
        self._flow, self._camera, self._shared = Flow(), Camera(), SharedMotion()
        self._carriage, self._ranges = Carriage(view), Ranges()

    @property
    def camera_speed(self) -> Array:
        """How fast (T, 2) the camera moves each track across the image."""
        return self._carriage.speed

    def add(self, count: int) -> None:
        self._carriage.add(count)
        self._ranges.add(count)

    def keep(self, rows: Array) -> None:
        self._carriage.keep(rows)
        self._ranges.keep(rows)

    def predict(
        self,
        observation: Observation,
        seen: Sighting | None,
        roster: Roster,
        belief: Belief,
        unaided: Array,
    ) -> tuple[Belief, Transition]:
        gap, frame = observation.gap, observation.frame
        prior, step = self._by_own_motion(belief, gap, unaided, roster.misses > 0)
        change = np.zeros(prior.mean.shape)
        if self._settings.camera:
            self._by_camera(observation, roster, belief, prior, step, change)
        # Behind a quick detector, the boxes of slow targets say all that the costly flow would.
        needless = seen is not None and seen.interval < min(QUICK, self._noise.pause)
        if frame is not None and self._settings.flow and not needless:
            expected = prior.mean[:, CENTRE] + change[:, CENTRE] - belief.mean[:, CENTRE]
            flow, variance = measure_flow(self._flow, observation, roster, belief.mean, expected)
            if gap > 0:
                gaussian.follow_flow(prior, step, flow[:, :2] - change[:, CENTRE], variance[:, :2])
            if gap > 0 and seen is None:
                variance[unaided] = np.inf  # with no detection to come, a size would drift for good
                sizes = prior.mean[:, SIZE] + change[:, SIZE]
                change[:, SIZE] += gaussian.follow_growth(
                    belief.mean[:, SIZE], sizes, flow, variance, gap
                )
        elif gap > 0:
            self._flow.forget()
        gaussian.displace(prior, step, change)
        self._carriage.note_away(prior.mean, roster)
        return prior, step

    def share_motion(
        self, matches: Matches, prior: Belief, step: Transition, roster: Roster, seen: Sighting
    ) -> bool:
        """Move all tracks by the error that the paired ones share. True calls for a new pairing."""
        camera = self._camera
        if not self._settings.camera or camera.source == "images":
            return False
        jitter = camera.jitter.variance if camera.source == "pose" else None
        found = self._shared.find(matches, prior, roster, seen, jitter)
        if not found:
            return False
        shift, push, is_large = found
        change = np.zeros(prior.mean.shape)
        change[:, CENTRE], change[:, VELOCITY] = shift, push
        gaussian.displace(prior, step, change)
        self._noise.push(change[:, VELOCITY])
        self._noise.move(shift - push * (seen.time - roster.seen)[:, None])
        return is_large

    def note_ranges(self, states: Array, roster: Roster, seen: Sighting) -> None:
        if self._camera.viewpoint:
            own = np.where(roster.merged, -1, roster.detection)
            self._ranges.measure(states, own, seen, self._camera.viewpoint)

    def learned(self) -> dict[str, float | str]:
        return {"camera motion from": self._camera.source if self._settings.camera else "nothing"}

    def _by_own_motion(
        self, belief: Belief, gap: float, unaided: Array, lost: Array
    ) -> tuple[Belief, Transition]:
        noise, swell = self._noise.process(belief.mean, gap, lost=lost), self._noise.swell(gap)
        if self._settings.adaptive and np.count_nonzero(unaided):
            wide = self._noise.process(belief.mean[unaided], gap, configured=True) * _UNAIDED_NOISE
            noise[unaided] = np.maximum(noise[unaided], wide) * (_UNAIDED_NOISE > 0)
            swell[unaided] = 1
        nearing = swell**2  # what comes nearer also speeds up in the image
        self._noise.push(belief.mean[:, VELOCITY] * (nearing - 1))
        decay = math.exp(-gap * self._settings.damping) * nearing
        return gaussian.predict(belief, gap, decay, noise, swell)

    def _by_camera(
        self,
        observation: Observation,
        roster: Roster,
        belief: Belief,
        prior: Belief,
        step: Transition,
        change: Array,
    ) -> None:
        """Widen `prior` by the move's error, and put what the move does into `change`."""
        camera, gap = self._camera, observation.gap
        nearness = self._ranges.nearness(prior.mean, camera.viewpoint)
        present = roster.misses == 0
        move = camera.measure(observation, belief.mean.compress(present, 0))
        steady = camera.steady(observation)
        if move is None or _belied(move, steady, prior.mean, nearness, present, observation):
            move = steady
        else:
            camera.accept(move, observation)
        if move.is_still:
            self._carriage.rest()
            if move.error:
                gaussian.blur(prior, step, np.square(move.error))
        else:
            change += self._carriage.carry(move, prior.mean, nearness, roster, gap)
            self._noise.move(change[:, BOX])
            error = (move.doubt * gap * self._carriage.speed) ** 2 + move.error**2
            gaussian.blur(prior, step, error)
        if gap > 0 and np.count_nonzero(move.matrix[:3, 3]) and self._settings.adaptive:
            self._learn_ranges(move, prior.mean, nearness, roster, gap, change)
        elif gap > 0:
            self._ranges.rest()

    def _learn_ranges(
        self, move: Move, states: Array, nearness: Array, roster: Roster, gap: float, change: Array
    ) -> None:
        sure = (roster.misses == 0) & (roster.hits > 1) & ~roster.parked & ~roster.is_cut
        parallax = (change - moved(states, 0 * nearness, move.matrix)[0])[:, BOX] / gap
        parallax *= ~(roster.parked | roster.is_cut)[:, None]
        rates, added = self._ranges.learn(states, self._noise.growth, parallax, sure, gap)
        change[:, BOX] += (added - rates) * gap
        change[:, VELOCITY] -= rates[:, :2]
        self._noise.growth[:] -= rates[:, 2:] / states[:, SIZE]
        self._noise.push(-rates)
        self._noise.move(added * gap)


def _belied(
    move: Move, steady: Move, states: Array, nearness: Array, present: Array, given: Observation
) -> bool:
    """Whether the detections say that a sudden move did not happen, as when a robot relocalises."""
    found = given.detections
    if found is None or not len(found) or (move.is_still and steady.is_still):
        return False
    points = np.ones((len(states), 4))
    points[:, :2], points[:, 3] = states[:, CENTRE], nearness
    places = points @ np.array([move.matrix.T, steady.matrix.T])
    places = places[..., :2] / np.maximum(places[..., 2:3], 1e-3)
    far = np.abs(places[0] - places[1]) > _JERK * states[:, SIZE]
    if not np.count_nonzero(sudden := present & (far[:, 0] | far[:, 1])):
        return False
    boxes, support, states = to_cxwh(found.xyxy), [], states[sudden]
    for matrix in (move.matrix, steady.matrix):
        expected = states + moved(states, nearness[sudden], matrix)[0]
        rows, columns = within_reach(expected[:, CENTRE], 0.3 * expected[:, SIZE], boxes[:, CENTRE])
        alike = (np.abs(np.log(boxes[columns, SIZE] / (expected[rows, SIZE] + 1e-9))) < 0.3).all(1)
        support.append(len(set(rows[alike].tolist())))
    return bool(support[1] > 2 * support[0] and 2 * support[1] > sudden.sum())
