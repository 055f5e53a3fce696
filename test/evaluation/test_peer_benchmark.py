import dataclasses

import numpy as np
import pytest

from benchmarks.peers import report
from benchmarks.peers.cases import find_cases, standard_cases
from benchmarks.peers.measure import Result, measure
from mot_tracker import Viewpoint
from mot_tracker.files.camera import write_camera


def result(case, seed, hota, switches, ms, peer_ms):
    scores = {"HOTA": hota, "IDF1": 0, "MOTA": 0, "IDSW": switches}
    return Result("suite", case, "simm", seed, scores, ms, peer_ms)


def test_cases_weigh_alike_and_times_compare_only_within_a_run(tmp_path):
    first = [result("a", 0, 99, 9, 9, {}), result("b", 0, 80, 5, 3, {"botsort": 6})]
    second = [result("a", seed, 40 + 20 * seed, 2 * seed, 1, {"botsort": 10}) for seed in (0, 1)]
    assert report.summarise(first)[0].time_ratios == {}
    report.save(tmp_path / "first.json", first)
    (summary,) = report.summarise(report.merge(report.load(tmp_path / "first.json") + second))
    assert (summary.scores["HOTA"], summary.switches, summary.ms) == (65, 6, 2)
    assert summary.time_ratios == {"botsort": 0.25}
    assert "| suite | `simm` | 2 | 65.0 | 0.0 | 0.0 | 6 | 2.00 | 0.25 |  |" in report.table(
        [summary]
    )


def test_the_lead_is_over_the_best_peer_that_ran_the_same_cases():
    scores = {"simm": (70, 60), "sort": (50, 50), "ocsort": (70, 50), "cbiou-wide": (62, 62)}
    results = [
        dataclasses.replace(result(case, 0, hota, 0, 1, {}), tracker=name)
        for name, hotas in (scores | {"botsort": (99,)}).items()
        for case, hota in zip("ab", hotas, strict=False)
    ]
    last = report.lead_table(results, "simm").splitlines()[-1]
    assert last == "| suite | 65.0 | 60.0 OC-SORT | 62.0 C-BIoU (wide) | +3.0 |"


def test_a_case_gets_its_poses_only_if_asked_and_its_least_height(tmp_path):
    walk = "".join(f"{n},1,{n},9,40,80,1\n" for n in range(1, 9))
    low = "".join(f"{n},2,300,9,20,20,1\n" for n in range(1, 9))
    for part, text in (("det/det.txt", walk + low), ("gt/gt.txt", walk)):
        (tmp_path / part).parent.mkdir()
        (tmp_path / part).write_text(text)
    (tmp_path / "seqinfo.ini").write_text("[Sequence]\nframeRate=10\nminHeight=25")
    write_camera(tmp_path, [Viewpoint(np.diag([500, 500, 1]), np.eye(4))] * 8)
    rows = ["suite sequence detections every images pose", "a . det 1 no no", "b . det 1 no yes"]
    (tmp_path / "cases.tsv").write_text("\n".join(rows).replace(" ", "\t"))
    cases = find_cases(tmp_path)
    assert [len(case.open().viewpoints) for case in cases] == [0, 8]
    assert measure(cases[1], ["kalman"], [0])[0].scores["MOTA"] == 100
    assert (
        measure(cases[1], ["kalman"], [0], {"detections.classes": ["none"]})[0].scores["MOTA"] == 0
    )


def test_a_plain_folder_or_its_case_table_gives_the_runs(tmp_path):
    for part in ("det/det.txt", "gt/gt.txt"):
        (tmp_path / "walk" / part).parent.mkdir(parents=True)
        (tmp_path / "walk" / part).write_text(
            "".join(f"{n},1,{n},9,40,80,1\n" for n in range(1, 9))
        )
    (tmp_path / "notes").mkdir()
    (case,) = find_cases(tmp_path)
    assert [run.scores["IDF1"] for run in measure(case, ["kalman"], [0, 1])] == [100, 100]
    header = "suite\tsequence\tdetections\tevery\timages\n"
    (tmp_path / "cases.tsv").write_text(header + "slow\twalk\tdet\t3\tno\n")
    assert [(c.suite, c.every, c.images) for c in find_cases(tmp_path)] == [("slow", 3, False)]
    (tmp_path / "cases.tsv").write_text(header + "slow\twalk\tdet\t0\tno\n")
    with pytest.raises(ValueError, match="cases.tsv:2"):
        find_cases(tmp_path)


def test_the_standard_cases_are_those_that_the_data_lists(data):
    assert standard_cases(data) == find_cases(data)


def test_a_folder_with_no_table_has_the_standard_cases_and_its_other_sequences(tmp_path):
    for name in ("TUD-Campus", "mine"):
        for file in ("gt/gt.txt", "det/det.txt"):
            (path := tmp_path / name / file).parent.mkdir(parents=True)
            path.touch()
    found = [(case.suite, case.folder.name, case.every) for case in find_cases(tmp_path)]
    assert found == [
        ("camera", "TUD-Campus", 1),
        ("slow-detector", "TUD-Campus", 5),
        ("all", "mine", 1),
    ]
