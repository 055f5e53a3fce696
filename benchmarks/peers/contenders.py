"""Other projects' trackers, as shipped and retuned, behind the `update` of our `Tracker`."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from mot_tracker import Detections, Tracks, Viewpoint

SHIPPED = {
    "sort": "SORT",
    "bytetrack": "ByteTrack",
    "ocsort": "OC-SORT",
    "botsort": "BoT-SORT",
    "cbiou": "C-BIoU",
    "norfair": "Norfair",
}
_EAGER = {"minimum_consecutive_frames": 1, "high_conf_det_threshold": 0.4, "lost_track_buffer": 60}
_EARLY = _EAGER | {"track_activation_threshold": 0.5}
_LOOSE = {f"minimum_iou_threshold_{stage}_assoc": 0.1 for stage in ("first", "unconfirmed")}
# Settings that the peers' tuning advice suggests. An `iou` names a class in trackers.utils.iou.
RETUNED: dict[str, dict[str, Any]] = {
    "botsort-eager": _EARLY | _LOOSE,
    "botsort-patient": _LOOSE | {"lost_track_buffer": 120, "track_activation_threshold": 0.8},
    "cbiou-wide": _EARLY | _LOOSE | {"buffer_ratio_first": 0.7, "buffer_ratio_second": 1.0},
    "ocsort-eager": _EAGER | {"minimum_iou_threshold": 0.1},
    "bytetrack-giou": _EARLY | {"iou": "GIoU", "minimum_iou_threshold": -0.4},
}
PEERS = SHIPPED | {
    name: f"{title} ({name.partition('-')[2]})"
    for peer, title in SHIPPED.items()
    for name in RETUNED
    if name.startswith(f"{peer}-")
}
USES_IMAGES = [name for name in PEERS if name.startswith("botsort")]
_NORFAIR_LEAST_SCORE = 0.5  # Norfair has no score threshold of its own

Step = Callable[[Detections, np.ndarray | None], tuple[np.ndarray, np.ndarray]]


class Peer:
    """Steps a peer on the frames that have detections, at the detector's `rate`.

    No peer answers between detections, so there its boxes are carried on at a smoothed speed.
    """

    def __init__(self, name: str, rate: float, has_images: bool) -> None:
        self._step = _norfair(rate) if name == "norfair" else _roboflow(name, rate, has_images)
        self._last = Tracks()
        self._speeds = np.empty((0, 2))
        self._sightings: dict[int, tuple[float, np.ndarray, np.ndarray]] = {}

    def update(
        self,
        stamp: float,
        detections: Detections | None,
        image: np.ndarray | None,
        viewpoint: Viewpoint | None = None,
    ) -> Tracks:
        """No peer takes a camera's pose."""
        if detections is None:
            shift = np.tile(self._speeds, 2) * (stamp - self._last.stamp)
            return Tracks(stamp, self._last.ids, self._last.xyxy + shift)
        self._last = Tracks(stamp, *self._step(detections, image))
        return self._last

    def learn_speeds(self) -> None:
        """Call after an update with detections. It is our work, so it is not timed as theirs."""
        stamp, boxes = self._last.stamp, self._last.xyxy
        self._speeds = np.zeros((len(boxes), 2))
        for row, track_id in enumerate(self._last.ids.tolist()):
            centre = (boxes[row, :2] + boxes[row, 2:]) / 2
            if track_id in self._sightings:
                before, place, speed = self._sightings[track_id]
                self._speeds[row] = 0.5 * speed + 0.5 * (centre - place) / (stamp - before)
            self._sightings[track_id] = (stamp, centre, self._speeds[row])


def _roboflow(name: str, rate: float, has_images: bool) -> Step:
    import supervision
    import trackers

    options = RETUNED.get(name, {}) | ({"enable_cmc": has_images} if name in USES_IMAGES else {})
    if "iou" in options:
        options["iou"] = getattr(trackers.utils.iou, options["iou"])()
    kind = SHIPPED[name.partition("-")[0]].replace("-", "")
    tracker = getattr(trackers, f"{kind}Tracker")(frame_rate=rate, **options)

    def step(detections: Detections, image: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        given = supervision.Detections(detections.xyxy.copy(), confidence=detections.scores.copy())
        answer = tracker.update(given, image) if name in USES_IMAGES else tracker.update(given)
        ids = answer.tracker_id if len(answer) else np.empty(0, int)
        return ids[ids >= 0], answer.xyxy[ids >= 0]  # -1 marks a box that has no track yet

    return step


def _norfair(rate: float) -> Step:
    import norfair

    # It warns the root logger of every degenerate box that it predicts.
    logging.getLogger().setLevel(logging.ERROR)
    tracker = norfair.Tracker(
        distance_function="iou",
        distance_threshold=0.8,
        hit_counter_max=max(round(rate), 4),  # one second
        initialization_delay=1,
    )

    def step(detections: Detections, image: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        sure = detections.scores >= _NORFAIR_LEAST_SCORE
        corners, scores = detections.xyxy[sure].reshape(-1, 2, 2), detections.scores[sure]
        given = list(map(norfair.Detection, corners, np.column_stack([scores, scores])))
        boxes = {o.id: o.estimate for o in tracker.update(given) if o.live_points.any()}
        return np.fromiter(boxes, int), np.array(list(boxes.values())).reshape(-1, 4)

    return step
