"""Turns a stream's stamps into the time that passed. Only this module decides that it has looped.

A stamp is taken as exact unless it breaks the stream's cadence. Then the picture is asked, and
what the picture cannot settle is left to the next stamp.
"""

from __future__ import annotations

import logging
import math
from collections import Counter

from mot_tracker.cadence import BUNCHED, Cadence

_log = logging.getLogger("mot_tracker")

RESET_GAP = 1.0  # s

# Gaps are rounded to this, so that float error in stamps near 1.7e9 s cannot change a result.
_TICK = 2.0**-14
_LONGEST_GAP = 3600.0
_ASSUMED_INTERVAL = 1 / 30  # s, until the stamps have shown one
_JUMP_FRAMES, _JUMP_SECONDS = 2.5, 0.15  # a jump is longer than both
_MOST_REPEATS = 8  # of one stamp, before it is said to stand still
_MOST_BEHIND = 2  # stamps in a row that are merely out of order
_FITS, _FITS_BETTER = 0.4, 0.2  # IoU, or correlation
_UNITS = {1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}  # by their number in 1 s
_FRAME_INTERVALS = (0.008, 2.0)  # s, by which a unit is recognised
_UNIX_TIMES = (1e9, 1e10)  # s


class Evidence:
    """What an update shows of the time since the last one. This class shows nothing."""

    def is_same_moment(self) -> bool:
        """Whether it only repeats the last update, or adds boxes to its image."""
        return False

    def change(self) -> float | None:
        """From 0 to 1: how far its boxes are from the last update's, as 1 - IoU."""
        return None

    def fit(self, gap: float) -> float | None:
        """From 0 to 1: how well it shows the tracks where they would be after `gap` seconds."""
        return None


NO_EVIDENCE = Evidence()


class LoopWatch:
    """One stamp far behind is a stray. If the next goes on from it, the stream has looped."""

    def __init__(self) -> None:
        self.straggler: float | None = None  # the last stamp, if it was far behind

    def has_looped(self, stamp: float, newest: float, reset_gap: float = RESET_GAP) -> bool:
        straggler, self.straggler = self.straggler, None
        if straggler is not None and straggler <= stamp < newest:
            return True
        if stamp < newest - reset_gap:
            self.straggler = stamp
        return False


class Clock:
    """The time of one stream. Given `counts`, it counts bad stamps there and warns of them."""

    def __init__(self, counts: Counter[str] | None = None) -> None:
        self._counts = counts
        self._warned: set[str] = set()
        self._restart(None)

    def _restart(self, stamp: float | None) -> None:
        self.time = 0.0  # s since the first stamp; it never decreases
        self.has_looped = False
        self.follows_a_stray = False  # the stamp before the last was far ahead, and was believed
        self._cadence, self._loops = Cadence(), LoopWatch()
        self._first = stamp
        self._last = self._reached = stamp or 0.0  # `_reached` is the stamp that `time` stands for
        self._before_jump: float | None = None  # if the last stamp was a jump, and was believed
        self._doubt = 0  # 1 if the last stamp was ahead and not believed; -n after n behind
        self._skipped = 0.0  # s by which the last stamp was off, if it was not believed
        self._repeats = 0
        self._per_second, self._is_unit_known, self._long_steps = 1.0, False, 0

    @property
    def has_started(self) -> bool:
        return self._first is not None

    @property
    def interval(self) -> float:
        """The usual seconds between two frames, or 0 until the stamps have shown it."""
        return self._cadence.interval

    @property
    def has_gone_back(self) -> bool:
        """Whether the last stamp was far behind: the start of another pass, or a stray."""
        return self.has_looped or (self._loops.straggler is not None and self._doubt < 0)

    @property
    def is_stuck(self) -> bool:
        return self._repeats > _MOST_REPEATS

    @property
    def is_bursty(self) -> bool:
        """Whether different frames have lately had the same stamp, or nearly."""
        return self._cadence.is_bursty

    def advance(
        self,
        stamp: float,
        evidence: Evidence = NO_EVIDENCE,
        reset_gap: float = RESET_GAP,
        memory: float = math.inf,
    ) -> float:
        """The seconds since the last update. If the stream starts again, `has_looped` is set.

        `memory` is the longest gap that a track outlives.
        """
        if self._first is None:
            self._restart(stamp)
            return 0.0
        self.has_looped = self.follows_a_stray = False
        if not self._is_unit_known:
            self._find_unit(stamp, evidence, memory)
        ahead = _rounded((stamp - self._reached) / self._per_second)
        step = _rounded((stamp - self._last) / self._per_second)
        if self._is_steady(ahead, step):
            self._cadence.add(step)
            self._reached, self._before_jump, self._repeats, gap = stamp, None, 0, ahead
        elif self._starts_again(stamp, ahead, evidence, reset_gap):
            if self._counts is not None:
                self._counts["resets"] += 1
                _log.warning("time jumped back by %.3f s; the tracker was reset", -ahead)
            self._restart(stamp)
            self.has_looped = True
            return 0.0
        else:
            gap = _rounded(self._judge(stamp, ahead, step, evidence, reset_gap, memory))
        self._last = stamp
        gap = min(max(gap, 0.0), _LONGEST_GAP)
        self.time += gap
        return gap

    @property
    def _frame(self) -> float:
        return self.interval or _ASSUMED_INTERVAL

    def _is_steady(self, ahead: float, step: float) -> bool:
        is_usual = 0.7 * self.interval < step < 1.4 * self.interval
        return is_usual and ahead == step and not (self._doubt or self._cadence.is_bursty)

    def _starts_again(
        self, stamp: float, ahead: float, evidence: Evidence, reset_gap: float
    ) -> bool:
        """Whether this stamp is of another pass. If only the next can tell, not yet."""
        if self._ends_a_stray(stamp, reset_gap):
            return False
        is_confirmed = self._loops.has_looped(stamp, self._reached, reset_gap * self._per_second)
        if ahead >= -reset_gap:
            return False
        if is_confirmed or not self.interval:
            return True
        fit = evidence.fit(self._frame)
        if fit is not None and fit < _FITS:
            return True
        is_first_stamp = abs(stamp - (self._first or 0.0)) < self._per_second * self._frame / 2
        return is_first_stamp and not self._shows_next_frame(evidence, ahead)

    def _ends_a_stray(self, stamp: float, reset_gap: float) -> bool:
        """Whether this stamp goes on from where the stream was before the last one jumped."""
        if self._before_jump is None or stamp >= self._last:
            return False
        since = (stamp - self._before_jump) / self._per_second
        return 0 < since <= max(reset_gap, self._longest_usual_step)

    @property
    def _longest_usual_step(self) -> float:
        frames = max(self._cadence.burst_size if self._cadence.is_bursty else 1, self._repeats + 1)
        return max(_JUMP_FRAMES * frames * self._frame, self._frame + _JUMP_SECONDS)

    def _judge(
        self,
        stamp: float,
        ahead: float,
        step: float,
        evidence: Evidence,
        reset_gap: float,
        memory: float,
    ) -> float:
        """The gap for a stamp that is `step` after the last, and `ahead` of the time reached."""
        skipped, self._skipped = self._skipped, 0.0
        if abs(ahead) < abs(skipped) / 2:
            self._count_stray(skipped)
        if self._before_jump is not None and self._ends_a_stray(stamp, reset_gap):
            self._count_stray(-step)
            self.follows_a_stray = True
            since = (stamp - self._before_jump) / self._per_second
            return self._believe(stamp, min(self._frame, since))
        if 0 <= step < BUNCHED and self._shares_a_moment(step, evidence):
            return 0.0 if self._doubt else self._believe(stamp, max(ahead, 0.0))
        if self._doubt > 0 and step >= 0:  # two stamps agree
            is_burst = step < min(BUNCHED, self._frame / 3)
            self._learn(step, evidence)
            return self._believe(stamp, self._frame if is_burst else ahead)
        is_stuck, repeats = step == 0 and self._repeats > 1, self._repeats
        is_jump = ahead > self._longest_usual_step
        if step:
            self._repeats = 0
        if ahead < (-self._frame if self._cadence.is_bursty else 0) and not is_stuck:
            return self._judge_behind(stamp, ahead, step, evidence, reset_gap)
        if self.interval or not (is_jump and ahead > memory):
            self._learn(max(ahead, 0.0), evidence)
        if is_jump and self._cadence.is_bursty:  # by the interval as it is now known
            waited = max(self._cadence.burst_size - 1, repeats)
            is_jump = ahead > _JUMP_FRAMES * (waited + 1) * self._frame
            ahead -= waited * self._frame
        if is_jump:
            return self._judge_jump(stamp, ahead, evidence, memory)
        is_even = is_stuck or self._cadence.is_bursty or self._begins_in_a_burst(step, evidence)
        return self._believe(stamp, self._frame if is_even else ahead)

    def _shares_a_moment(self, step: float, evidence: Evidence) -> bool:
        """Two updates may really share a stamp. More do so only if they show nothing new."""
        if step:
            return evidence.is_same_moment()
        self._repeats += 1
        if self._repeats > _MOST_REPEATS:
            self._count(
                "stuck_stamps",
                f"the stamp stands still at {self._last:.3f}; updates are taken to be "
                f"{self._frame:.3f} s apart",
            )
            return False
        is_pair = self._repeats == 1 and not self._cadence.is_bursty
        if is_pair or evidence.is_same_moment():
            return True
        if self._repeats == 2 and not self._cadence.is_bursty:  # so the first was a frame too
            self._cadence.add(0.0)
        return False

    def _begins_in_a_burst(self, step: float, evidence: Evidence) -> bool:
        """Before any long step, only objects that move too far for the stamps can show a burst."""
        if not 0 < step < BUNCHED or len(self._cadence) > _MOST_REPEATS:
            return False
        return (evidence.change() or 0.0) > _FITS_BETTER

    def _judge_jump(self, stamp: float, gap: float, evidence: Evidence, memory: float) -> float:
        """A pause and a stray stamp look alike. The picture tells, if the tracks move."""
        would_end_tracks = gap > memory and (self.interval > 0 or not evidence.is_same_moment())
        if self._shows_next_frame(evidence, gap) or (
            would_end_tracks and (evidence.fit(self._frame) or 0.0) >= _FITS
        ):
            return self._skip(1, gap)
        before = self._reached
        self._believe(stamp, gap)
        self._before_jump = before
        return gap

    def _judge_behind(
        self, stamp: float, ahead: float, step: float, evidence: Evidence, reset_gap: float
    ) -> float:
        if self._doubt <= -_MOST_BEHIND and 0 < step <= reset_gap:  # the clock was set back
            return self._believe(stamp, step)
        doubt = min(self._doubt, 0) - 1
        if ahead < -reset_gap or self._shows_next_frame(evidence, ahead):
            return self._skip(doubt, ahead)
        self._doubt, self._before_jump = doubt, None
        return 0.0

    def _shows_next_frame(self, evidence: Evidence, stated_gap: float) -> bool:
        fit = evidence.fit(self._frame)
        if fit is None or fit < _FITS:
            return False
        return fit > (evidence.fit(stated_gap) or 0.0) + _FITS_BETTER

    def _learn(self, step: float, evidence: Evidence) -> None:
        self._cadence.add(step, evidence.change() if self._cadence.needs_change(step) else None)
        self._cadence.update()

    def _believe(self, stamp: float, gap: float) -> float:
        self._reached, self._doubt, self._before_jump = stamp, 0, None
        return gap

    def _skip(self, doubt: int, offset: float) -> float:
        """Go on by one frame whatever the stamp says. If the next agrees, that is made up for."""
        self._reached += self._frame * self._per_second
        self._skipped = offset
        self._doubt, self._before_jump = doubt, None
        return self._frame

    def _find_unit(self, stamp: float, evidence: Evidence, memory: float) -> None:
        """A stream is not in seconds if from its start no track could outlive a step."""
        step = stamp - self._last
        if step <= 0:
            return
        least, most = _FRAME_INTERVALS
        units = [unit for unit in _UNITS if least <= step / unit <= most]
        if step <= memory or _UNIX_TIMES[0] < stamp < _UNIX_TIMES[1]:
            self._is_unit_known = True
        elif units:
            self._long_steps += 1
            fit = evidence.fit(0.0)
            goes_on = self._long_steps > 1 and (fit is None or fit > 0)
            if goes_on or stamp / units[0] > _UNIX_TIMES[0]:
                self._per_second, self._is_unit_known = units[0], True
                self._reached, self._doubt, self._cadence = self._last, 0, Cadence()
            if self._is_unit_known or self._long_steps > _MOST_REPEATS:
                verdict = "are read as" if self._is_unit_known else "may be"
                self._count(
                    "stamps_not_in_seconds",
                    f"stamps that are {step:g} apart {verdict} {_UNITS[units[0]]}; give seconds, "
                    "or for a time-lapse set tracks.memory above its interval",
                )

    def _count_stray(self, offset: float) -> None:
        side = "ahead of" if offset > 0 else "behind"
        self._count("stray_stamps", f"a stamp is {abs(offset):.3f} s {side} its stream")

    def _count(self, kind: str, warning: str) -> None:
        if self._counts is not None:
            self._counts[kind] += 1
            if kind not in self._warned:
                self._warned.add(kind)
                _log.warning("%s", warning)


def _rounded(seconds: float) -> float:
    return round(min(max(seconds, -1e12), 1e12) / _TICK) * _TICK
