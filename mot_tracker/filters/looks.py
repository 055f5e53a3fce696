"""The tracks' appearance: when the chosen image likelihood learns, and what it is asked."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.core.motion.kalman import State
from mot_tracker.core.scan import Scan
from mot_tracker.core.track import Track, by_place
from mot_tracker.declare import Settings
from mot_tracker.filters.particles import mean_angle
from mot_tracker.filters.situation import Situation
from mot_tracker.vision.appearance import CONTRAST, IMAGE_MODELS, AppearanceSettings
from mot_tracker.vision.bodies import Bodies, is_clear, is_on_target, is_recognised
from mot_tracker.vision.body import Body
from mot_tracker.vision.following import as_cxwh, still_in_sight
from mot_tracker.vision.frame import Frame

_LEARNING_INTERVAL = 0.3  # s between updates of the image model
_IDLE_INTERVAL = 1.5  # the same while nothing consults it
_LONGEST_SAMPLE = 0.5  # s that one image stands for in that model
_UNAIDED = 0.25  # the share of the learning rate with no detection, since errors then add up


class Looks:
    """`model` is a choice of `appearance.model`, or None for no image likelihood."""

    def __init__(self, settings: Settings, model: str | None) -> None:
        self.learning_rate = settings.group(AppearanceSettings).learning_rate
        self._definition = _definition(settings, model)
        self.has_bodies = model == CONTRAST
        self._bodies = Bodies()
        self._model = IMAGE_MODELS[model](settings) if model in IMAGE_MODELS else None
        self._unseen: list[Track] = []
        self._learned_at = self._consulted_at = -math.inf

    def can_take(self, settings: Settings, model: str | None) -> bool:
        """Whether the tracks' templates would still be of use."""
        return _definition(settings, model) == self._definition

    def start(self, born: list[Track]) -> None:
        for track in born:
            track.sampling.template = self._model.new_template() if self._model else Body()
        self._unseen = [track for track in self._unseen if not track.status.is_deleted] + born

    def observe(self, frame: Frame, situation: Situation, tracks: list[Track]) -> None:
        """Give the situation the means to weigh the tracks that trust the image."""
        trusting = {situation.tracks[row]: int(row) for row in situation.image_trust.nonzero()[0]}
        if not trusting:
            return
        self._consulted_at = time = situation.observation.time
        if self.has_bodies:
            views = self._bodies.look(frame, time, tracks, list(trusting))
            situation.views = {trusting[track]: view for track, view in views.items()}
        elif self._model:
            sampled, boxes = set(situation.tracks), as_cxwh(t.predicted.box for t in tracks)
            rows = np.flatnonzero([track in sampled for track in tracks])
            wanted = np.array([track in trusting for track in tracks])
            scorer = self._model.scorer(frame, [t.sampling.template for t in tracks], boxes, wanted)
            situation.image_scorer = lambda states, some: scorer(states, rows[some])

    def review(self, situation: Situation, tracks: list[Track]) -> None:
        """Turn the bodies as their particles have, and see how they fit."""
        views = {situation.tracks[row]: view for row, view in situation.views.items()}
        for track in views:
            body, (x, y) = track.sampling.template, (track.state.x, track.state.y)
            if body.turns:
                angle = mean_angle(track.sampling.particles, track.state, body.angle)
                width, height = body.turn(angle, x.size, y.size)
                if track.match.is_image_only:  # else the detector has the say on its bounds
                    track.state = State(
                        x.shifted(0.0, width - x.size, 0.0), y.shifted(0.0, height - y.size, 0.0)
                    )
        self._bodies.review(views, tracks, situation.observation.gap)

    def still_in_sight(self, frame: Frame, tracks: list[Track], time: float) -> list[Track]:
        """With no detector, a track lives on only while its body shows."""
        judged = {track for track in self._unaided(tracks) if track.sampling.template.is_seen}
        if not judged:
            return still_in_sight(frame, tracks, time)
        present = by_place([track for track in judged if is_recognised(track)])
        others = still_in_sight(frame, [track for track in tracks if track not in judged], time)
        return others + [track for track in judged if is_on_target(track, present)]

    def learn(
        self,
        frame: Frame,
        tracks: list[Track],
        time: float,
        scan: Scan | None,
        is_camera_still: bool,
    ) -> None:
        """Teach new tracks at once, and others in the clear."""
        unaided = self._unaided(tracks)
        if not is_camera_still:
            self._bodies.forget_background()
        if unaided or (self.has_bodies and scan is None and tracks):
            self._bodies.learn_background(frame, time, tracks, is_camera_still)
        interval = _LEARNING_INTERVAL if self._consulted_at >= self._learned_at else _IDLE_INTERVAL
        is_due = (bool(unaided) or scan is not None) and time - self._learned_at >= interval
        if not (is_due or any(track.id and not track.history.misses for track in self._unseen)):
            return
        share = np.zeros(len(tracks))
        if is_due:
            present = by_place([track for track in tracks if not track.history.misses])
            rates = [self._rate(t, unaided) if is_clear(t, present) else 0.0 for t in tracks]
            share = -np.expm1(-min(time - self._learned_at, _LONGEST_SAMPLE) * np.array(rates))
            self._learned_at = time
        if self.has_bodies:
            self._bodies.sight(frame, tracks, share, unaided)
        elif self._model:
            boxes = as_cxwh(track.state.box for track in tracks)
            self._model.learn(frame, [track.sampling.template for track in tracks], boxes, share)
        waiting = self._unseen if self.has_bodies else []
        self._unseen = [
            t for t in waiting if not (t.status.is_deleted or t.sampling.template.is_seen)
        ]

    def _unaided(self, tracks: list[Track]) -> set[Track]:
        """Those that only their bodies follow."""
        return (
            {track for track in tracks if track.match.is_image_only} if self.has_bodies else set()
        )

    def _rate(self, track: Track, unaided: set[Track]) -> float:
        if track.match.own_detection is not None:
            return self.learning_rate
        is_sure = track in unaided and is_recognised(track)
        return _UNAIDED * self.learning_rate * is_sure


def _definition(settings: Settings, model: str | None) -> dict[str, object]:
    """The model's name, and its own settings, whose names begin with that."""
    own = {name: value for name, value in settings.values.items() if name.startswith(f"{model}.")}
    return {"model": model, **own}
