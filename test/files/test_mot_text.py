import io

import numpy as np
import pytest

from mot_tracker import Tracks
from mot_tracker.files.mot_table import MotTable
from mot_tracker.files.mot_text import MotWriter, read_mot

ROWS = [
    "1,4,10.5,20,30,40.25,0.9,-1,-1,-1",
    "1,7,1200,210.75,31,41,0.5,-1,-1,-1",
    "3,4,12.5,22,30,40,0.75,-1,-1,-1",
]
CLEAN = "\n".join(ROWS) + "\n"
BOXES = [[10.5, 20, 40.5, 60.25], [1200, 210.75, 1231, 251.75], [12.5, 22, 42.5, 62]]
HEADER = "frame,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "boxes.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def each_row(change):
    return "".join(change(row.split(",")) + "\n" for row in ROWS)


SPELLINGS = {
    "clean": CLEAN,
    "comma and space": CLEAN.replace(",", ", "),
    "spaces": CLEAN.replace(",", " "),
    "aligned": each_row(lambda cells: "".join(cell.rjust(9) for cell in cells)),
    "tabs": CLEAN.replace(",", "\t"),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted": each_row(lambda cells: ",".join(f'"{cell}"' for cell in cells)),
    "quoted decimal commas": each_row(
        lambda cells: ",".join(f'"{cell.replace(".", ",")}"' for cell in cells)
    ),
    "row in one cell": each_row(lambda cells: '"' + ",".join(cells) + '"'),
    "trailing commas": CLEAN.replace("\n", ",,\n") + ",,,,,,,\n",
    "numpy savetxt": each_row(lambda cells: " ".join(f"{float(cell):.18e}" for cell in cells)),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "header": HEADER + CLEAN,
    "commented header": "# " + HEADER + CLEAN + "# the end\n",
    "default names": ",".join(f"V{n}" for n in range(1, 11)) + "\n" + CLEAN,
    "header for the used columns": "frame,id,x,y,w,h,conf\n" + CLEAN,
    "sentence": "# Boxes for each frame of the left camera on Monday\n" + CLEAN,
    "numbered header": "0,1,2,3,4,5,6,7,8,9\n" + CLEAN,
    "title": "Camera 2, run 14\n\n" + HEADER + CLEAN,
    "title that starts with a number": "2024 trial\n" + CLEAN,
    "joined files": "\ufeff" + HEADER + ROWS[0] + "\n\ufeff" + HEADER + "\n".join(ROWS[1:]),
    "index column": "," + HEADER + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS)),
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n \n"),
    "comments": CLEAN.replace("\n", " # seen; twice, I think\n"),
    "notes": HEADER.replace("\n", ",note\n")
    + "".join(map("{},{}\n".format, ROWS, ["a; b #2", '"two\nlines, ""quoted"""', ""])),
    "file names first": "image," + HEADER + each_row(lambda c: ",".join(["a b.jpg", *c])),
    "file names last": each_row(lambda cells: ",".join([*cells[:7], "000.jpg"])),
    "units": "left,top,w,h,frame,id,conf\npx,px,px,px,no,no,share\n"
    + each_row(lambda c: ",".join([*c[2:6], *c[:2], c[6]])),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16")},
    "big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "Ctrl-Z": CLEAN + "\x1a",
    **{f"{n} columns": each_row(lambda cells, n=n: ",".join(cells[:n])) for n in (7, 8, 9)},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_reads_as_the_clean_file(saved, spelling):
    table = read_mot(saved(SPELLINGS[spelling]), identities=True)
    assert table.frames.tolist() == [1, 1, 3]
    assert table.ids.tolist() == [4, 7, 4]
    assert table.xyxy.tolist() == BOXES
    assert table.scores.tolist() == [0.9, 0.5, 0.75]
    assert table.classes is None and table.labels is None


@pytest.mark.parametrize("tail", ["", ",-1", ",-1,-1,-1,-1"])
def test_boxes_without_scores_are_certain(saved, tail):
    found = read_mot(saved(f"1,-1,1,2,3,4{tail}\n")).detections(1)
    assert (found.xyxy.tolist(), found.scores.tolist()) == ([[1, 2, 4, 6]], [1])


@pytest.mark.parametrize("corners", [False, True])
def test_corners_in_place_of_sizes_are_pointed_out(saved, caplog, corners):
    read_mot(saved("".join(f"{n},-1,{9 * n},5,{9 * n * corners + 30},70\n" for n in range(1, 30))))
    assert ("x1,y1,x2,y2" in caplog.text) == corners


def test_unsorted_rows_find_their_frames(saved):
    table = read_mot(saved("\n".join([ROWS[0], ROWS[2], ROWS[1]])))
    assert [table.detections(n).xyxy.tolist() for n in (1, 2, 3)] == [BOXES[:2], [], BOXES[2:]]


@pytest.mark.parametrize(
    "text",
    [
        "frame,id,x1,y1,x2,y2,score\n5,2,10,20,40,60,0.5",
        "frame,id,cx,cy,w,h,score\n5,2,25,40,30,40,0.5",
        "Track ID,Frame,Score,Top,Left,Width (px),Height (px)\n2,5,0.5,20,10,30,40",
        "y,x,conf,bb_height,bb_width,bb_top,bb_left,id,frame\n-1,-1,0.5,40,30,20,10,2,5",
        "frame,id,x,y,w,h,class,conf\n5,2,10,20,30,40,3,0.5",
    ],
)
def test_a_header_that_departs_from_mot_is_followed(saved, text):
    table = read_mot(saved(text))
    assert (table.frames[0], table.ids[0], table.scores[0]) == (5, 2, 0.5)
    assert table.xyxy.tolist() == [[10, 20, 40, 60]]


@pytest.mark.parametrize(
    "tail, labels",
    [("3,0.5", ("3",)), ("0,-1,-1", ("0",)), ("-4.15,-7.3,0", ("",)), ("7,12,0", ("",))],
)
def test_column_8_is_a_class_unless_it_is_a_world_coordinate(saved, tail, labels):
    assert read_mot(saved(f"1,1,1,2,3,4,1,{tail}")).detections(1).labels == labels


@pytest.mark.parametrize(
    "text",
    [
        "1,-1,10,20,30,40,0.5,{}",
        "1,-1,10,20,30,40,{},0.5",
        "frame,left,top,right,bottom,class,confidence\n1,10,20,40,60,{},0.5",
        "frame;id;x;y;w;h;label;score\n0;;10;20;30;40;{};0,5",
        "xmin,ymin,xmax,ymax,confidence,class,name,frame\n10,20,40,60,0.5,9,{},1",
        "frame,id,x,y,w,h,conf,class_id,class_name,camera\n1,c3-f0,10,20,30,40,0.5,9,{},left",
    ],
)
@pytest.mark.parametrize("cell, label", [("traffic light",) * 2, ('"a, ""b"" #1"', 'a, "b" #1')])
def test_a_class_may_be_a_word(saved, text, cell, label):
    found = read_mot(saved(text.format(cell))).detections(1)
    assert (found.xyxy.tolist(), found.scores.tolist()) == ([[10, 20, 40, 60]], [0.5])
    assert found.labels == (label.strip('"'),)


def test_classes_that_look_like_numbers_stay_text_among_words(saved):
    rows = "".join(f"1,1,2,3,4,{label}\n" for label in ("007", "nan", "", "cat"))
    assert read_mot(saved("frame,x,y,w,h,class\n" + rows)).labels.tolist() == [
        "007",
        "nan",
        "",
        "cat",
    ]


@pytest.mark.parametrize(
    "text, message",
    [
        (CLEAN + "\n4,1,ten,2,3,4,1,-1,-1,-1", "5: column 3: 'ten' is not a number"),
        ("1,1,ten,2,3,4\n" + CLEAN, "1: column 3: 'ten' is not a number"),
        ("one,1,1,2,3,4\n" + CLEAN, "1: column 1: 'one' is not a number"),
        (CLEAN + "4,1,1,2,3,4,high,-1,-1,-1", "4: column 7: 'high' is not a number"),
        (CLEAN + "4,1,,2,3,4,1,-1,-1,-1", "4: column 3 is empty"),
        (CLEAN + "4,1,1,2,3,4", "4: 6 columns, but line 1 has 10"),
        (CLEAN + "Total", "4: column 1: 'Total' is not a number"),
        ("1,1,1,2,3", "1: 5 columns, but MOT text has 6 to 10"),
        (CLEAN.replace("\n", ",5\n"), "1: 11 columns"),
        ("1.5,1,1,2,3,4", "1: frame 1.5 is not a whole number"),
        ("nan,1,1,2,3,4", "1: frame nan is not a whole number"),
        ("0,1,1,2,3,4", "1: frame 0 .* frames count from 1"),
        ("1700000000,1,1,2,3,4", "1: frame 1700000000 is over the limit"),
        ("1,10.5,20,30,40,0.9", "1: id 10.5 is not a whole number"),
        ("1;1;1,234;2;3;4", "1: column 3: the comma in '1,234' may mark decimals or thousands"),
        ("1;1;1,5;2.5;3;4", "1: column 3: the comma in '1,5'"),
        ("id,frame,x,y,a,b\n1,1,1,2,3,4", "1: the header names no column for width, height"),
        ("frame id x y w h\n1 5 1 1 2 3 4", "1: the rows have one column more than the header"),
        (CLEAN + "#REF!,1,1,2,3,4,1,-1,-1,-1", "4: column 1: '#REF!' is not a number"),
        ("1;1;1.044,75;2;3;4", "1: column 3: .* save without thousands separators"),
        ("Dear diary", "1: not MOT text"),
    ],
)
def test_a_malformed_row_is_named_by_file_line_and_cause(saved, text, message):
    with pytest.raises(ValueError, match=f"boxes.txt:{message}"):
        read_mot(saved(text))


@pytest.mark.parametrize(
    "row, message", [("1,1,1,2,3,4", "id 1 stands twice"), ("1,2,1,2,3,nan", "height nan is not")]
)
def test_tracks_are_held_to_more_than_detections(saved, row, message):
    path = saved(f"1,1,5,6,7,8\n{row}")
    assert len(read_mot(path).detections(1)) == 2
    with pytest.raises(ValueError, match=f":2: {message}"):
        read_mot(path, identities=True)


@pytest.mark.parametrize("text", ["", "\n", HEADER])
def test_a_file_without_rows_is_an_empty_table(saved, text):
    table = read_mot(saved(text))
    assert (len(table), table.last_frame, len(table.detections(1))) == (0, 0, 0)


def test_written_tracks_read_back(saved):
    tracks = Tracks(0.0, np.array([4, 7]), np.array(BOXES[:2]), scores=np.array([0.9, 0.5]))
    stream = io.StringIO()
    MotWriter(stream).write(2, tracks)
    assert stream.getvalue().startswith("2,4,10.50,20.00,30.00,40.25,0.9,-1,-1,-1\n")
    read, built = read_mot(saved(stream.getvalue())), MotTable.from_tracks([Tracks(), tracks])
    for table in (read, built):
        assert (table.frames.tolist(), table.ids.tolist()) == ([2, 2], [4, 7])
        assert table.xyxy.tolist() == BOXES[:2]


@pytest.mark.parametrize("width", [8 / 1920, 1e-5])
def test_boxes_in_fractions_keep_their_precision(saved, width):
    box, stream = [0.123456, 0.4, 0.123456 + width, 0.42], io.StringIO()
    MotWriter(stream).write_boxes(1, [1], [box], [1])
    assert read_mot(saved(stream.getvalue())).xyxy[0] == pytest.approx(box, abs=width / 1000)
