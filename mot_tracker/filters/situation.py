"""How far each track's particles may turn, and how far they trust the image, in this frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.declare import setting, settings_group
from mot_tracker.filters.recursive import Evidence
from mot_tracker.motion.boxes import area, to_xyxy
from mot_tracker.motion.contact import Contacts, find_contacts, sides_touched
from mot_tracker.motion.gaussian import BOX, SIZE
from mot_tracker.motion.pairs import touching
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array, Detections
from mot_tracker.vision.flow import widest_window
from mot_tracker.vision.likelihood import ImageModel, Scorer

_NEGLIGIBLE = 0.01
_HIDES, _HIDDEN_FOR = 0.4, 2.0  # the share of a missed box under a detection, and seconds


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
        "The same for any target that is followed in the images with no recent detections.",
        range=(0, 1000),
        unit="1/s",
    )
    pile_ups: bool = setting(
        True, "Among three or more that overlap, trust motion rather than image and repulsion."
    )


@dataclass
class Situation(Evidence):
    """The evidence on the tracks that have particles, and what their filter derives from it."""

    rows: Array  # of those tracks, among all
    guided: Array  # its detection moves all of its particles
    cover: Array  # (R, 4): the detection that may hide it, or NaN
    side_variance: Array  # (R, 4): of the sides of a box that it shares
    contacts: Contacts
    turn_chance: Array
    image_trust: Array  # the exponent of the image likelihood
    image_scorer: Scorer | None

    def rivals(self) -> tuple[Array, Array]:
        """The pairs (P, 2) that compete for the same evidence, and how much, from 0 to 1."""
        pairs = self.contacts.pairs
        rivalry = self.contacts.likeness * self.contacts.clarity[pairs].min(1)
        rivalry *= ~self.guided[pairs].all(1)  # a box each settles the matter
        return pairs[rivalry > _NEGLIGIBLE], rivalry[rivalry > _NEGLIGIBLE]

    def partners(self) -> Array:
        """The pairs (P, 2) that share a detection, and have to fill it between them."""
        rows = np.flatnonzero(np.isfinite(self.side_variance[:, 0]) & (self.members() == 2))
        return rows[np.argsort(self.shared[rows], kind="stable")].reshape(-1, 2)

    def members(self) -> Array:
        """How many tracks share each track's detection."""
        return np.asarray(np.bincount(self.shared + 1)[self.shared + 1])

    def sides(self, states: Array, rows: Array) -> tuple[Array, Array]:
        """`contact.sides_touched`, for states (R, any number, 6) of tracks that share a box."""
        found = self.observation.detections
        assert found is not None
        return sides_touched(states, found.xyxy[self.shared[rows]], self.side_variance[rows])


def in_doubt(settings: ProposalSettings, evidence: Evidence) -> Array:
    """Which tracks (T,) have evidence that a Gaussian cannot take in: a shared box or the image."""
    has_image = evidence.observation.frame is not None
    if settings.detections == "mixture":  # the image weighs every track, whatever the detector says
        return np.full(len(evidence.missed), has_image) | (evidence.shared >= 0)
    return np.asarray(~evidence.detected & ~evidence.missed & ((evidence.shared >= 0) | has_image))


def covers(
    settings: ProposalSettings, evidence: Evidence, roster: Roster, found: Detections | None
) -> Array:
    """The box of `found` (T, 4) behind which each missed track may be, or NaN.

    Where it touches several, any may hide it, and the miss says little of its place.
    """
    cover = np.full((len(roster.ids), 4), np.nan)
    if found is None or settings.detections != "gain" or not np.count_nonzero(evidence.missed):
        return cover
    lately, named = roster.seen > evidence.observation.time - _HIDDEN_FOR, roster.ids > 0
    if len(lost := (evidence.missed & lately & named & ~roster.away).nonzero()[0]):
        boxes = to_xyxy(evidence.prior.mean.take(lost, 0)[:, BOX])
        known = found.xyxy.take(roster.detection[(roster.detection >= 0) & named], 0)
        hidden, hiding, shared = touching(boxes, known)
        sole = (np.bincount(hidden)[hidden] == 1) & (shared > _HIDES * area(boxes)[hidden])
        cover[lost[hidden[sole]]] = known.take(hiding[sole], 0)
    return cover


def assess(
    settings: ProposalSettings,
    evidence: Evidence,
    wanted: Array,
    cover: Array,
    side_variance: Array,
    signatures: Array,
    image_model: ImageModel,
) -> Situation:
    """The situation of the tracks that are `wanted` (T,), and of their rivals.

    A bounce needs abrupt turns and a sharp likelihood. A pile-up needs neither, since there the
    image cannot say who is who, and only steady motion can. So both scale with `clarity`.
    """
    frame, gap, count = evidence.observation.frame, evidence.observation.gap, len(evidence.missed)
    by_gain, watched = settings.detections == "gain", in_doubt(settings, evidence)
    contacts, turn_chance, trust, scorer = Contacts.none(count), *np.zeros((2, count)), None
    if np.count_nonzero(watched):
        contacts = find_contacts(evidence.prior, watched | ~evidence.missed, signatures)
        if not by_gain:  # the papers repel every pair in full
            contacts.likeness[:] = 1
        if not settings.pile_ups:
            contacts.clarity[:] = 1
        clarity = np.where(watched & (contacts.clarity > _NEGLIGIBLE), contacts.clarity, 0.0)
        rivalled = np.zeros(count)
        np.maximum.at(rivalled, contacts.pairs.ravel(), contacts.likeness.repeat(2))
        rate = np.maximum(settings.turn_rate * rivalled, settings.lone_turn_rate * evidence.unaided)
        turn_chance = -np.expm1(-gap * rate) * clarity
        wanted = wanted.copy()
        wanted[contacts.pairs[watched[contacts.pairs].any(1)]] = True
        if frame is not None:
            trust = clarity
            scorer = image_model.scorer(frame, evidence.prior.mean[:, BOX], trust > 0)
            # Flow can lock onto a look-alike that fits in its window, and nothing would correct it.
            small = evidence.prior.mean[:, SIZE].max(1) < widest_window(frame)
            evidence.transition.flow_gain[evidence.unaided & small & (rivalled > 0.5)] = 0
    rows = wanted.nonzero()[0]
    return Situation(
        **vars(evidence.take(rows)),
        rows=rows,
        guided=evidence.detected[rows] & by_gain,
        cover=cover[rows],
        side_variance=side_variance[rows],
        contacts=contacts.among(rows),
        turn_chance=turn_chance[rows],
        image_trust=trust[rows],
        image_scorer=None if scorer is None else lambda states, some: scorer(states, rows[some]),
    )
