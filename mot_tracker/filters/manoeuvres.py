"""The proposal for a track that only the images follow.

Each particle follows the optical flow, keeps its course, or manoeuvres: it darts, turns or stops.
The flow may have locked onto whatever passes in front, so the less of the target shows, the more
the flow has to agree with its course. Velocities are smoothed displacements, in px/s.
"""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.arrays.boxes import CENTRE, SIZE, VELOCITY
from mot_tracker.core.tolerances import SIGNIFICANT_SQUARED
from mot_tracker.core.track import Track
from mot_tracker.filters.particles import noise
from mot_tracker.values import Array
from mot_tracker.vision.body import Body
from mot_tracker.vision.following import BoxFlow

_STEADY = 0.4  # s over which the velocity is smoothed
_FIRST_AGILITY, _LEAST_AGILITY = 0.4, 0.1  # sizes/s by which a step departs from that velocity
_AGILITY_RATE = 1.5  # 1/s at which that is learned
_CALM = 0.7  # the share of the agility in a step that keeps its course
_SPEED_ERROR = 0.4  # sizes/s; one step's flow says no more of the velocity

_FLOW_SHARE, _FIRST_FLOW_SHARE = 0.98, 0.6  # of the particles; at first nothing checks the flow
_FLOW_REACH = 0.3  # box sides from the estimate, beyond which the flow is another place's
_HIDDEN_GATE, _VISIBLE_GATE = 1.5, 5.0  # deviations from the course at which half follow the flow
_FLOW_NOISE = 0.5  # the share of the flow's error that is sampled
_SLACK, _TRUSTED_SLACK = 0.05, 0.3  # sizes in 1 s by which the likelihood may correct the flow
_GROWTH = 0.1  # how far a box grows in 1 s, beyond the camera's zoom

_STOPS, _TURNS = 0.15, 0.2  # shares of the manoeuvres; the rest are darts
_DART, _DART_AGILITIES = 1.0, 3.0  # sizes/s, and multiples of the agility
_MANOEUVRE_GAIN = 0.5  # the share of a manoeuvre that goes on
_REBOUNDS, _REBOUND_SPEED = 0.3, 0.4  # of the particles; the share by which the speed may change
# A target that is missing from plain view may have leapt. So many particles look so many sizes off.
_SEARCHERS, _LEAP = 0.4, 0.4
_RESTING = 2.0  # sizes/s; a faster target has rather turned, and a search would find a neighbour
_SPIN = 1.5  # rad in 1 s, for a body that turns
_RIGHTING = 5.0  # 1/s at which one that has always stood upright returns to that


def spin(angles: Array, body: Body, gap: float, rng: np.random.Generator) -> Array:
    """New angles (N,). An upright body turns only as far as the image can confirm it."""
    spread = _SPIN * math.sqrt(gap)
    if body.is_upright:
        angles, spread = angles * math.exp(-_RIGHTING * gap), spread * body.visibility**2
    return angles + spread * rng.standard_normal(len(angles))


class Course:
    """One track's step, from what all of its particles share. Making one learns its agility."""

    def __init__(self, track: Track, flow: BoxFlow | None, time: float, gap: float) -> None:
        body, own, last = track.sampling.template, track.sampling.particles, track.previous
        prior = track.predicted if track.match.flow is None else track.match.flow.before
        self._gap, self._flow, self._body = gap, flow, body
        self._size = size = body.size(last.x.size, last.y.size)
        self._centre, self._sides = (last.x.centre, last.y.centre), (last.x.size, last.y.size)
        self._camera = np.array(
            [
                now.centre - before.centre - gap * now.velocity
                for now, before in ((prior.x, last.x), (prior.y, last.y))
            ]
        )
        self._unknown = np.array([last.x.velocity_variance, last.y.velocity_variance])
        self._is_first = time - gap <= track.history.born_at
        if own.agility is None:
            own.agility = np.full(2, (_FIRST_AGILITY * size) ** 2)
        self._agility = own.agility + (_LEAST_AGILITY * size) ** 2  # variances along x and y
        self._next_sides = np.array([prior.x.size, prior.y.size])
        pace = math.hypot(last.x.velocity, last.y.velocity) / (_RESTING * size)
        self._search = _SEARCHERS * body.absence / (1 + pace**4)
        self._may_rebound = pace > 1 and not body.is_covered
        if flow is None:
            return
        if not self._is_first:
            seen = ((flow.shift - self._camera) / gap - (last.x.velocity, last.y.velocity)) ** 2
            share = -math.expm1(-gap * _AGILITY_RATE) * body.visibility
            own.agility += share * (
                np.minimum(seen, SIGNIFICANT_SQUARED * self._agility) - own.agility
            )
        if not body.turns:
            news, unknown = flow.growth - math.log(prior.box.side / size), _GROWTH**2 * gap
            gain = unknown / max(unknown + flow.growth_variance, news**2 / SIGNIFICANT_SQUARED)
            self._next_sides *= math.exp(body.visibility * gain * news)

    def propose(self, states: Array, chance: float, rng: np.random.Generator) -> Array:
        """New states for old ones (N, 6 or 7), of which `chance` manoeuvre if all is plain."""
        gap, body, states = self._gap, self._body, states.copy()
        velocity = states[:, VELOCITY]
        jolts, luck = noise((1, len(states), 2), rng)[0], rng.random((2, len(states)))
        change = jolts * (_CALM * gap * np.sqrt(self._agility))
        gain = np.full(change.shape, -math.expm1(-gap / _STEADY))
        if self._flow is not None:
            chances, by_flow, flow_gain = self._by_flow(self._flow, states, jolts)
            follows = (luck[0] < chances)[:, None]
            change = np.where(follows, by_flow, change)
            gain = np.maximum(gain, follows * flow_gain)
        elif not body.is_seen:  # no evidence will come to thin out the guesses
            velocity += (velocity.mean(0) - velocity) / 2
        chance *= body.visibility * body.trust  # only the likelihood can confirm a manoeuvre
        if len(rows := np.flatnonzero(luck[1] < chance)):
            change[rows] = gap * self._manoeuvres(
                velocity[rows], jolts[rows], luck[1, rows] / chance
            )
            gain[rows] = np.maximum(gain[rows], _MANOEUVRE_GAIN)
        if self._flow is not None and self._may_rebound:
            chances, by_rebound = self._rebounds(self._flow, states, jolts)
            rows = np.flatnonzero(luck[0] > 1 - chances)
            change[rows], gain[rows] = by_rebound[rows], 1.0
        if len(rows := np.flatnonzero(luck[1] > 1 - self._search)):
            change[rows], gain[rows] = _LEAP * self._size * jolts[rows], 0
        states[:, CENTRE] += self._camera + gap * velocity + change
        states[:, VELOCITY] += gain * change / gap
        states[:, SIZE] = self._next_sides
        return states

    def _by_flow(self, flow: BoxFlow, states: Array, jolts: Array) -> tuple[Array, Array, Array]:
        """Each particle's chance to follow the flow, its change if so, and the velocity's gain."""
        gap, visibility, unknown = self._gap, self._body.visibility, self._unknown
        innovation = flow.shift - self._camera - gap * states[:, VELOCITY]
        gate = _HIDDEN_GATE + (_VISIBLE_GATE - _HIDDEN_GATE) * visibility**2
        expected = gap**2 * (self._agility + visibility * unknown) + flow.variance
        surprise = np.square(innovation) @ (1 / (gate**2 * expected))
        share = _FIRST_FLOW_SHARE if self._is_first else _FLOW_SHARE
        chances = share / ((1 + surprise**2) * self._remoteness(states))

        prior = gap**2 * (self._agility + unknown)
        weight = prior / (prior + flow.variance)
        slack = (_SLACK + _TRUSTED_SLACK * (self._body.trust * visibility) ** 2) * self._size
        spread = np.sqrt(gap * slack**2 + _FLOW_NOISE**2 * weight * flow.variance)
        gain = unknown / (unknown + self._agility + (_SPEED_ERROR * self._size) ** 2)
        return chances, weight * innovation + spread * jolts, gain

    def _rebounds(self, flow: BoxFlow, states: Array, jolts: Array) -> tuple[Array, Array]:
        """Each particle's chance to take the flow for its new velocity, and its change if so.

        A flow far off the course is usually an occluder's. At the old speed, it may be a rebound.
        """
        velocity, seen = states[:, VELOCITY], (flow.shift - self._camera) / self._gap
        speed = np.hypot(*velocity.T)
        misfit = (np.hypot(*seen) - speed) ** 2 / ((_REBOUND_SPEED * speed) ** 2 + 1e-9)
        is_off_course = np.square(seen - velocity) @ (1 / self._agility) > _VISIBLE_GATE**2
        chances = _REBOUNDS * self._body.trust * is_off_course / (1 + misfit**2)
        change = self._gap * (seen - velocity) + jolts * np.sqrt(flow.variance) * _FLOW_NOISE
        return chances / self._remoteness(states), change

    def _remoteness(self, states: Array) -> Array:
        """From 1 where the flow was measured, the factor by which it says less of a particle."""
        reach = _FLOW_REACH * np.array(self._sides)
        return np.asarray(1 + (np.square(states[:, CENTRE] - self._centre) @ reach**-2) ** 2)

    def _manoeuvres(self, velocity: Array, jolts: Array, luck: Array) -> Array:
        """Changes of velocity (M, 2). `luck` (M,) is uniform from 0 to 1."""
        darts = jolts * np.sqrt((_DART * self._size) ** 2 + _DART_AGILITIES**2 * self._agility)
        headings = jolts / (np.hypot(*jolts.T)[:, None] + 1e-12)
        new = headings * (np.hypot(*velocity.T) * (luck > _STOPS))[:, None]
        return np.where((luck < _STOPS + _TURNS)[:, None], new - velocity, darts)
