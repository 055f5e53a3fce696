"""Floors under the figures of docs/fusion.md."""

import pytest

from benchmarks import fusion_lidar
from benchmarks.fusion import fuse, read_cases, track_camera
from mot_tracker.files.rig import camera_folders


@pytest.mark.parametrize(
    ("name", "least_hota"),
    [pytest.param("cmc1", 89, marks=pytest.mark.slow), ("nuscenes-0103", 54)],
)
def test_real_rigs(data, name, least_hota):
    (case,) = read_cases(data / "rigs", [name])
    lists = {folder.name: track_camera(folder)[0] for folder in camera_folders(case.folder)}
    assert case.score(fuse(lists))["HOTA"] >= least_hota


def test_a_camera_and_a_lidar_together_keep_ids_better_than_the_camera(data):
    figures = fusion_lidar.compare([fusion_lidar.read_drive(data / "kitti0003-car")])
    assert figures["fused"]["HOTA"] > figures["camera"]["HOTA"]
    assert figures["fused"]["place"] < 1.1 * figures["lidar"]["place"]
