"""The intervals, in seconds, by which a detector counts as quick or slow."""

QUICK = 0.045  # between answers; below it, one frame adds little to the last
BRISK = 0.15  # above it, one object may take another's place, and waiting for an answer costs
REVIEW = 2 * QUICK  # between looks at what changes more slowly than a quick detector answers
