"""Write docs/parameters.md from the declarations of the settings; with --check, only compare."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

from mot_tracker.declare import Setting, declarations
from mot_tracker.files.parameters import as_yaml
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.streams.node_settings import NODE_GROUPS
from mot_tracker.streams.settings import STREAM_GROUPS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"

_INTRODUCTION = """\
# Parameters

<!-- Generated from the declarations in the source by `make docs`. -->

A setting has the same dotted name everywhere:

| where | how |
| --- | --- |
| ROS 2 | `--ros-args -p filter:=kalman`, or `ros2 param set /mot_tracker filter kalman` |
| command line | `-p filter=kalman` |
| [parameter file](cli.md#parameter-files) | `filter: kalman` |
| Python | `Tracker(settings={"filter": "kalman"})` |

[Tuning](tuning.md) says which to change when.
"""
_PARTS = (
    ("Tracker", "These apply in the node, on the command line and in Python.", TRACKER_GROUPS),
    ("Streams", "These apply in the node and, on the command line, to bags.", STREAM_GROUPS),
    ("Node", "These apply in the node. The command line accepts and ignores them.", NODE_GROUPS),
)


def page() -> str:
    blocks = [_INTRODUCTION.rstrip()]
    for title, scope, groups in _PARTS:
        blocks += [f"## {title}", scope]
        by_prefix: dict[str, list[Setting]] = defaultdict(list)
        for name, declared in declarations(*groups).items():
            by_prefix[name.rpartition(".")[0]].append(declared)
        for prefix in sorted(by_prefix, key=bool):  # names with no prefix come first
            blocks += [f"### {prefix}"] if prefix else []
            blocks.append(_table(by_prefix[prefix]))
    return "\n\n".join(blocks) + "\n"


def _table(settings: list[Setting]) -> str:
    rows = [["name", "default", "takes", "meaning"], ["---"] * 4]
    for entry in settings:
        takes = entry.allowed
        if entry.unit and not entry.range:
            takes += f", in {entry.unit}"
        rows.append([f"`{entry.name}`", f"`{as_yaml(entry.default)}`", takes, entry.help])
    return "\n".join(
        "| " + " | ".join(" ".join(cell.replace("|", r"\|").split()) for cell in row) + " |"
        for row in rows
    )


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m tools.reference", description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if the page is out of date")
    if not parser.parse_args(arguments).check:
        PAGE.write_text(page(), encoding="utf-8")
    elif not PAGE.is_file() or PAGE.read_text(encoding="utf-8") != page():
        print(f"{PAGE} is out of date; run `make docs`", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
