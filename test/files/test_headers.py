"""Under a header, columns are read by their names or refused, and never by their order."""

import json

import pytest

from mot_tracker.files.boxes import read_boxes

CORNERS = "1,7,10,20,40,60,0.25\n2,7,10,20,40,60,0.5\n"
KITTI = "frame track_id type truncated occluded alpha {} height width length x y z rotation_y\n"


@pytest.fixture
def read(tmp_path):
    def read(text, identities=False):
        (path := tmp_path / "boxes.txt").write_text(text)
        return read_boxes(path, identities)

    return read


@pytest.mark.parametrize(
    "names",
    [
        "xtl,ytl,xbr,ybr,prob",
        "min_x,min_y,max_x,max_y,Probability",
        "x0,y0,x1,y1,det_score",
        "TL x (px),TL y (px),BR x (px),BR y (px),confidence_score",
    ],
)
def test_corners_and_scores_are_read_in_other_words(read, names):
    table = read(f"frame,id,{names}\n# exported on Monday, 3 May, by the night shift\n{CORNERS}")
    assert table.xyxy.tolist() == [[10, 20, 40, 60]] * 2 and table.scores.tolist() == [0.25, 0.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frame,id,p,q,u,v,conf\n" + CORNERS, "no column for left, .* xtl"),
        ("Bild;Nr;links;oben;rechts;unten;Wert\n" + CORNERS.replace(",", ";"), "for frame, left"),
        ("a b c d e f g\n" + CORNERS.replace(",", " "), "for frame, left"),
        ("# frame id p q u v s\n" + CORNERS, "no column for left"),
        ("# img,n,p,q,u,v,s\n" + CORNERS.replace(",", " "), "for frame, left"),
        ("frame,id,x1,y1,x2,y2,quality\n" + CORNERS, "'quality' may be the score.* prob"),
        ("frame,id,x,y,w,h,pct\n1,1,1,2,3,4,25\n2,1,1,2,3,4,50", "'pct' may be the score"),
        ("sure;frame;x;y;w;h\n0,25;1;1;2;3;4", "'sure' may be the score"),
        ("frame,id,x,y,w,h\n1,1,1,2,3,4,0.25,-1,-1,-1", "no name for column 7"),
        ("frame,x,y,w,h,conf,prob\n" + CORNERS, "two columns hold the score: conf, prob"),
    ],
)
def test_names_that_are_not_known_are_refused(read, text, message):
    with pytest.raises(ValueError, match=f"boxes.txt:1: .*{message}"):
        read(text)


def test_a_further_column_is_not_taken_for_the_score(read, caplog):
    table = read(
        "frame,id,x,y,w,h,time_s,timestamp,lane\n1,1,1,2,3,4,0.1,0.1,2\n2,1,1,2,3,4,0.2,0.2,3"
    )
    assert table.scores is None and table.classes is None
    assert "'lane' is not read" in caplog.text


def test_truth_needs_its_ids_and_its_flag_by_name(read):
    with pytest.raises(ValueError, match="no column for id; .* track_id"):
        read("frame,person,x,y,w,h\n1,5,1,2,3,4", identities=True)
    with pytest.raises(ValueError, match="'ignore' may be the score"):
        read("frame,id,x,y,w,h,ignore\n1,5,1,2,3,4,0", identities=True)


@pytest.mark.parametrize(
    ("names", "box"),
    [("left top right bottom", "10 20 40 60"), ("top left bottom right", "20 10 60 40")],
)
def test_a_table_as_wide_as_kittis_follows_its_header(read, names, box):
    table = read(KITTI.format(names) + f"0 1 Car 0 0 1.5 {box} 1.5 1.6 4 2 1 20 0.1\n")
    assert table.xyxy.tolist() == [[10, 20, 40, 60]] and table.labels.tolist() == ["Car"]


def test_yolo_labels_under_a_header_of_corners_are_refused(tmp_path):
    (tmp_path / "1.txt").write_text("class x y w h\n0 0.5 0.5 0.5 0.5\n")
    assert read_boxes(tmp_path).xyxy.tolist() == [[0.25, 0.25, 0.75, 0.75]]
    (tmp_path / "1.txt").write_text("# class x1 y1 x2 y2\n0 0.1 0.1 0.5 0.5\n")
    with pytest.raises(ValueError, match="1.txt:1: the header is not that of YOLO labels"):
        read_boxes(tmp_path)


def test_a_score_in_json_has_the_same_names(read):
    entry = {"image_id": 1, "bbox": [1, 2, 3, 4], "area": 0.5}
    assert read(json.dumps([entry])).scores.tolist() == [1]
    assert read(json.dumps([entry | {"confidence": 0.25}])).scores.tolist() == [0.25]
    with pytest.raises(ValueError, match="the key 'quality' may be the score"):
        read(json.dumps([entry | {"quality": 0.25}]))


def test_json_lines_below_a_comment_are_no_header_over_an_empty_table(read):
    row = {"stamp": 0, "frame": 1, "id": 1, "left": 1, "top": 2, "width": 3, "height": 4}
    with pytest.raises(ValueError, match="JSON below a line that is not JSON"):
        read(f"// run 3\n{json.dumps(row)}\n")
