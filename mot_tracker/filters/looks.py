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
from mot_tracker.vision.following import as_cxwh, note_followed
from mot_tracker.vision.frame import Frame

_LEARNING_INTERVAL = 0.3  # s between updates of the image model
_IDLE_INTERVAL = 1.5  # the same while nothing consults it
_LONGEST_SAMPLE = 0.5  # s that one image stands for in that model
_UNAIDED = 0.25  # the share of the learning rate with no detection, since errors then add up


class Looks:
    """`model` is a choice of `appearance.model`, or None for no image likelihood."""

    def __init__(self, settings: Settings, model: str | None) -> None:
        self.learning_rate = settings.group(AppearanceSettings).learning_rate
        self.has_bodies = model == CONTRAST
        self._bodies = Bodies()
        self._model = IMAGE_MODELS[model](settings) if model in IMAGE_MODELS else None
        self._unseen: list[Track] = []
        self._learned_at = self._consulted_at = -math.inf

    def start(self, born: list[Track]) -> None:
        for track in born:
            track.template = self._model.new_template() if self._model else Body()
        self._unseen = [track for track in self._unseen if not track.is_deleted] + born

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
            scorer = self._model.scorer(frame, [t.template for t in tracks], boxes, wanted)
            situation.image_scorer = lambda states, some: scorer(states, rows[some])

    def review(self, situation: Situation, tracks: list[Track]) -> None:
        """Turn the bodies as their particles have, and see how they fit."""
        views = {situation.tracks[row]: view for row, view in situation.views.items()}
        for track in views:
            body, (x, y) = track.template, (track.state.x, track.state.y)
            if body.turns:
                angle = mean_angle(track.particles, track.state, body.angle)
                width, height = body.turn(angle, x.size, y.size)
                if track.is_image_only:  # else the detector has the say on its bounds
                    track.state = State(
                        x.shifted(0.0, width - x.size, 0.0), y.shifted(0.0, height - y.size, 0.0)
                    )
        self._bodies.review(views, tracks, situation.observation.gap)

    def note_followed(self, frame: Frame, tracks: list[Track], time: float) -> None:
        """With no detector, a track lives on only while its body shows."""
        judged = {t for t in tracks if self.has_bodies and t.is_image_only and t.template.is_seen}
        if judged:
            present = by_place([track for track in judged if is_recognised(track)])
            for track in judged:
                if is_on_target(track, present):
                    track.followed_at = time
        note_followed(frame, [t for t in tracks if t not in judged] if judged else tracks, time)

    def learn(
        self, frame: Frame, tracks: list[Track], time: float, scan: Scan | None, stands: bool
    ) -> None:
        """Teach new tracks at once, and others in the clear. `stands`: the camera does."""
        is_unaided = self.has_bodies and any(track.is_image_only for track in tracks)
        if not stands:
            self._bodies.forget_background()
        if is_unaided or (self.has_bodies and scan is None and tracks):
            self._bodies.learn_background(frame, time, tracks, stands)
        interval = _LEARNING_INTERVAL if self._consulted_at >= self._learned_at else _IDLE_INTERVAL
        is_due = (is_unaided or scan is not None) and time - self._learned_at >= interval
        if not (is_due or any(track.id and not track.misses for track in self._unseen)):
            return
        share = np.zeros(len(tracks))
        if is_due:
            present = by_place([track for track in tracks if not track.misses])
            rates = [self._rate(t) if is_clear(t, present) else 0.0 for t in tracks]
            share = -np.expm1(-min(time - self._learned_at, _LONGEST_SAMPLE) * np.array(rates))
            self._learned_at = time
        if self.has_bodies:
            self._bodies.sight(frame, tracks, share)
        elif self._model:
            boxes = as_cxwh(track.state.box for track in tracks)
            self._model.learn(frame, [track.template for track in tracks], boxes, share)
        waiting = self._unseen if self.has_bodies else []
        self._unseen = [t for t in waiting if not (t.is_deleted or t.template.is_seen)]

    def _rate(self, track: Track) -> float:
        if track.own_detection is not None:
            return self.learning_rate
        is_sure = self.has_bodies and track.is_image_only and is_recognised(track)
        return _UNAIDED * self.learning_rate * is_sure
