"""How to switch off each mechanism. The product has no such switches, so its loop is patched."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

from mot_tracker.core.association import measurements
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.settings import MotionSettings
from mot_tracker.declare import Settings
from mot_tracker.filters import situation
from mot_tracker.filters.roles import associator, lifecycle, scan_reader
from mot_tracker.filters.roles.camera_motion import CameraMotion
from mot_tracker.filters.roles.identifier import Identifier
from mot_tracker.filters.roles.roles import Roles

Switch = Callable[[], contextlib.AbstractContextManager[Any]]


@dataclass(frozen=True)
class Ablation:
    switch: Switch = contextlib.nullcontext
    settings: Mapping[str, Any] = field(default_factory=dict)
    needs: str = ""  # "images" or "poses", if it can act only on cases with those


def _skipped(owner: object, name: str, result: Any = None, needs: str = "") -> Ablation:
    return Ablation(lambda: patch.object(owner, name, lambda *_: result), needs=needs)


class _Deaf:
    """Stands in for a compiled object, whose methods cannot be patched."""

    def __init__(self, real: object, method: str, result: Any) -> None:
        self._real = real
        setattr(self, method, lambda *_: result)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


def _uncalled(part: str, method: str, result: Any = None, needs: str = "") -> Ablation:
    """A role's calls of `method` on its attribute `part` do nothing."""

    @contextlib.contextmanager
    def switch() -> Iterator[None]:
        build = Roles.__init__

        def build_deaf(self: Roles, *arguments: Any) -> None:
            build(self, *arguments)
            *path, name = part.split(".")
            owner = functools.reduce(getattr, path, self)
            setattr(owner, name, _Deaf(getattr(owner, name), method, result))

        with patch.object(Roles, "__init__", build_deaf):
            yield

    return Ablation(switch, needs=needs)


def _unlearned(part: str) -> Ablation:
    """The roles go on reading that part of the calibration, while a spare one does the learning."""

    @contextlib.contextmanager
    def switch() -> Iterator[None]:
        build = Roles.__init__

        def build_with_spare(self: Roles, settings: Settings) -> None:
            build(self, settings)
            spare = Calibration(settings.group(MotionSettings))
            setattr(self.calibration, part, getattr(spare, part))

        with patch.object(Roles, "__init__", build_with_spare):
            yield

    return Ablation(switch)


def _without_colours() -> contextlib.AbstractContextManager[Any]:
    return patch.multiple(scan_reader, read_colours=lambda *_: None, read_chroma=lambda *_: None)


def _scan_of_whole_boxes(detections: list[Detection], time: float, interval: float) -> Scan:
    for detection in detections:
        detection.is_truncated = False
    return Scan(detections, time, interval)


MECHANISMS = {
    "adaptive noise": Ablation(settings={"motion.adaptive": False}),
    "learned initial velocity": _unlearned("initial_velocity"),
    "ego-motion compensation": Ablation(settings={"motion.camera": False}),
    "shared innovation": _skipped(CameraMotion, "follow_shared_innovation", False),
    "out-of-view memory": _uncalled("predictor.camera_motion.ego", "mark_out_of_view"),
    "optical flow": Ablation(settings={"motion.flow": False}, needs="images"),
    "colours": Ablation(_without_colours, needs="images"),
    "light compensation": _uncalled("scan_reader._light", "even_out", needs="images"),
    "truncated boxes": Ablation(lambda: patch.object(scan_reader, "Scan", _scan_of_whole_boxes)),
    "birth and clutter rates": _unlearned("rates"),
    "steady shapes": _unlearned("shapes"),
    "second matching of tentative tracks": _skipped(associator, "match_tentative"),
    "merged detections": Ablation(settings={"association.merges": False}),
    "fast starts": _skipped(associator, "match_fast_starts"),
    "hidden neighbours": _skipped(measurements, "allow_for_hidden_neighbours"),
    "manoeuvres": _skipped(measurements, "allow_for_manoeuvres"),
    "particles": Ablation(settings={"filter": "kalman"}),
    "misses behind an occluder": _skipped(situation, "find_occluders", {}),
    "swap check": _skipped(Identifier, "check_swaps"),
    "re-identification": _skipped(Identifier, "candidates", []),
    "split detections": _skipped(associator, "join_parts", []),
    "seams": _skipped(associator, "join_at_seams"),
    "existence probability": _uncalled("lifecycle._existence", "update"),
    "duplicate tracks": _skipped(lifecycle, "resolve_duplicates"),
    "strangers by colour": _skipped(scan_reader, "read_chroma", needs="images"),
    "association by place": _skipped(associator, "weigh_pairs", needs="poses"),
    "coasting": Ablation(settings={"tracks.coast": 0.0}),
}
