import dataclasses
import pickle

import cv2
import numpy as np
import pytest

from mot_tracker import Tracks, Viewpoint
from mot_tracker.drawing import Annotator, track_colour
from mot_tracker.drawing.captions import CaptionLayout
from mot_tracker.drawing.trails import Trails
from mot_tracker.values import Explanation

BLACK = np.zeros((120, 400), np.uint8)


def one_track(stamp, left, track_id=1, label=""):
    box = np.array([[left, 40.0, left + 20, 80]])
    return Tracks(stamp, np.array([track_id]), box, labels=(label,), ages=np.array([stamp]))


def test_successive_ids_get_distinct_colours():
    colours = np.array([track_colour(track_id) for track_id in range(1, 11)])
    distances = np.linalg.norm(colours[:, None] - colours, axis=2)
    assert distances[np.triu_indices(10, 1)].min() > 40


def test_no_colour_is_too_dark_for_a_dark_view():
    colours = np.array([[track_colour(track_id) for track_id in range(1, 500)]], np.uint8)
    assert cv2.cvtColor(colours, cv2.COLOR_BGR2GRAY).min() >= 140


def overlaps(first, second):
    sides = np.minimum(first[:, None, 2:], second[:, 2:])
    return (sides > np.maximum(first[:, None, :2], second[:, :2])).all(2)


def test_captions_in_a_crowd_hide_neither_each_other_nor_the_objects():
    boxes = np.array([(100 + 12 * n, 200, 130 + 12 * n, 280) for n in [*range(12), 33]])
    notes = dict.fromkeys(range(100, 113), "person")
    captions = CaptionLayout().place(notes, boxes, (640, 480), 1)
    placed = np.array([caption.box for caption in captions])
    assert (overlaps(placed, placed) == np.eye(13)).all()
    assert not overlaps(placed, boxes).any()
    assert [caption.text for caption in captions[-2:]] == ["111", "112 person"]


@pytest.mark.parametrize(
    "box", [(630, 100, 700, 200), (-30, -30, 10, 10), (-5, -5, 700, 500), (620, 470, 640, 480)]
)
def test_a_caption_stays_whole_at_the_images_edge(box):
    (caption,) = CaptionLayout().place({7: "traffic light"}, np.array([box]), (640, 480), 1)
    assert caption.text == "7 traffic light"
    assert (caption.box >= 0).all() and (caption.box[2:] <= (640, 480)).all()


def dashed(annotator, stamp, detection_index):
    """For each of two standing tracks, whether the left edge of its box has gaps."""
    boxes = np.array([[50.0, 40, 70, 80], [250, 40, 270, 80]])
    index = np.array(detection_index)
    tracks = Tracks(stamp, np.array([1, 2]), boxes, labels=("", ""), detection_index=index)
    return (~annotator.draw(BLACK, tracks)[40:80, [50, 250]].any(2).all(0)).tolist()


def test_a_coasting_track_is_dashed_until_it_is_detected_again():
    annotator = Annotator()
    drawn = [dashed(annotator, n / 30, index) for n, index in enumerate([(0, 1), (0, -1), (1, 0)])]
    assert drawn == [[False, False], [False, True], [False, False]]


@pytest.mark.parametrize("box", [(-90, -90, -50, -50), (np.nan,) * 4, (-1e9, -1e9, 1e9, 1e9)])
def test_a_track_that_coasts_out_of_the_image_leaves_its_middle_alone(box):
    boxes, index = np.array([(5, 20, 15, 30), box], float), np.array([0, -1])
    tracks = Tracks(0, np.array([1, 2]), boxes, labels=("", ""), detection_index=index)
    assert not Annotator().draw(BLACK, tracks)[40:100, 50:350].any()


def test_between_a_slow_detectors_scans_only_what_it_missed_coasts():
    annotator = Annotator()
    drawn = [dashed(annotator, n / 30, (-1, -1) if n % 15 else (0, -1)) for n in range(45)]
    assert drawn == 45 * [[False, True]]
    assert dashed(annotator, 3.0, (-1, -1)) == [True, True]  # it has found nothing since


def test_box_and_caption_are_drawn_on_a_copy():
    image = np.zeros((120, 400, 3), np.uint8)
    drawn = Annotator().draw(image, one_track(0, 50, 7, "vélo\n"))
    assert tuple(drawn[70, 50]) == track_colour(7)
    assert drawn[30:38, 52:80].any()
    assert not image.any()


def test_a_trail_shows_the_last_two_seconds_and_ends_when_time_loops():
    annotator = Annotator()
    for step in range(31):
        drawn = annotator.draw(BLACK, one_track(step / 10, 10 * step))
    assert drawn[60, 120:290].any(1).all() and not drawn[60, :100].any()
    assert not annotator.draw(BLACK, one_track(0, 0))[60, 30:].any()


def test_memory_stays_flat_over_many_tracks_and_a_stuck_clock():
    annotator = Annotator((64, 48))
    for track_id in [*range(300), *[1] * 1000]:
        annotator.draw(None, one_track(0, 5, track_id))
    assert len(pickle.dumps(annotator)) < 6000


def test_the_explanation_shows_particles_links_and_notes():
    particles = np.array([[200.0, 100], [-5, 1e12], [np.nan, 3]])
    links = np.array([[[250.0, 10], [350, 10]]])
    explanation = Explanation(particles, np.array([3, 3, 3]), links, {1: "merged"})
    plain, drawn = (Annotator().draw(BLACK, one_track(0, 50), e) for e in (None, explanation))
    assert tuple(drawn[100, 200]) == track_colour(3)
    assert drawn[10, 300].min() > 150
    assert drawn[30:38, 80:100].any() and not plain[30:38, 80:100].any()


def test_with_no_image_the_canvas_holds_the_tracks_within_reason():
    annotator = Annotator()
    assert annotator.draw(None, Tracks()).shape == (480, 640, 3)
    assert tuple(annotator.draw(None, one_track(0, 1000))[70, 1000]) == track_colour(1)
    assert annotator.draw(None, one_track(0, 1e12)).shape == (480, 3840, 3)
    annotator.draw(BLACK, Tracks())
    assert annotator.draw(None, Tracks()).shape == (120, 400, 3)


def test_a_standing_object_leaves_no_trail_when_the_camera_turns():
    annotator, lens = Annotator(), [[500, 0, 320], [0, 500, 240], [0, 0, 1]]
    for step, angle in enumerate((0, 0.2, 0.4)):
        pose, x = np.eye(4), 320 - 500 * np.tan(angle)
        pose[:3, :3] = cv2.Rodrigues(np.array([0, angle, 0.0]))[0]
        tracks = Tracks(
            step / 10, np.array([1]), np.array([[x - 20, 200, x + 20, 280]]), labels=("",)
        )
        drawn = annotator.draw(None, tracks, viewpoint=Viewpoint(lens, pose))
    assert np.ptp(drawn[:, round(x) + 25 :]) == 0


def test_the_target_has_white_corners_and_a_word():
    tracks = one_track(0, 50)
    plain, marked = (
        Annotator().draw(BLACK, dataclasses.replace(tracks, target=n)) for n in (-1, 0)
    )
    assert marked[84, [46, 74]].min() == 255 and not plain[84, [46, 74]].any()
    assert marked[:38, 80:100].any() and not plain[:38, 80:100].any()


def test_a_track_that_a_built_in_detector_missed_is_dashed():
    boxes, since = np.array([[50.0, 40, 70, 80], [250, 40, 270, 80]]), np.array([0, 0.1])
    tracks = Tracks(1, np.array([1, 2]), boxes, ages=np.ones(2), time_since_detection=since)
    assert Annotator().coasting.ids(tracks) == {2}


def test_a_jittering_box_leaves_a_straight_trail_or_none():
    rng, walking, standing = np.random.default_rng(0), Trails(), Trails()
    for step in range(60):
        jitter, still = rng.normal(0, 2), one_track(step / 30, 50, label="person")
        moved = dataclasses.replace(still, xyxy=still.xyxy + jitter + (3 * step, 0, 3 * step, 0))
        (line,) = walking.extend(moved, None, None, 120)
        (dot,) = standing.extend(
            dataclasses.replace(still, xyxy=still.xyxy + jitter), None, None, 120
        )
    assert (np.diff(line[:, 0]) > 0).all() and np.abs(line[:, 1] - 80).max() < 3
    assert len(dot) == 0


def test_a_trail_stays_on_the_ground_while_the_camera_drives_past():
    noise = np.random.default_rng(0).integers(0, 255, (40, 120), np.uint8)
    texture, trails = cv2.resize(noise, (960, 240), interpolation=cv2.INTER_CUBIC), Trails()
    columns, rows = np.meshgrid(np.arange(320, dtype="f"), np.arange(240, dtype="f"))
    speeds = 1 + np.maximum(rows - 150, 0) / 30  # px a frame; the near ground passes faster
    for step in range(25):
        image = cv2.remap(texture, columns + step * speeds, rows, cv2.INTER_LINEAR)
        # It keeps pace with the camera, so it has come from where that ground is now.
        box, age = np.array([[200.0, 150, 230, 210]]), np.array([step / 15])
        tracks = Tracks(step / 15, np.array([1]), box, labels=("",), ages=age)
        (line,) = trails.extend(tracks, image, None, 240)
    assert line[[0, -1]] == pytest.approx(np.array([[215 - 24 * 3, 210], [215, 210]]), abs=6)
