"""The flag that `track` and `eval` share for YOLO labels."""

import argparse

from mot_tracker.files.yolo_data_set import Keypoints, parse_keypoints


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keypoints",
        metavar="NxD",
        type=_shape,
        help="YOLO labels have N keypoints of D numbers, such as 17x3; with 0, none",
    )


def _shape(text: str) -> Keypoints:
    try:
        return parse_keypoints(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
