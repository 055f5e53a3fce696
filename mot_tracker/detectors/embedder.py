"""A re-identification network that is an ONNX file."""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.detectors.network import Network, NetworkFile
from mot_tracker.values import Array

_READABLE = "an embedder must take (batch, 3, height, width) of float, and give (batch, length)"
_USUAL_SIZE = (128, 256)
_MEAN = 255 * np.array([0.485, 0.456, 0.406], np.float32)  # ImageNet's
_DEVIATION = 255 * np.array([0.229, 0.224, 0.225], np.float32)


class Embedder:
    """It feeds each crop as RGB with ImageNet's mean and deviation, as torchreid does."""

    def __init__(self, file: NetworkFile) -> None:
        self.file = file
        self._network = network = Network(file)
        if not network.takes_images:
            raise network.unreadable(_READABLE)
        self._size = width, height = network.input_size(_USUAL_SIZE)
        output = network.run(np.zeros((1, 3, height, width)))
        if output.ndim < 2 or not 2 <= output.shape[1] == output.size:
            raise network.unreadable(_READABLE)

    def embed(self, image: Array, xyxy: Array) -> Array:
        """A vector (B, length) for each of one or more boxes of a BGR or grey image."""
        height, width = image.shape[:2]
        boxes = xyxy.round().astype(int).clip(0, (width - 1, height - 1, width, height))
        crops = [
            cv2.resize(image[top : max(bottom, top + 1), left : max(right, left + 1)], self._size)
            for left, top, right, bottom in boxes.tolist()
        ]
        rgb = np.array([np.atleast_3d(crop)[..., ::-1] for crop in crops])
        batch = ((rgb - _MEAN) / _DEVIATION).transpose(0, 3, 1, 2)
        return self._network.run(batch).reshape(len(boxes), -1)
