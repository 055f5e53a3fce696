"""`mot-tracker simulate`: writes a generated scene with its detections and ground truth."""

import argparse
import sys
from pathlib import Path

from mot_tracker.bags.paths import names_a_bag
from mot_tracker.evaluation.scenes import RIGS, SCENES, make_rig, make_scene
from mot_tracker.evaluation.scenes.writing import (
    write_rig,
    write_rig_bag,
    write_scene_bag,
    write_sequence,
)
from mot_tracker.files.staging import StagedFiles


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    summary = "write a generated scene with detections and ground truth"
    add = subparsers.add_parser("simulate", help=summary, description=summary).add_argument
    add("scene", metavar="SCENE", help=f"one of {', '.join([*SCENES, *RIGS])}")
    add("--out", metavar="DIR", type=Path, required=True, help="a folder, or a bag (.mcap, .db3)")
    add("--seed", metavar="N", type=int, default=0, help="varies size, speed, heading and noise")


def run(args: argparse.Namespace) -> int:
    with StagedFiles() as files:
        is_bag = names_a_bag(args.out)
        out = files.stage(args.out) if is_bag else args.out
        if args.scene in RIGS:
            rig = make_rig(args.scene, args.seed)
            scene = next(iter(rig.cameras.values()))
            (write_rig_bag if is_bag else write_rig)(out, rig)
        else:
            scene = make_scene(args.scene, args.seed)
            (write_scene_bag if is_bag else write_sequence)(out, scene)
    print(f"{len(scene)} frames at {scene.rate:g} Hz in {args.out}", file=sys.stderr)
    return 0
