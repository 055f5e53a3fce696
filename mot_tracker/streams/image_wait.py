"""How long detections wait for an image that may have been lost on its way."""

from __future__ import annotations

from collections import deque

_MEMORY = 5.0  # s
_MOST_REMEMBERED = 256
_LATENESS_SAMPLES = 16
_FEWEST_LOSSES = 3  # within `_MEMORY`; rarer ones are not worth the risk of a shorter wait
_MARGIN = 1.25


class ImageWait:
    """While no images are lost, each is worth the longest wait.

    Once they are, detections wait only as long as images have lately been late. An image that
    comes after its detections gave up counts as late too, so the wait grows again.
    """

    def __init__(self) -> None:
        self._lateness: deque[float] = deque(maxlen=_LATENESS_SAMPLES)
        self._missed: deque[tuple[float, float]] = deque(maxlen=_MOST_REMEMBERED)  # stamp, arrival

    def losses(self, now: float) -> int:
        """How many images have not come in the last few seconds."""
        return sum(now - arrival < _MEMORY for _, arrival in self._missed)

    def is_lossy(self, now: float) -> bool:
        return self.losses(now) >= _FEWEST_LOSSES

    def limit(self, now: float, longest: float) -> float:
        if not self.is_lossy(now):
            return longest
        return min(_MARGIN * max(self._lateness, default=0.0), longest)

    def met(self, lateness: float) -> None:
        """An image came so many seconds after its detections; before them if negative."""
        self._lateness.append(max(lateness, 0.0))

    def missed(self, stamp: float, arrival: float) -> None:
        """Detections have gone on without their image."""
        self._missed.append((stamp, arrival))

    def image_came(self, stamp: float, arrival: float, reach: float) -> None:
        """`reach` is the most by which the stamps of an image and its detections differ."""
        for entry in [entry for entry in self._missed if abs(entry[0] - stamp) <= reach]:
            self._missed.remove(entry)
            if arrival - entry[1] < _MEMORY:  # else it is of a loop's next pass
                self.met(arrival - entry[1])
