"""The window of `--show`. It is Tk's, since the OpenCV that pip installs for us has no windows."""

from __future__ import annotations

import contextlib
import time
from typing import Any

import cv2
import numpy as np

from mot_tracker.arrays.boxes import area
from mot_tracker.tracker import Tracker
from mot_tracker.values import Array, Tracks

_SCREEN_SHARE = 0.8  # the most that it takes when it opens
_LONGEST_WAIT = 0.5  # s between two images of a recording


class Window:
    """A click on a box locks that target, and one beside all boxes releases it.

    With `is_paced`, images are shown no faster than their stamps say.
    """

    def __init__(self, tracker: Tracker, is_paced: bool) -> None:
        try:
            import tkinter
        except ImportError:
            raise ValueError(
                "--show needs Python's tkinter; on Debian and Ubuntu: apt install python3-tk"
            ) from None
        try:
            self._root = root = tkinter.Tk(className="mot-tracker")
        except tkinter.TclError as error:
            raise ValueError(
                f"--show cannot open a window: {error}; "
                "install a desktop or use `ssh -X`, or write a video with --video-out"
            ) from None
        self._tracker, self._is_paced = tracker, is_paced
        self._is_closed = False
        self._tracks, self._shown_at = Tracks(), 0.0
        self._scale = 0.0  # of the image on the screen
        self._photo = tkinter.PhotoImage(master=root)
        self._canvas = tkinter.Canvas(root, background="black", highlightthickness=0)
        self._canvas.create_image(0, 0, image=self._photo, anchor="nw")
        self._canvas.pack(fill="both", expand=True)
        self._canvas.bind("<Button-1>", self._click)
        root.protocol("WM_DELETE_WINDOW", self._close)
        for key in ("q", "<Escape>"):
            root.bind(key, self._close)

    def __enter__(self) -> Window:
        return self

    def __exit__(self, *exception: object) -> None:
        self._root.destroy()

    def is_closed(self) -> bool:
        """This also handles clicks and keys, so ask it often."""
        self._root.update()
        return self._is_closed

    def show(self, picture: Array, tracks: Tracks) -> None:
        size = np.array(picture.shape[1::-1])
        if not self._scale:
            screen = self._root.winfo_screenwidth(), self._root.winfo_screenheight()
            width, height = (size * min(1, *(_SCREEN_SHARE * np.divide(screen, size)))).tolist()
            self._canvas.configure(width=round(width), height=round(height))
            self._root.update()
        room = self._canvas.winfo_width(), self._canvas.winfo_height()
        self._scale = float(np.divide(room, size).min())
        width, height = np.maximum(size * self._scale, 1).round().astype(int).tolist()
        pixels = cv2.imencode(".ppm", cv2.resize(picture, (width, height)))[1].tobytes()
        if self._is_paced:
            gap = min(tracks.stamp - self._tracks.stamp, _LONGEST_WAIT)
            time.sleep(max(self._shown_at + gap - time.monotonic(), 0))
        self._tracks, self._shown_at = tracks, time.monotonic()
        self._photo.configure(width=width, height=height, data=pixels, format="ppm")
        self._root.title(f"mot-tracker: {self._state()}")
        self._root.update()

    def _state(self) -> str:
        if self._tracker.locked is None:
            return "click a box to lock it, and press q to end"
        return f"target {self._tracker.locked}" + " is not in view" * (self._tracks.target < 0)

    def _click(self, event: Any) -> None:
        point, boxes = np.divide((event.x, event.y), self._scale or 1), self._tracks.xyxy
        rows = np.flatnonzero(((boxes[:, :2] <= point) & (point <= boxes[:, 2:])).all(1))
        smallest = self._tracks.ids[rows[area(boxes[rows]).argmin()]] if len(rows) else None
        with contextlib.suppress(ValueError):  # the track has ended since it was drawn
            self._tracker.lock(smallest)

    def _close(self, event: object = None) -> None:
        self._is_closed = True
