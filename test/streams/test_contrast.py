"""16-bit frames, as thermal and industrial cameras send them."""

import cv2
import numpy as np

from mot_tracker import Tracker
from mot_tracker.streams.contrast import Contrast

GROUND = 21000 + cv2.resize(np.random.default_rng(0).uniform(-90, 90, (6, 8)), (160, 120))


def thermal(offset=0.0, body=None, seed=0):
    counts = GROUND + offset + np.random.default_rng(seed).normal(0, 4, GROUND.shape)
    if body is not None:
        counts[40:80, body : body + 16] += 300
    counts[3, 3], counts[9, 9] = 0, 65535  # a dead and a hot pixel
    return counts.astype(np.uint16)


def test_a_narrow_scene_keeps_its_contrast_and_a_warm_body_does_not_darken_it():
    contrast = Contrast()
    empty, entered = contrast(thermal()), contrast(thermal(body=20))
    assert np.ptp(np.percentile(empty, [1, 99])) > 100
    np.testing.assert_array_equal(entered[:, 40:], empty[:, 40:])
    assert entered[40:80, 20:36].min() > np.percentile(empty, 99)


def test_background_subtraction_follows_a_body_that_enters_later():
    contrast, tracker = Contrast(), Tracker("kalman", settings={"detector": "foreground"})
    for frame in range(35):
        body = 4 * (frame - 15) if frame >= 15 else None
        tracks = tracker.update(frame / 9, None, contrast(thermal(body=body, seed=frame)))
    assert tracks.ids.tolist() == [1]
    np.testing.assert_allclose(tracks.xyxy[0], [body, 40, body + 16, 80], atol=3)


def test_a_drifting_scene_is_followed_without_a_flash():
    contrast = Contrast()
    frames = [contrast(thermal(offset)) for offset in range(0, 600, 2)]
    assert np.abs(np.diff([frame.mean() for frame in frames])).max() < 3
    assert frames[-1].std() > 0.8 * frames[0].std()


def test_blank_frames_neither_fix_nor_move_the_window():
    contrast, blank = Contrast(), np.zeros(GROUND.shape, np.uint16)
    _, first, _, again = map(contrast, (blank, thermal(), blank, thermal(10)))
    assert first.std() > 20
    assert 5 < again.mean() - first.mean() < 10


def test_colour_keeps_its_hue_and_a_dimmer_frame_is_not_brightened():
    contrast, bright = Contrast(), np.full((8, 8, 3), (1600, 2400, 3200), np.uint16)
    assert contrast(bright)[0, 0].tolist() == [100, 150, 200]
    assert contrast(bright // 4)[0, 0].tolist() == [25, 37, 50]
