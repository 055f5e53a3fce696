"""The built-in detector under changing light, with shadows, and when it is copied."""

import copy
import pickle

import cv2
import numpy as np
import pytest

from mot_tracker import Tracker
from mot_tracker.vision.foreground import Foreground, ForegroundSettings
from mot_tracker.vision.frame import Frame

WIDTH, HEIGHT, RATE, FRAMES, ENTRY = 256, 160, 10, 40, 18
COLUMNS = np.arange(WIDTH)[None, :, None]
BLUE, DARK, GREY = (170, 70, 30), (40, 40, 40), (75, 78, 80)


def gravel(seed):
    grains = np.random.default_rng(seed).normal(size=(HEIGHT // 4, WIDTH // 4))
    return (1 + 0.1 * cv2.resize(grains, (WIDTH, HEIGHT)))[..., None] * (125, 130, 135)


def film(light=lambda frame: 1, coat=BLUE, shadow=1.0, ground=None, seed=0):
    """Yields each image, and the box of a figure that comes in after the warm-up."""
    rng, ground = np.random.default_rng(seed), gravel(seed) if ground is None else ground
    for frame in range(FRAMES):
        image, left = ground.copy(), 6 + 8 * (frame - ENTRY)
        if frame >= ENTRY:
            image[96:116, left + 4 : left + 70] *= shadow
            image[44:100, left : left + 22] = coat
        noisy = image * light(frame) + rng.normal(0, 1.5, image.shape)
        yield noisy.clip(0, 255).astype(np.uint8), [left, 44, left + 22, 100]


def assert_one_id_on_the_figure(images):
    tracker, ids = Tracker("kalman", settings={"detector": "foreground"}), set()
    for frame, (image, box) in enumerate(images):
        tracks = tracker.update(frame / RATE, None, image)
        ids.update(tracks.ids.tolist())
        if frame > ENTRY + 4:
            np.testing.assert_allclose(tracks.xyxy, [box], atol=6, err_msg=f"frame {frame}")
    assert len(ids) == 1


LIGHTS = {
    "darker at once": lambda frame: 0.5 if frame > 25 else 1,
    "brighter at once": lambda frame: 1.6 if frame > 25 else 1,
    "brighter slowly": lambda frame: 1 + frame / 80,
    "white balance": lambda frame: (0.8, 1, 1.25) if frame > 25 else 1,
    "back from white": lambda frame: 1.2 if frame > 25 else 1.85,
    "sun on a part": lambda frame: 1 + 0.5 * (frame > 25) * (COLUMNS > 140),
    "a passing cloud": lambda frame: 1 - 0.35 * np.clip((20 * (frame - 20) - COLUMNS) / 60, 0, 1),
}


@pytest.mark.parametrize("light", LIGHTS)
def test_a_figure_keeps_its_id_and_its_box_when_the_light_changes(light):
    assert_one_id_on_the_figure(film(LIGHTS[light]))


def test_a_lamp_that_slowly_lights_half_of_a_plain_tank_is_no_object():
    tank = np.full((HEIGHT, WIDTH, 3), 170.0)
    images = film(lambda frame: 1 + frame / 150 * (COLUMNS > 120), GREY, ground=tank)
    assert_one_id_on_the_figure(images)


@pytest.mark.parametrize("shadow", [0.4, 0.75, (0.68, 0.6, 0.55)])
@pytest.mark.parametrize("coat", [BLUE, DARK])
def test_a_shadow_is_not_boxed_with_its_owner(coat, shadow):
    assert_one_id_on_the_figure(film(coat=coat, shadow=shadow))


@pytest.mark.parametrize("is_plain", [False, True])
@pytest.mark.parametrize("channels", [slice(None), 1], ids=["colour", "grey"])
def test_a_figure_in_the_colour_of_a_shadow_is_found(is_plain, channels):
    images = film(coat=GREY, ground=np.full((HEIGHT, WIDTH, 3), 130.0) if is_plain else None)
    assert_one_id_on_the_figure((image[..., channels], box) for image, box in images)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_goes_on_with_a_background_of_its_own(clone):
    tracker, images = Tracker(settings={"detector": "foreground"}), [i for i, _ in film()]
    for frame in range(25):
        tracker.update(frame / RATE, None, images[frame])
    twin, distracted = clone(tracker), clone(tracker)
    for frame in range(25, 32):
        distracted.update(frame * 10, None, gravel(1).astype(np.uint8))
        own, twins = (one.update(frame / RATE, None, images[frame]) for one in (tracker, twin))
        assert own.time_since_detection.tolist() == [0]
        np.testing.assert_array_equal(own.xyxy, twins.xyxy)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40, 3), (17, 33, 3), (21, 21), (45, 23, 3)])
def test_images_of_any_size_get_a_mask_of_that_size(shape):
    detector = Foreground(ForegroundSettings(warm_up=0))
    for frame, level in enumerate([100, 100, 104, 0, 255, 100]):
        image = np.full(shape, 100, np.uint8)
        image[:, : shape[1] // 2] = level
        _, mask = detector.detect(frame, Frame(image))
    assert mask.shape == shape[:2] and mask.dtype == np.uint8
