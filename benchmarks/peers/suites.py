"""The cases behind the figures in docs/benchmarks.md, which says where their data is published."""

from typing import Any


def _each(names: str, pattern: str = "{}", **options: Any) -> list[dict[str, Any]]:
    return [{"sequence": pattern.format(name), **options} for name in names.split()]


_STREETS = "PETS09-S2L1 TUD-Campus KITTI-17 ETH-Sunnyday MOT17-09"
_TURNED = "ETH-Sunnyday MOT17-09 PETS09-S2L1"
_DANCES = "05 10 18 25 30 35 43 58 65 77 81 94"
_DRIVES = (
    "00-car 01-car 01-ped 03-car 04-car 05-car 09-car 11-car 11-ped 12-car 15-car 15-ped 17-ped "
    "19-car 19-ped 20-car"
)

# Unless a case says otherwise, it has det/det.txt on every frame, and neither images nor poses.
SUITES = {
    "camera": [
        *_each(_STREETS, images=True),
        *_each("MOT17-09", images=True, detections="det_frcnn"),
    ],
    "slow-detector": [
        {"sequence": name, "images": True, "every": every}
        for name, every in zip(_STREETS.split(), (2, 5, 3, 4, 10), strict=True)
    ],
    "boxes": _each("MOT17-02 MOT17-04 MOT17-13 MOT20-01"),
    "dance": _each(_DANCES, "dancetrack00{}"),
    "driving": _each(_DRIVES, "kitti00{}"),
    "driving-pose": _each(_DRIVES, "kitti00{}", poses=True),
    "turning": _each(_TURNED, "{}-turning", images=True),
    "turning-pose": _each(_TURNED, "{}-turning", poses=True),
    "low-rate": [
        *_each("MOT17-02-every10 MOT17-13-every5 MOT20-01-every10"),
        *_each("PETS09-S2L1-every3", images=True),
        *_each("05 30", "dancetrack00{}-every4"),
        *_each("01 20", "kitti00{}-car-every2"),
    ],
    "sports": [*_each("SNMOT-060", images=True), *_each("SNMOT-060", images=True, every=5)],
    "fish": _each("zef06-front zef07-top zef08-front"),
    "swarms": [
        *_each("BEE2413 BEE2418"),
        *_each("airplane-2 ball-3 bird-2 car-3 insect-2", "gmot-{}"),
    ],
    "merging": _each("BEE2413 PETS09-S2L1 gmot-insect-2 zef07-top zef08-front", "{}-blobs"),
}

# For the blocked view: the suite, the sequence, and the seconds between the starts of two trials.
BLOCKED = [
    ("people", "PETS09-S2L1", 4.0),
    ("people", "ETH-Sunnyday", 1.5),
    ("people", "MOT17-09", 1.5),
    ("players", "SNMOT-060", 5.0),
]
