"""Every track's body from image to image: when it learns, and what it makes of a new image."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.arrays.boxes import to_xyxy
from mot_tracker.core.box import overlap
from mot_tracker.core.neighbours import BoxIndex
from mot_tracker.core.tolerances import CLEAR
from mot_tracker.core.track import Track, by_place
from mot_tracker.values import Array
from mot_tracker.vision.backdrop import Backdrop
from mot_tracker.vision.body import Sample
from mot_tracker.vision.contrast import BodyView
from mot_tracker.vision.following import as_cxwh
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.patch import SIDE, Patch

_HIDDEN = 0.6  # the share under boxes in front, from which even a first look is not worth having
_VISIBLE = 0.5  # the least visibility at which anything is learned without a detection
_STILL_THERE = 0.4  # the least at which the track is on its target
_LOOSE = np.array([1, 1, 1.15, 1.1])  # limbs reach beyond a box
_RENEWAL = 0.1  # s between updates of the surroundings and the background
_SURROUNDINGS_RATE = 3.0  # 1/s
_USUAL_RATE = 1.5  # 1/s at which the usual fit and the trust follow the stream


class Bodies:
    """A track's `template` is its `Body`."""

    def __init__(self) -> None:
        self._backdrop = Backdrop()
        self._renewed_at = -math.inf

    def sight(self, frame: Frame, tracks: list[Track], share: Array, unaided: set[Track]) -> None:
        """Let each body learn `share` (T,) of what is in its box, and a new one all of it.

        The boxes of the `unaided` tracks come from no detector.
        """
        present, cxwh = _present(tracks), as_cxwh(track.state.box for track in tracks)
        rows = [
            row
            for row, track in enumerate(tracks)
            if share[row] > 0 or not (track.sampling.template.is_seen or _is_hidden(track, present))
        ]
        if not rows:
            return
        windows, xyxy = _windows(tracks, cxwh, rows), to_xyxy(cxwh)
        xyxy = xyxy[[not track.history.misses for track in tracks]]
        for row, window, colours in zip(rows, windows, _sample(frame, windows), strict=True):
            track = tracks[row]
            in_front = xyxy[:, 3] > track.state.box.bottom + 1e-6
            track.sampling.template.sample = Sample(
                *(colours.copy(), window, frame.size, cxwh[row], xyxy, in_front),
                *(float(share[row]), track not in unaided),
            )

    def look(
        self, frame: Frame, time: float, tracks: list[Track], wanted: list[Track]
    ) -> dict[Track, BodyView]:
        """The evidence around the predictions of the `wanted` tracks that have been seen."""
        wanted = [track for track in wanted if track.sampling.template.is_seen]
        for track in wanted:
            track.sampling.template.catch_up()
            track.sampling.template.looked_at = time
        cxwh, views = as_cxwh(track.predicted.box for track in wanted), {}
        windows = _windows(wanted, cxwh, list(range(len(wanted))))
        elapsed = min(time - self._renewed_at, 2 * _RENEWAL)
        boxes = to_xyxy(as_cxwh(t.predicted.box for t in tracks if not t.history.misses) * _LOOSE)
        samples = _sample(frame, windows)
        for track, box, window, colours in zip(wanted, cxwh, windows, samples, strict=True):
            body = track.sampling.template
            patch = Patch(colours, window, body.levels, frame.size)
            if elapsed >= _RENEWAL and body.visibility > _VISIBLE:
                share = -math.expm1(-_SURROUNDINGS_RATE * elapsed)
                body.learn_surroundings(patch, box, boxes, share)
            maps = body.evidence(patch, self._backdrop.odds(frame, patch.x, patch.y))
            views[track] = BodyView(body, patch, maps, box)
        return views

    def review(self, views: dict[Track, BodyView], tracks: list[Track], gap: float) -> None:
        """See how each body fits at its new estimate."""
        present = _present(tracks)
        for track, view in views.items():
            view.body.is_covered = not is_clear(track, present)
            is_usual = view.body.visibility > _VISIBLE and not view.body.is_covered
            share = -math.expm1(-gap * _USUAL_RATE) * is_usual * (1 - view.body.absence)
            view.body.judge(view.patch, view.maps, as_cxwh([track.state.box])[0], share)

    def learn_background(
        self, frame: Frame, time: float, tracks: list[Track], is_camera_still: bool
    ) -> None:
        if (elapsed := time - self._renewed_at) < _RENEWAL:
            return
        if is_camera_still:
            boxes = to_xyxy(as_cxwh(track.state.box for track in tracks) * _LOOSE)
            is_new = np.array([track.history.born_at > self._renewed_at for track in tracks])
            self._backdrop.learn(frame, boxes, is_new, min(elapsed, 2 * _RENEWAL))
        self._renewed_at = time

    def forget_background(self) -> None:
        self._backdrop.forget()


def is_on_target(track: Track, present: BoxIndex[Track]) -> bool:
    """Whether its body shows, or a neighbour in front explains why not."""
    body = track.sampling.template
    return bool(body.visibility > _STILL_THERE and body.fit > 0) or _is_hidden(track, present)


def is_recognised(track: Track) -> bool:
    """Whether its body shows well enough to learn from without a detection."""
    body = track.sampling.template
    return bool(body.visibility > _VISIBLE and body.fit > 0 and body.absence < 1)


def is_clear(track: Track, present: BoxIndex[Track]) -> bool:
    box = track.state.box
    others = (other.state.box for other in present.touching(box) if other is not track)
    return sum(overlap(box, other) for other in others) < CLEAR * box.area


def _is_hidden(track: Track, present: BoxIndex[Track]) -> bool:
    box = track.state.box
    others = (other.state.box for other in present.touching(box))
    covered = sum(overlap(box, other) for other in others if other.bottom > box.bottom)
    return covered > _HIDDEN * box.area


def _present(tracks: list[Track]) -> BoxIndex[Track]:
    return by_place([track for track in tracks if not track.history.misses])


def _windows(tracks: list[Track], cxwh: Array, rows: list[int]) -> Array:
    return np.array([tracks[row].sampling.template.window(cxwh[row]) for row in rows]).reshape(
        -1, 4
    )


def _sample(frame: Frame, windows: Array) -> Array:
    return frame.sample(windows, SIDE, SIDE)
