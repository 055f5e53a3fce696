"""The manual's links lead somewhere, and its Python runs."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from tools.manual import PAGES, ROOT, python_snippets

OTHERWISE_RUN = ("recipes.md", "tutorial.md")  # below, and in test/ros
XYXY = np.array([[10.0, 10, 50, 90], [200, 20, 240, 100]])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each."""
    targets = re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8"))
    parts = [target.partition("#") for target in targets]
    return [((page.parent / name).resolve() if name else page, anchor) for name, _, anchor in parts]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_readme_lists_every_page_and_every_image_is_shown():
    assert set(PAGES[1:]) <= {path for path, _ in links(ROOT / "README.md")}
    assert set((ROOT / "docs/images").iterdir()) <= {path for p in PAGES for path, _ in links(p)}


@pytest.mark.parametrize(
    "snippet",
    [
        pytest.param(snippet, id=page.name)
        for page in PAGES
        for snippet in python_snippets(page)
        if page.name not in OTHERWISE_RUN
    ],
)
def test_a_snippet_prints_what_its_comment_says(snippet, capsys):
    exec(snippet, {})
    promised = re.findall(r"^print\(.*\)  # (.*)", snippet, re.MULTILINE)
    assert capsys.readouterr().out.splitlines() == promised != []


class Found(SimpleNamespace):
    """What the recipes use of a detector library's results."""

    def __getitem__(self, rows):
        return Found(rows=list(rows))


def test_the_recipes_hand_ids_back_to_their_detections():
    ultralytics, supervision = python_snippets(ROOT / "docs/recipes.md")
    image, scores, classes = np.zeros((120, 320, 3), np.uint8), np.ones(2), np.array([0, 1])
    boxes = Found(xyxy=XYXY, conf=scores, cls=classes)
    boxes.cpu = boxes.numpy = lambda: boxes
    result = Found(boxes=boxes, names={0: "person", 1: "dog"}, orig_img=image)
    given = {"Detections": Detections, "rate": 30, "stamp": 0, "image": image}

    exec(ultralytics, names := given | {"tracker": Tracker(), "model": lambda *_, **__: [result]})
    assert (names["ids"].tolist(), names["tracked"].rows) == ([1, 2], [0, 1])
    found = Found(xyxy=XYXY, confidence=scores, class_id=classes)
    exec(supervision, names := given | {"tracker": Tracker(), "found": found})
    assert (names["tracked"].tracker_id.tolist(), names["tracked"].rows) == ([1, 2], [0, 1])
