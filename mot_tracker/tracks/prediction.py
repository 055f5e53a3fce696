"""Where each track is expected now, before its detection is known."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion import gaussian
from mot_tracker.motion.gaussian import Belief, MotionSettings, Transition
from mot_tracker.motion.noise import Noise
from mot_tracker.tracks.following import measure_flow
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array
from mot_tracker.vision.flow import Flow

# Factors on the motion noise. The image alone must cover sudden moves, and cannot correct a size.
_UNAIDED_NOISE = np.array([50.0, 120.0, 0.0, 0.0, 110.0, 300.0])


class Predictor:
    def __init__(self, settings: MotionSettings, noise: Noise) -> None:
        self._settings, self._noise = settings, noise
        self._flow = Flow()

    def predict(
        self, observation: Observation, roster: Roster, belief: Belief, unaided: Array
    ) -> tuple[Belief, Transition]:
        time, gap, frame = observation.time, observation.gap, observation.frame
        noise = self._noise.process(belief, gap)
        if self._settings.adaptive:
            noise[unaided] *= _UNAIDED_NOISE
        # Sizes follow their trend only between a slow detector's answers, where it pays.
        bridging = (observation.detections is None) & (roster.misses == 0) & ~unaided
        swell = np.exp(min(gap, 1.0) * roster.growth * bridging)[:, None]
        decay = np.exp(-gap * self._settings.damping)
        prior, transition = gaussian.predict(belief, gap, decay, noise, swell)
        if frame is not None and self._settings.flow:
            shift, variance = measure_flow(self._flow, frame, roster, belief.mean, time, gap)
            if gap > 0:
                gaussian.follow_flow(prior, transition, shift, variance)
        elif gap > 0:
            self._flow.forget()
        return prior, transition
