import logging

import numpy as np
import pytest
import tiny_models

from mot_tracker import Detections, Tracker
from mot_tracker.detectors.embedder import Embedder
from mot_tracker.detectors.network import NetworkFile

RATE = 15
COLOURS = [(200, 40, 40), (40, 200, 40), (40, 40, 200), (200, 200, 40), (40, 200, 200)]


@pytest.fixture
def network(tmp_path):
    return tiny_models.embedder(tmp_path / "reid.onnx")


@pytest.fixture
def crops(monkeypatch):
    """The left edges of the boxes that each pass of the network got."""
    passes, embed = [], Embedder.embed

    def noting(self, image, xyxy):
        passes.append(xyxy[:, 0].tolist())
        return embed(self, image, xyxy)

    monkeypatch.setattr(Embedder, "embed", noting)
    return passes


def people(lefts, labels=None, **more):
    image = np.full((200, 640, 3), 110, np.uint8)
    for left, colour in zip(lefts, COLOURS, strict=False):
        image[50:150, left : left + 40] = colour
    boxes = [(left, 50, left + 40, 150) for left in lefts]
    return Detections(boxes, [0.9] * len(boxes), labels, **more), image


@pytest.mark.parametrize("batch", ["N", 1, 2])
def test_crops_are_fed_as_normalised_rgb_whatever_the_batch(tmp_path, batch):
    path = tiny_models.embedder(tmp_path / "reid.onnx", batch)
    embedder = Embedder(NetworkFile("models.embedder", path, ("CPUExecutionProvider",), 1))
    found, image = people([0, 100, 620])
    expected = (np.array(COLOURS[:3])[:, ::-1] / 255 - (0.485, 0.456, 0.406)) / (
        0.229,
        0.224,
        0.225,
    )
    assert embedder.embed(image, found.xyxy) == pytest.approx(expected, abs=1e-3)
    assert embedder.embed(image[..., 0], np.array([[-50.0, -50, -9, -9]])).shape == (1, 3)


def test_a_detector_is_refused_as_an_embedder(tmp_path):
    path = tiny_models.detector(tmp_path / "model.onnx")
    with pytest.raises(ValueError, match=r"models.embedder: .* gives \(1, 6, 420\).*batch, length"):
        Tracker(settings={"models.embedder": path})


def test_new_tracks_are_embedded_at_once_and_old_ones_seldom(network, crops):
    tracker = Tracker(settings={"models.embedder": network, "models.embedder_budget": 2})
    for number in range(10 * RATE):
        tracker.update(number / RATE, *people([20, 140, 260, 380]))
    assert sorted(crops[0] + crops[1]) == [20, 140, 260, 380]
    assert max(map(len, crops)) == 2
    assert 4 * 6 <= sum(map(len, crops)) <= 4 * 12
    crops.clear()
    tracker.update(10, *people([20, 140, 260, 380, 500]))
    assert crops[0][0] == 500


def test_its_vectors_give_an_id_back_where_nothing_else_could(network, monkeypatch):
    monkeypatch.setattr("mot_tracker.filters.roles.scan_reader.read_colours", lambda *_: None)
    monkeypatch.setattr("mot_tracker.filters.roles.scan_reader.read_chroma", lambda *_: None)

    def ids_after_changing_places(settings):
        tracker = Tracker(settings=settings)
        for number in range(11 * RATE):
            lefts = [200, 300, 400] if number < 4 * RATE else [300, 400, 200]
            is_blocked = 4 * RATE <= number < 9 * RATE
            tracks = tracker.update(number / RATE, *people([] if is_blocked else lefts))
        return tracks.ids[np.argsort(tracks.detection_index)].tolist()

    assert ids_after_changing_places({"models.embedder": network}) == [1, 2, 3]
    assert ids_after_changing_places({}) != [1, 2, 3]


def test_only_listed_classes_and_boxes_with_no_vectors_are_embedded(network, crops):
    lefts, settings = [20, 140, 260], {"models.embedder": network}
    Tracker(settings=settings).update(0, *people(lefts, ["Person", "car", ""]))
    Tracker(settings=settings).update(0, *people(lefts, embeddings=np.eye(3)))
    Tracker(settings=settings).update(0, people(lefts)[0])
    assert crops == [[20, 260]]


def test_labels_that_are_never_listed_are_warned_of_once(network, caplog):
    tracker = Tracker(settings={"models.embedder": network})
    for number in range(70):
        tracker.update(number / RATE, *people([20, 140, 260, 380, 500], [0] * 5))
    (record,) = [record for record in caplog.records if record.levelno == logging.WARNING]
    assert "models.embedder_classes" in record.message and "'0'" in record.message
