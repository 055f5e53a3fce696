"""Draws the README's picture: nine identical balls before, in and after their pile-up."""

import cv2
import numpy as np

from mot_tracker import Tracker
from mot_tracker.drawing import Annotator
from mot_tracker.evaluation.scenes import make_scene

FRAMES = (20, 45, 85)


def main() -> None:
    tracker, annotator = Tracker(), Annotator()
    pictures = [
        annotator.draw(frame.image, tracker.update(frame.stamp, frame.detections, frame.image))
        for frame in make_scene("converge", 1)
    ]
    cv2.imwrite("docs/images/converge.jpg", np.hstack([pictures[index] for index in FRAMES]))


if __name__ == "__main__":
    main()
