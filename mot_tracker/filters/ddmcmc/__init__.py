"""Spatiotemporal data association by data-driven MCMC (Yu and Medioni).

- guide, context: the default filter, and what it has calibrated
- regions, pieces, appearance, motion: what one frame holds, and how two rectangles compare
- track, cover: the state of the chain and its energy (eq. 21)
- temporal, spatial, sites, proposal, chain: the ten moves and Algorithm 1
- start, doubts, filter: the sliding window around the chain
- identities, smoother, outputs: from a cover to tracks
- labelled, training: Q, R and the weights from labelled sequences (section 5.1)
"""

from mot_tracker.filters.ddmcmc.filter import Ddmcmc

__all__ = ["Ddmcmc"]
