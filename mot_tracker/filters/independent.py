"""The baseline without interaction: a particle filter for each track."""

from __future__ import annotations

from mot_tracker.declare import Settings, setting, settings_group
from mot_tracker.filters.particle_filter import ParticleFilter
from mot_tracker.filters.situation import Situation
from mot_tracker.values import Array


@settings_group("independent")
class IndependentSettings:
    particles: int = setting(200, "Particles for each track.", range=(2, 10000))


class Independent(ParticleFilter):
    GROUPS = (*ParticleFilter.GROUPS, IndependentSettings)

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self.settings = settings.group(IndependentSettings)
        self.set_count(self.settings.particles)

    def advance(self, situation: Situation) -> tuple[Array, Array]:
        states = self.propose(self.resample(situation), situation)
        return states, self.log_likelihood(states, situation)
