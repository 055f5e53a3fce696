"""Which tracks get particles in this update, how far those may turn, and what they trust."""

from __future__ import annotations

import math
from collections import Counter
from functools import cached_property

import numpy as np

from mot_tracker.arrays.boxes import CENTRE
from mot_tracker.core.association.contacts import (
    LOOK_ALIKE,
    Contact,
    ambiguous_tracks,
    clarities,
    find_contacts,
    find_occluders,
    lately_ambiguous,
)
from mot_tracker.core.box import Box
from mot_tracker.core.motion.dynamics import error_inflation
from mot_tracker.core.motion.transition import motion_step
from mot_tracker.core.track import Track
from mot_tracker.declare import setting, settings_group
from mot_tracker.filters.box_likelihoods import sides_touched
from mot_tracker.filters.manoeuvres import Course
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.particles import ANGLE, step_matrices
from mot_tracker.values import Array
from mot_tracker.vision.contrast import BodyView, Placements, Sharing
from mot_tracker.vision.flow import widest_window
from mot_tracker.vision.likelihood import Scorer

_NEGLIGIBLE = 0.01  # of clarity and of rivalry
_BESIDE_FLOW = 0.4  # the likelihood's exponent between scans, whose boxes correct the flow anyway
_MOST_LOOKS = 2  # at targets too plain for the flow, in one image; they cost what all else does
_MOST_LINKS = 8  # that a track chooses; keeps the cost linear when hundreds of boxes pile up
_LEAST_SIDE_ERROR = 0.03  # of a merged box, in sizes


@settings_group("proposal")
class ProposalSettings:
    detections: str = setting(
        "gain",
        "How a track uses its detection. `gain` moves every particle towards it by the Kalman "
        "gain. `mixture` redraws a share of them around it and leaves the rest to the image, as in "
        "the SIMM paper.",
        choices=("gain", "mixture"),
    )
    mixture_share: float = setting(0.05, "That share (the paper's lambda).", range=(0, 1))
    turn_rate: float = setting(
        8.0,
        "How often a particle tries a new heading while its target touches one look-alike.",
        range=(0, 1000),
        unit="1/s",
    )
    lone_turn_rate: float = setting(
        2.0,
        "The same, with darts and stops, for any target that only the images follow.",
        range=(0, 1000),
        unit="1/s",
    )
    pile_ups: bool = setting(
        True, "Among three or more that overlap, trust motion rather than image and repulsion."
    )


class Situation:
    """The tracks that have particles, and their evidence. Arrays have a row for each."""

    def __init__(
        self,
        settings: ProposalSettings,
        observation: Observation,
        tracks: list[Track],
        occluders: dict[Track, Box],
    ) -> None:
        self.observation, self.tracks = observation, tracks
        self.by_gain = settings.detections == "gain"
        self.hidden = [row for row, track in enumerate(tracks) if track in occluders]
        self._occluders = occluders
        self.contacts: list[Contact] = []
        self.clarity: dict[Track, float] = {}  # 1 where it is left out
        self.bounce_readiness = 1.0
        self.turn_chance = np.zeros(len(tracks))
        self.image_trust = np.zeros(len(tracks))  # the exponent of the image likelihood
        self.image_scorer: Scorer | None = None
        self.views: dict[int, BodyView] = {}  # by row, of the bodies that the image weighs
        self.placed: dict[int, Placements] = {}  # those bodies at the states last weighed
        self.courses: dict[int, Course] = {}  # by row, the proposals of image-only bodies
        self.distrusts_flow: set[Track] = set()
        self._steps: dict[bool, Array] = {}

    @cached_property
    def image_only(self) -> list[int]:
        """The rows of the tracks that no detector looks for."""
        return [row for row, track in enumerate(self.tracks) if track.match.is_image_only]

    @cached_property
    def predicted(self) -> Array:
        """The mean states (R, 6) before any detection."""
        axes = [(track.predicted.x, track.predicted.y) for track in self.tracks]
        return np.array(
            [(x.centre, y.centre, x.size, y.size, x.velocity, y.velocity) for x, y in axes]
        )

    @cached_property
    def detected(self) -> Array:
        """Which have a detection of their own."""
        return np.array([track.match.measurement is not None for track in self.tracks], bool)

    @cached_property
    def measured(self) -> tuple[Array, Array]:
        """Those detections (R, 4) as cxwh, and their variances; else the prediction, and 0."""
        boxes, noise = self.predicted[:, :4].copy(), np.zeros((len(self.tracks), 4))
        for row, track in enumerate(self.tracks):
            if (own := track.match.measurement) is not None:
                boxes[row] = own.box.x, own.box.y, own.box.width, own.box.height
                noise[row] = own.x_noise, own.y_noise, own.width_noise, own.height_noise
        return boxes, noise

    @cached_property
    def occluders(self) -> Array:
        """The detection (R, 4) as xyxy behind which each may be, or NaN."""
        return _as_xyxy([self._occluders.get(track) for track in self.tracks])

    @cached_property
    def merged(self) -> list[int]:
        """The rows of those whose shared detection is evidence."""
        return [
            row for row, t in enumerate(self.tracks) if t.match.shares_detection and self.by_gain
        ]

    @cached_property
    def members(self) -> Array:
        """How many tracks share each one's detection."""
        counts = Counter(track.match.detection for track in self.tracks)
        return np.array([counts[track.match.detection] for track in self.tracks])

    def steps(self, with_detection: bool) -> Array:
        """The matrices for `particles.move`."""
        if with_detection not in self._steps:
            gap, distrusting = self.observation.gap, self.distrusts_flow
            self._steps[with_detection] = step_matrices(
                [motion_step(t, gap, t not in distrusting, with_detection) for t in self.tracks]
            )
        return self._steps[with_detection]

    def is_guided(self, track: Track) -> bool:
        """Whether its detection moves all of its particles."""
        return self.by_gain and track.match.measurement is not None

    def rivals(self) -> tuple[Array, Array]:
        """The pairs (P, 2) that compete for the same evidence, and how much, from 0 to 1."""
        rows, pairs, strengths = {track: row for row, track in enumerate(self.tracks)}, [], []
        for contact in self.contacts:
            ends = contact.first, contact.second
            clarity = min(self.clarity.get(end, 1.0) for end in ends)
            rivalry = self.bounce_readiness * contact.likeness * clarity
            is_settled = all(map(self.is_guided, ends))  # by a box each
            if rivalry > _NEGLIGIBLE and not is_settled and ends[0] in rows and ends[1] in rows:
                pairs.append((rows[ends[0]], rows[ends[1]]))
                strengths.append(rivalry)
        return np.array(pairs, np.intp).reshape(-1, 2), np.array(strengths)

    def place(self, row: int, states: Array) -> Placements:
        """That track's body at the states (N, 6 or 7)."""
        angles = states[:, ANGLE] if states.shape[1] > ANGLE else None
        self.placed[row] = self.views[row].place(states[:, CENTRE], angles)
        return self.placed[row]

    def sharers(self) -> Array:
        """The pairs (P, 2) whose bodies may cover the same pixels."""
        rows = {self.tracks[row]: row for row in self.views}
        ends = ((contact.first, contact.second) for contact in self.contacts)
        pairs = [(rows[one], rows[other]) for one, other in ends if one in rows and other in rows]
        found = np.array(pairs, np.intp).reshape(-1, 2)
        return found[nearest_pairs(found, self.predicted[:, CENTRE])] if pairs else found

    def sharing(self, first: int, second: int) -> Sharing:
        """The joint term of two of the `sharers`, at the states last weighed."""
        trust = min(self.image_trust[first], self.image_trust[second])
        return Sharing(self.placed[first], self.placed[second], float(trust))

    def partners(self) -> Array:
        """The pairs (P, 2) that share a detection, and have to fill it between them."""
        by_detection: dict[object, list[int]] = {}
        for row in self.merged:
            by_detection.setdefault(self.tracks[row].match.detection, []).append(row)
        pairs = [rows for rows in by_detection.values() if len(rows) == 2]
        return np.array(pairs, np.intp).reshape(-1, 2)

    def sides(self, states: Array, rows: Array) -> tuple[Array, Array]:
        """`sides_touched`, for states (R, any number, 6) of tracks that share a box."""
        return sides_touched(states, *(table[rows] for table in self._shared_boxes))

    @cached_property
    def _shared_boxes(self) -> tuple[Array, Array]:
        """Each one's shared detection (R, 4) as xyxy, and the variances of its sides."""
        variances = np.ones((len(self.tracks), 4))
        for row in self.merged:
            track = self.tracks[row]
            assert track.match.detection is not None
            box = track.predicted.box
            error = track.dynamics.measurement(box, error_inflation(track.match.detection.score))
            across = error.x_noise + error.width_noise / 4 + (_LEAST_SIDE_ERROR * box.scale_x) ** 2
            down = error.y_noise + error.height_noise / 4 + (_LEAST_SIDE_ERROR * box.scale_y) ** 2
            variances[row] = across, down, across, down
        return _as_xyxy(
            [t.match.detection.box if t.match.detection else None for t in self.tracks]
        ), variances


def nearest_pairs(pairs: Array, centres: Array) -> Array:
    """The indices of the few nearest `pairs` (P, 2) that each track begins."""
    ends = centres[pairs]
    order = np.lexsort((np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1), pairs[:, 0]))
    rank = np.arange(len(order)) - np.searchsorted(pairs[order, 0], pairs[order, 0])
    return np.asarray(order[rank < _MOST_LINKS])


def _as_xyxy(boxes: list[Box | None]) -> Array:
    return np.array([(b.left, b.top, b.right, b.bottom) if b else (math.nan,) * 4 for b in boxes])


def assess(
    settings: ProposalSettings,
    observation: Observation,
    tracks: list[Track],
    samples_all: bool,
    has_bodies: bool,
    bounce_readiness: float,
) -> Situation | None:
    """The situation of the tracks that are ambiguous now or were a moment ago, and their rivals.

    A bounce needs abrupt turns and a sharp likelihood. A pile-up needs neither, since there the
    image cannot say who is who, and only steady motion can. So both scale with the clarity.
    """
    time, frame, by_gain = observation.time, observation.frame, settings.detections == "gain"
    # In a mixture proposal the image weighs every track, whatever the detector says.
    ambiguous = tracks if frame and not by_gain else ambiguous_tracks(tracks, frame is not None)
    without_flow: list[Track] = []
    if by_gain and has_bodies and observation.detections is None:
        ambiguous, without_flow = _in_need_of_image(ambiguous)
    for track in ambiguous:
        track.sampling.ambiguous_at = time
    occluders = {}
    if by_gain and observation.detections is not None:
        occluders = find_occluders(tracks, time)
    wanted = {
        *(tracks if samples_all or not by_gain else lately_ambiguous(tracks, time)),
        *occluders,
        *without_flow,
    }
    if not wanted:
        return None
    watched = {*ambiguous, *without_flow}
    contacts = (
        find_contacts([t for t in tracks if not t.history.misses or t in watched])
        if watched
        else []
    )
    draws_in = set(ambiguous)
    for contact in contacts:
        if not by_gain:  # the papers repel every pair in full
            contact.likeness = 1.0
        if contact.first in draws_in or contact.second in draws_in:
            wanted.update((contact.first, contact.second))
    situation = Situation(settings, observation, [t for t in tracks if t in wanted], occluders)
    if watched:
        situation.contacts = contacts
        situation.bounce_readiness = bounce_readiness if by_gain else 1.0
        situation.clarity = clarities(contacts) if settings.pile_ups else {}
        _set_turns_and_trust(situation, settings, watched, has_bodies)
    return situation


def _in_need_of_image(tracks: list[Track]) -> tuple[list[Track], list[Track]]:
    """Between scans: the tracks that stay ambiguous, and those without flow whose turn it is.

    The flow alone follows a target that touches no look-alike as well, and far more cheaply.
    """
    if all(track.match.is_image_only for track in tracks):
        return tracks, []
    alike = [contact for contact in find_contacts(tracks) if contact.likeness > LOOK_ALIKE]
    rivalled = {end for contact in alike for end in (contact.first, contact.second)}
    ambiguous, plain = [], []
    for track in tracks:
        if track.match.is_image_only or track in rivalled:
            ambiguous.append(track)
        elif track.match.flow is None and track.sampling.template.is_seen:
            plain.append(track)
    plain.sort(key=lambda track: track.sampling.template.looked_at)
    return ambiguous, plain[:_MOST_LOOKS]


def _set_turns_and_trust(
    situation: Situation, settings: ProposalSettings, watched: set[Track], has_bodies: bool
) -> None:
    frame, likeness = situation.observation.frame, dict[Track, float]()
    for contact in situation.contacts:
        for end in (contact.first, contact.second):
            likeness[end] = max(likeness.get(end, 0.0), contact.likeness)
    for row, track in enumerate(situation.tracks):
        clarity, rivalled = situation.clarity.get(track, 1.0), likeness.get(track, 0.0)
        rate, trust, bounce_rate = 0.0, 0.0, settings.turn_rate * situation.bounce_readiness
        if track.match.is_image_only and has_bodies:
            # Bodies share the pixels out among them, so the image is trusted in a pile-up too.
            rate, trust = max(bounce_rate * rivalled * clarity, settings.lone_turn_rate), 1.0
            clarity = 1.0
        elif track in watched and clarity > _NEGLIGIBLE:
            if (
                has_bodies
                and situation.observation.detections is None
                and track.match.flow is not None
            ):
                trust = _BESIDE_FLOW
            else:
                rate = max(
                    bounce_rate * rivalled,
                    settings.lone_turn_rate * track.match.is_image_only,
                )
                trust = 1.0
        situation.turn_chance[row] = -math.expm1(-situation.observation.gap * rate) * clarity
        situation.image_trust[row] = 0.0 if frame is None else trust * clarity
        # Flow can lock onto a look-alike that fits in its window, and nothing would correct it.
        if frame is not None and track.match.is_image_only and rivalled > LOOK_ALIKE:
            box = track.predicted.box
            if max(box.width, box.height) < widest_window(frame):
                situation.distrusts_flow.add(track)
