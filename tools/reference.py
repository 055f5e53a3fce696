"""Write docs/parameters.md from the declarations of the settings; with --check, only compare."""

import argparse
import sys
from pathlib import Path

from mot_tracker.declare import Setting, declarations
from mot_tracker.files.parameters import as_yaml
from mot_tracker.filters import FILTERS
from mot_tracker.fusion.settings import FusionSettings
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.streams.node_settings import NODE_GROUPS
from mot_tracker.streams.settings import STREAM_GROUPS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"

_INTRODUCTION = """\
# Parameters

<!-- Generated from the declarations in the source by `make docs`. -->

A setting has the same dotted name everywhere: `-p filter:=kalman` in ROS 2, `-p filter=kalman` on
the command line, `filter: kalman` in a [parameter file](cli.md#parameter-files), and
`settings={"filter": "kalman"}` in Python. [Tuning](tuning.md) says which to change when. Where the
default is a whole number or a list, so is the value.
"""
_OF_METHODS = {g for kind in FILTERS.values() for g in kind.GROUPS} - set(FILTERS["kalman"].GROUPS)
_COMMON = [group for group in TRACKER_GROUPS if group not in _OF_METHODS]
_OWN = [group for group in TRACKER_GROUPS if group in _OF_METHODS]
_PARTS = (
    ("Tracker", "These apply in the node, on the command line and in Python.", _COMMON),
    ("Filters", "So do these, to the particle filters or to the one that they name.", _OWN),
    ("Streams", "These apply in the node and, on the command line, to bags.", STREAM_GROUPS),
    ("Fusion", "These apply where [several sensors](fusion.md) are joined.", [FusionSettings]),
    ("Node", "These apply in the node. The command line accepts and ignores them.", NODE_GROUPS),
)


def page() -> str:
    blocks = [_INTRODUCTION.rstrip()]
    for title, scope, groups in _PARTS:
        blocks += [f"## {title}", scope, _table(list(declarations(*groups).values()))]
    return "\n\n".join(blocks) + "\n"


def limits(entry: Setting) -> str:
    """The choices, or the range and the unit. The default shows the type."""
    span = "{:.10g} to {:.10g}".format(*entry.range) if entry.range else ""
    return ", ".join(entry.choices or ()) or f"{span} {entry.unit}".strip()


def _table(settings: list[Setting]) -> str:
    rows = [["name", "default", "takes", "meaning"], ["---"] * 4]
    for entry in settings:
        rows.append([f"`{entry.name}`", f"`{as_yaml(entry.default)}`", limits(entry), entry.help])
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
