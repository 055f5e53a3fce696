/**:
  ros__parameters:
    tuned.weights: ["birth.base=-4.05", "birth.claimed=-1.56", "birth.covered=-0.53", "birth.fit=0.62", "birth.score=4.25", "birth.seclusion=-0.6", "birth.twin=-0.07", "birth.wait=1.09", "coast.base=-8.3", "coast.covered=0.79", "coast.cut=-0.6", "coast.images=0.43", "coast.misses=0.27", "coast.outside=-3.65", "coast.regularity=0.7", "coast.returning=0.26", "coast.score_worth=0.53", "coast.spread=-3.41", "contest.odd_colour=-3.58", "contest.steady_edges=-1.6", "encounter.base=1.49", "encounter.colour=4.13", "encounter.course=0.46", "encounter.edges=1.2", "encounter.margin=0.06", "encounter.shape=0.36", "encounter.side=-0.32", "encounter.velocity=0.12", "heir.base=2.96", "heir.colour=2.9", "heir.entering=0.85", "heir.length=-1.54", "heir.off_course=-1.07", "heir.outside=-2.5", "heir.rivals=-0.61", "heir.same_neighbour=1.16", "heir.seclusion=0", "heir.spread=0.53", "heir.strayed=-0.38", "heir.unseen=-1.55", "heir.was_away=0.32", "pair.base=-0.53", "pair.birthplace=-0.35", "pair.confident=0.58", "pair.covered=-1.56", "pair.distance=-0.57", "pair.edges=-0.08", "pair.elsewhere=-2.81", "pair.merged=3.47", "pair.missed=-1.1", "pair.misses=-0.93", "pair.newcomers=-0.44", "pair.odd_colour=-5.14", "pair.on_trial=-2.22", "pair.outside=-2.12", "pair.overlap=3.92", "pair.score=3.49", "pair.score_change=-1.73", "pair.score_worth=-0.01", "pair.seclusion=1.49", "pair.shape=0.11", "pair.spread=-0.26", "pair.steady_edges=-0.54", "pair.steady_shape=-3.27", "pair.was_away=-0.3"]
    motion.acceleration: 0.0683
    motion.wander: 0.0211
    motion.growth: 0.0468
    motion.initial_speed: 0.561
    motion.vertical: 0.84
    motion.detection_noise: 0.025
