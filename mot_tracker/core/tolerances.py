"""The thresholds that several decisions share, so that each idea has one value."""

from __future__ import annotations

from typing import Final

# How far a value may lie from what was expected, in deviations.
NOTICEABLE: Final = 2.0  # chance explains less; from here on a measurement may count for less
SIGNIFICANT: Final = 3.0  # from here on the difference is taken to be real
GATE: Final = 4.0  # an object is looked for no farther off, unless it has manoeuvred
IMPLAUSIBLE: Final = 5.0  # from here on it is a measurement of something else
NOTICEABLE_SQUARED: Final = NOTICEABLE * NOTICEABLE
SIGNIFICANT_SQUARED: Final = SIGNIFICANT * SIGNIFICANT
GATE_SQUARED: Final = GATE * GATE
IMPLAUSIBLE_SQUARED: Final = IMPLAUSIBLE * IMPLAUSIBLE
DECISIVE_LEAD: Final = 2.0  # squared deviations by which the better of two explanations must lead

# Boxes.
EDGE_ERROR: Final = 0.05  # of a box's side, by which a detector's edge may be off
IN_LINE: Final = 0.1  # of a side, within which the edges of two parts of one object agree
SAME_OBJECT: Final = 0.6  # the IoU from which two boxes may show one object; a rider has less
INSIDE: Final = 0.7  # the share of a box, or of an edge, from which it lies within another box
CLEAR: Final = 0.2  # the most of a box that others may overlap while it shows one object alone
PARTED: Final = 0.25  # the share of the smaller box under which two that overlapped have parted

# Time and motion.
STEADY_HITS: Final = 3  # detections from which a velocity is known; clutter seldom gets more
SHORTEST_INTERVAL: Final = 0.01  # s; a shorter one says nothing of a speed
OUTAGE: Final = 1.0  # s without news, after which earlier motion does not say where things are
AFTERMATH: Final = 0.2  # s after two objects meet, until their courses are known again
MOVING: Final = 0.2  # sizes/s, from which an object is taken to move
NEARLY_PARALLEL: Final = 0.1  # rad between two directions, below which they span no plane
