"""`mot-tracker simulate`: writes a generated scene with its detections and ground truth."""

import argparse
import sys
from pathlib import Path

from mot_tracker.bags.paths import names_a_bag
from mot_tracker.evaluation.scenes import SCENES, make_scene
from mot_tracker.evaluation.scenes.writing import write_scene_bag, write_sequence
from mot_tracker.files.staging import StagedFiles


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    summary = "write a generated scene with detections and ground truth"
    add = subparsers.add_parser("simulate", help=summary, description=summary).add_argument
    add("scene", metavar="SCENE", help=f"one of {', '.join(SCENES)}")
    add("--out", metavar="DIR", type=Path, required=True, help="a folder, or a bag (.mcap, .db3)")
    add("--seed", metavar="N", type=int, default=0, help="varies size, speed, heading and noise")


def run(args: argparse.Namespace) -> int:
    scene = make_scene(args.scene, args.seed)
    if names_a_bag(args.out):
        with StagedFiles() as files:
            write_scene_bag(files.stage(args.out), scene)
    else:
        write_sequence(args.out, scene)
    print(f"{len(scene)} frames at {scene.rate:g} Hz in {args.out}", file=sys.stderr)
    return 0
