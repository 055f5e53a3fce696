"""The colour of each track id."""

import colorsys

import numpy as np

Colour = tuple[int, int, int]

_GOLDEN_TURN = 0.618034  # steps round the hue circle that keep successive ids far apart
_LUMA = (0.299, 0.587, 0.114)
_LEAST_LUMA = 0.56  # to show on a dark view, and behind black text


def track_colour(track_id: int) -> Colour:
    """Return the bright BGR colour that this id has in every frame and run."""
    hue = (int(track_id) * _GOLDEN_TURN) % 1
    darkness = 1 - float(np.dot(colorsys.hsv_to_rgb(hue, 1.0, 1.0), _LUMA))
    saturation = min((0.85, 0.6, 0.72)[int(track_id) % 3], (1 - _LEAST_LUMA) / darkness)
    red, green, blue = colorsys.hsv_to_rgb(hue, saturation, 1.0)
    return round(255 * blue), round(255 * green), round(255 * red)
