import numpy as np
import pytest

from mot_tracker.evaluation.matching import of_class
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_text import MotTable, read_mot

FRAMES = 40
PERFECT = {"HOTA": 100, "IDF1": 100, "MOTA": 100, "IDSW": 0, "STDA": 1}


def table(rows, **columns):
    """Rows of frame, id and left edge, for boxes 10 px square."""
    frames, ids, left = np.reshape(rows, (-1, 3)).T.astype(int)
    xyxy = np.column_stack([left, 0 * left, left + 10, 0 * left + 10]).astype(float)
    return MotTable(frames, ids, xyxy, **{name: np.array(c) for name, c in columns.items()})


def test_the_truth_scores_perfectly_under_other_ids():
    truth = table([(f, i, 20 * i + f) for f in (1, 2, 5) for i in (0, 3)])
    tracks = MotTable(truth.frames, 99 - truth.ids, truth.xyxy)
    assert evaluate(tracks, truth) == pytest.approx(PERFECT)


def test_one_switch_halfway():
    truth = table([(f, 1, 0) for f in range(1, 11)])
    tracks = table([(f, 1 + (f > 5), 0) for f in range(1, 11)])
    assert evaluate(tracks, truth) == pytest.approx(
        {"HOTA": 100 * 0.5**0.5, "IDF1": 50, "MOTA": 90, "IDSW": 1, "STDA": 0.5 / 1.5}
    )


def test_stda_sums_overlap_over_the_frames_in_which_either_is_present():
    truth = table([(1, 1, 0), (2, 1, 0), (3, 1, 0), (1, 2, 50)])
    tracks = table([(2, 9, 0), (3, 9, 5), (4, 9, 0)])
    assert evaluate(tracks, truth)["STDA"] == pytest.approx((1 + 1 / 3) / 4 / 1.5)


def test_no_tracks_score_nothing_and_no_truth_is_refused():
    assert evaluate(table([]), table([(1, 1, 0)])) == dict.fromkeys(PERFECT, 0)
    with pytest.raises(ValueError, match="no box that counts"):
        evaluate(table([(1, 1, 0)]), table([(1, 1, 0)], scores=[0]))


@pytest.mark.parametrize("kind, mota_when_tracked", [(1, 0), (3, 0), (7, 100), (12, 100)])
def test_ignored_truth_is_never_missed_and_only_distractors_excuse_a_track(kind, mota_when_tracked):
    truth = table([(1, 1, 0), (1, 2, 50)], scores=[1, 0], classes=[1, kind])
    assert evaluate(table([(1, 1, 0)]), truth) == pytest.approx(PERFECT)
    assert evaluate(table([(1, 1, 0), (1, 2, 50)]), truth)["MOTA"] == mota_when_tracked


def test_other_classes_are_left_out_aloud_or_counted_on_request(caplog):
    truth, tracks = table([(1, 1, 0), (1, 2, 50)], classes=[1, 2]), table([(1, 1, 0)])
    assert evaluate(tracks, truth)["MOTA"] == 100
    assert "--all-classes" in caplog.text
    assert evaluate(tracks, truth, all_classes=True)["MOTA"] == 50


@pytest.mark.parametrize(("left", "mota"), [(54, 100), (55, 0)])
def test_a_stray_box_mostly_in_an_unlabelled_area_is_not_false(left, mota):
    truth = table([(1, 1, 0), (1, 100_000, 50), (1, 100_001, 0)], scores=[1, 0, 0])
    assert evaluate(table([(1, 1, 0), (1, 2, left)]), truth)["MOTA"] == mota


def test_a_large_id_that_counts_is_an_object():
    assert evaluate(table([(1, 1, 0)]), table([(1, 100_000, 0)])) == pytest.approx(PERFECT)


@pytest.mark.parametrize(("min_height", "mota"), [(10, 100), (9.9, -100)])
def test_low_boxes_count_only_when_they_match(min_height, mota):
    tracks = table([(1, 1, 0), (1, 2, 50), (2, 2, 50)])
    assert evaluate(tracks, table([(1, 1, 0)]), min_height=min_height)["MOTA"] == mota


def trackeval_scores(folder, truth_text, tracks_text, benchmark, length):
    """Run TrackEval on the files themselves, so that its own reading and filtering are used."""
    trackeval = pytest.importorskip("trackeval")
    for path, text in (("gt/s/gt/gt.txt", truth_text), ("runs/t/data/s.txt", tracks_text)):
        (folder / path).parent.mkdir(parents=True)
        (folder / path).write_text(text)
    quiet = {"PRINT_CONFIG": False}
    places = {"GT_FOLDER": str(folder / "gt"), "TRACKERS_FOLDER": str(folder / "runs")}
    options = {"BENCHMARK": benchmark, "SKIP_SPLIT_FOL": True, "SEQ_INFO": {"s": length}}
    dataset = trackeval.datasets.MotChallenge2DBox(quiet | places | options)
    return scores_of(trackeval, dataset, "pedestrian")


def scores_of(trackeval, dataset, kind):
    quiet = {"PRINT_CONFIG": False}
    data = dataset.get_preprocessed_seq_data(dataset.get_raw_seq_data("t", "s"), kind)
    clear = trackeval.metrics.CLEAR(dict(quiet)).eval_sequence(data)
    return {
        "HOTA": 100 * trackeval.metrics.HOTA().eval_sequence(data)["HOTA"].mean(),
        "IDF1": 100 * trackeval.metrics.Identity(dict(quiet)).eval_sequence(data)["IDF1"],
        "MOTA": 100 * clear["MOTA"],
        "IDSW": clear["IDSW"],
    }


def as_text(rows):
    return "".join(",".join(f"{value:.6g}" for value in row) + "\n" for row in rows)


def spoilt(truth, rng):
    """Tracks made from the truth by jitter, misses, doubles, changes of id and empty frames."""
    rows = np.vstack([truth[:, :6], truth[::7, :6] + [0, 5000, 0, 0, 0, 0]])
    rows = rows[(rng.random(len(rows)) < 0.85) & (rows[:, 0] % 13 != 0)]
    rows[:, 2:6] += rng.normal(0, 0.1, (len(rows), 4)) * np.tile(rows[:, 4:6], 2)
    rows[:, 1] = (rows[:, 1] + rows[:, 0] // 15 * (rows[:, 1] % 2 == 0) * 2) + 1
    return np.hstack([rows, np.tile([1, -1, -1, -1], (len(rows), 1))])


def assert_agrees_with_trackeval(folder, truth_text, rng, benchmark):
    truth = np.loadtxt(truth_text.splitlines(), delimiter=",")
    tracks_text = as_text(spoilt(truth, rng))
    expected = trackeval_scores(folder, truth_text, tracks_text, benchmark, int(truth[:, 0].max()))
    ours = evaluate(read_mot(folder / "runs/t/data/s.txt"), read_mot(folder / "gt/s/gt/gt.txt"))
    assert expected["IDSW"] > 0
    assert {key: ours[key] for key in expected} == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("benchmark_name", ["MOT15", "MOT17"])
@pytest.mark.parametrize("seed", range(5))
def test_random_crowds_score_as_in_trackeval(tmp_path, seed, benchmark_name):
    rng, rows = np.random.default_rng(seed), []
    for number, kind in enumerate([1, 1, 1, 1, 1, 1, 2, 3, 7, 8, 12]):
        path = rng.uniform(0, 90, 2) + rng.normal(0, 3, (FRAMES, 2)).cumsum(0)
        for frame in range(rng.integers(1, 10), rng.integers(30, FRAMES)):
            flag = rng.random() < (0.9 if kind == 1 else 0.2)
            tail = (kind, 1) if benchmark_name == "MOT17" else (*path[frame] / 10, 0)
            rows.append((frame, number, *path[frame], 30, 50, flag, *tail))
    assert_agrees_with_trackeval(tmp_path, as_text(rows), rng, benchmark_name)


@pytest.mark.parametrize("name, benchmark_name", [("ETH-Sunnyday", "MOT15"), ("MOT17-09", "MOT17")])
def test_real_ground_truth_scores_as_in_trackeval(data, tmp_path, name, benchmark_name):
    truth_text = (data / name / "gt" / "gt.txt").read_text()
    assert_agrees_with_trackeval(tmp_path, truth_text, np.random.default_rng(0), benchmark_name)


@pytest.mark.parametrize("kind", ["car", "pedestrian"])
def test_kitti_labels_score_as_in_trackevals_kitti_benchmark(tmp_path, kind):
    trackeval, rng = pytest.importorskip("trackeval"), np.random.default_rng(0)
    truth, tracks, rest = [], [], "1 1 1 0 0 0 0"
    kinds = 4 * ["Car", "Pedestrian"] + ["Van", "Person", "Cyclist", "DontCare", "DontCare"]
    for number, name in enumerate(kinds):
        size, told = rng.uniform(18, 60, 2), ("Car", "Pedestrian")[number % 2]
        for frame, corner in enumerate(
            rng.uniform(0, 120, 2) + rng.normal(0, 3, (30, 2)).cumsum(0)
        ):
            box, hidden = (
                np.append(corner, corner + size),
                f"{rng.random() < 0.1:d} {rng.integers(4)}",
            )
            true, found = (" ".join(map(str, b)) for b in (box, box + rng.normal(0, 4, 4)))
            truth.append(f"{frame} {-1 if number > 10 else number} {name} {hidden} 0 {true} {rest}")
            tracks.append(f"{frame} {number + 20 * (frame > 15)} {told} -1 -1 0 {found} {rest} 0.9")
    files = {"runs/t/data/s.txt": tracks, "gt/label_02/s.txt": truth}
    for path, lines in (files | {"gt/evaluate_tracking.seqmap.training": ["s empty 0 30"]}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text("\n".join(lines) + "\n")
    places = {"GT_FOLDER": str(tmp_path / "gt"), "TRACKERS_FOLDER": str(tmp_path / "runs")}
    dataset = trackeval.datasets.Kitti2DBox(places | {"PRINT_CONFIG": False})
    expected = scores_of(trackeval, dataset, kind)
    ours = evaluate(
        *of_class(*(read_mot(tmp_path / path, identities=True) for path in files), kind)
    )
    assert expected["IDSW"] > 0
    assert {key: ours[key] for key in expected} == pytest.approx(expected, abs=1e-6)
