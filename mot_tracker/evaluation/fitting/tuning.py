"""Fit to the earlier part of a user's sequences, and check on the rest."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mot_tracker.core.settings import MotionSettings, TunedSettings
from mot_tracker.declare import Settings, declarations
from mot_tracker.evaluation.fitting.rounds import Run, as_setting, refit, sample
from mot_tracker.evaluation.fitting.truth import Truth
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_text import MotTable
from mot_tracker.files.sequence import Frame, Sequence
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.tracker import Tracker

Progress = Callable[[Iterable[Frame], int], Iterable[Frame]]

_FITTED_SHARE = 2 / 3
_ROUNDS = 2
_SPREAD = 0.3  # of the prior about each weight; a few sequences should only nudge it
_LEAST_GAIN = 0.3  # HOTA; less is chance


@dataclass
class Labelled:
    sequence: Sequence
    truth: MotTable

    @property
    def split(self) -> int:
        """The last frame that is fitted to. Frames beyond the labels count for nothing."""
        return int(_FITTED_SHARE * self.truth.last_frame)

    def frames(self, held_out: bool, progress: Progress) -> Iterator[Frame]:
        first, last = (self.split, self.truth.last_frame) if held_out else (0, self.split)
        yield from progress(itertools.islice(self.sequence.frames(), first, last), last - first)


@dataclass
class Tuning:
    values: dict[str, Any]
    before: dict[str, float]  # on the parts that were held out
    after: dict[str, float]

    @property
    def pays(self) -> bool:
        return self.after["HOTA"] >= self.before["HOTA"] + _LEAST_GAIN


def tune(
    labelled: list[Labelled], given: Mapping[str, Any], all_classes: bool, progress: Progress
) -> Tuning:
    """The fit starts from the tracker's settings `given`, and keeps those of the motion."""
    prior = Settings(TRACKER_GROUPS, given).group(TunedSettings).by_name()
    before, values = _score(labelled, given, all_classes, progress), dict[str, Any]()
    for _ in range(_ROUNDS):
        runs = [
            sample(one.frames(False, progress), Truth(one.truth, all_classes), {**given, **values})
            for one in labelled
        ]
        weights = refit(runs, [1.0] * len(runs), prior, _SPREAD)
        motion = {name: v for name, v in _usual_motion(runs).items() if name not in given}
        values = motion | as_setting(weights)
    return Tuning(values, before, _score(labelled, {**given, **values}, all_classes, progress))


def _usual_motion(runs: list[Run]) -> dict[str, float]:
    """What the tracker learned of the motion, as the settings from which it then starts."""
    learned, usual = [state for one in runs for state in one.learned], {}
    for name, setting in declarations(MotionSettings).items():
        if learned and name in learned[0] and setting.range:
            median = np.clip(np.median([float(state[name]) for state in learned]), *setting.range)
            usual[name] = float(f"{median:.3g}")
    return usual


def _score(
    labelled: list[Labelled], settings: Mapping[str, Any], all_classes: bool, progress: Progress
) -> dict[str, float]:
    scores = []
    for one in labelled:
        tracker = Tracker(settings=settings)
        outputs = [tracker.update(*frame[1:]) for frame in one.frames(True, progress)]
        tracks = MotTable.from_tracks(outputs)
        later = one.truth.frames > one.split
        columns: dict[str, Any] = {
            k: v[later] for k, v in vars(one.truth).items() if isinstance(v, np.ndarray)
        }
        truth = dataclasses.replace(one.truth, **columns)
        tracks = dataclasses.replace(tracks, frames=tracks.frames + one.split)
        scores.append(evaluate(tracks, truth, all_classes))
    means = {name: float(np.mean([one[name] for one in scores])) for name in ("HOTA", "IDF1")}
    return means | {"switches": sum(one["IDSW"] for one in scores)}
