"""Keeps a tracker to one camera when two publish on its topics, by the frames in their headers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

_SILENT_GAPS = 3  # after which a camera has handed over
_LEAST_SILENCE = 0.1  # s


@dataclass
class _Source:
    """The frame that one topic is read in."""

    frame: str
    arrival: float
    gap: float = 0.0  # between its last two messages
    rival: str = ""  # the frame that was last refused
    is_contested: bool = False  # it has spoken since the rival did


class OneCamera:
    """Each of the topics "image" and "detections" keeps to its first frame until that falls silent.

    The two may name the same camera differently, and an empty frame names none.
    """

    def __init__(self, report: Callable[[str, str], None]) -> None:
        self._report = report
        self._sources: dict[str, _Source] = {}

    def admits(self, topic: str, frame: str, arrival: float, timeout: float) -> bool:
        """Whether to use a message. `timeout` is the longest that a silent camera is waited for."""
        if not frame:
            return True
        if topic not in ("image", "detections"):
            sources = self._sources.values()
            is_used = any(frame == source.frame for source in sources)
            return is_used or not any(frame == source.rival for source in sources)
        source = self._sources.setdefault(topic, _Source(frame, arrival))
        if frame == source.frame:
            source.gap, source.arrival = arrival - source.arrival, arrival
            source.is_contested = bool(source.rival)
            return True
        patience = max(_SILENT_GAPS * source.gap, _LEAST_SILENCE)
        if source.is_contested or not source.gap:
            patience = max(patience, timeout)
        is_other_topics = any(frame == other.frame for other in self._sources.values())
        if is_other_topics or arrival - source.arrival > patience:
            self._sources[topic] = _Source(frame, arrival)
            cause = f"{topic} went from the frame {source.frame!r} to {frame!r}"
            self._report("camera_changes", cause)
            return True
        source.rival = frame
        self._report(
            "second_camera",
            f"{topic} has messages in the frames {source.frame!r} and {frame!r}, and only the "
            "first is tracked; give each camera topics and a tracker of its own",
        )
        return False


class CameraChanges:
    """Notices when the boxes that are tracked begin to come from another camera."""

    def __init__(self) -> None:
        self._frames: dict[bool, str] = {}

    def is_new(self, frame: str, from_detector: bool) -> bool:
        """Call it with each message that was admitted. A detector's frame overrules the images'."""
        if not frame:
            return False
        before, self._frames[from_detector] = self._frames.get(from_detector, frame), frame
        return before != frame and (from_detector or True not in self._frames)
