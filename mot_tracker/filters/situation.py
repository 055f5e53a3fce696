"""How far each track's particles may turn, and how far they trust the image, in this frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.declare import setting, settings_group
from mot_tracker.filters.recursive import Evidence
from mot_tracker.motion.contact import Contacts, find_contacts
from mot_tracker.motion.gaussian import BOX, SIZE
from mot_tracker.values import Array
from mot_tracker.vision.flow import widest_window
from mot_tracker.vision.likelihood import ImageModel, Scorer

_NEGLIGIBLE = 0.01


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
    """The evidence, with what the proposal, the likelihood and the interaction derive from it."""

    guided: Array  # (T,) its detection moves all of its particles
    contacts: Contacts
    turn_chance: Array  # (T,)
    image_trust: Array  # (T,) the exponent of the image likelihood
    image_scorer: Scorer | None

    def rivals(self) -> tuple[Array, Array]:
        """The pairs (P, 2) that compete for the same evidence, and how much, from 0 to 1."""
        pairs = self.contacts.pairs
        rivalry = self.contacts.likeness * self.contacts.clarity[pairs].min(1)
        rivalry *= ~self.guided[pairs].all(1)  # a box each settles the matter
        return pairs[rivalry > _NEGLIGIBLE], rivalry[rivalry > _NEGLIGIBLE]


def assess(
    settings: ProposalSettings, evidence: Evidence, signatures: Array, image_model: ImageModel
) -> Situation:
    """A bounce needs abrupt turns and a sharp likelihood. A pile-up needs neither, since there the
    image cannot say who is who, and only steady motion can. So both scale with `clarity`.
    """
    frame, gap, count = evidence.observation.frame, evidence.observation.gap, len(evidence.missed)
    guided = evidence.detected & (settings.detections == "gain")
    watched = ~guided & ~evidence.missed & ((evidence.shared >= 0) | (frame is not None))
    contacts, turn_chance, trust, scorer = (
        Contacts.none(count),
        np.zeros(count),
        np.zeros(count),
        None,
    )
    if watched.any():
        contacts = find_contacts(evidence.prior, ~evidence.missed, signatures)
        if not settings.pile_ups:
            contacts.clarity[:] = 1
        clarity = np.where(watched & (contacts.clarity > _NEGLIGIBLE), contacts.clarity, 0.0)
        rivalled = np.zeros(count)
        np.maximum.at(rivalled, contacts.pairs.ravel(), contacts.likeness.repeat(2))
        rate = np.maximum(settings.turn_rate * rivalled, settings.lone_turn_rate * evidence.unaided)
        turn_chance = -np.expm1(-gap * rate) * clarity
        if frame is not None:
            trust = clarity
            scorer = image_model.scorer(frame, evidence.prior.mean[:, BOX], trust > 0)
            # Flow can lock onto a look-alike that fits in its window, and nothing would correct it.
            small = evidence.prior.mean[:, SIZE].max(1) < widest_window(frame)
            evidence.transition.flow_gain[evidence.unaided & small & (rivalled > 0.5)] = 0
    return Situation(
        **vars(evidence),
        guided=guided,
        contacts=contacts,
        turn_chance=turn_chance,
        image_trust=trust,
        image_scorer=scorer,
    )
