"""Spatiotemporal data association by data-driven MCMC (Yu and Medioni).

- regions, pieces, appearance, motion: what one frame holds, and how two rectangles compare
- track, cover: the state of the chain and its energy (eq. 21)
- temporal, spatial, sites, proposal, chain: the ten moves and Algorithm 1
- greedy, answers, filter: the sliding window around the chain
- labelled, training: Q, R and the weights from labelled sequences (section 5.1)
"""

from mot_tracker.filters.ddmcmc.filter import Ddmcmc

__all__ = ["Ddmcmc"]
