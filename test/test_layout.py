"""Imports point down the table in docs/design.md, type-only and late ones too."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    {"ros", "cli"},
    {"evaluation"},
    {"bags"},
    {"files"},
    {"streams"},
    {"drawing"},
    {"fusion"},
    {"tracker", "screening", "continuity", "settings", "version"},
    {"detectors"},
    {"filters"},
    {"vision"},
    {"core"},
    {"arrays"},
    {"values", "declare", "clock", "cadence"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
SOURCES = sorted(set((ROOT / "mot_tracker").rglob("*.py")) - {ROOT / "mot_tracker/__init__.py"})
OF_ROS = ("rclpy", "cv_bridge", "tf2_ros", "launch", "launch_ros", "builtin_interfaces")


def imported(source, package):
    """The full dotted name of all that a module in `package` imports, anywhere in its text."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            base = [*above, *filter(None, [node.module])]
            yield from (".".join([*base, alias.name]) for alias in node.names)


def misplaced(source, parts):
    """The imports that a module at `parts`, such as (mot_tracker, files, video), may not make."""
    own, found = parts[1], []
    for name in imported(source, parts[:-1]):
        top, part, *_ = *name.split("."), ""
        if top == "mot_tracker":
            other_door = {own, part} == LAYERS[0]
            if other_door or DEPTH.get(part, -1) < DEPTH[own]:
                found.append(name)
        elif own != "ros" and (top in OF_ROS or top.endswith(("_msgs", "_srvs", "_interfaces"))):
            found.append(name)
    return found


def test_no_import_points_up():
    found = {
        str(path): misplaced(path.read_text(), path.relative_to(ROOT).with_suffix("").parts)
        for path in SOURCES
    }
    assert len(found) > 50
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from mot_tracker.evaluation.scenes import Scene",
        "if TYPE_CHECKING:\n    from mot_tracker.bags import reader",
        "def late():\n    import mot_tracker.cli",
        "from ..evaluation import metrics",
        "from mot_tracker import evaluation",
        "from mot_tracker import Tracker",
        "from sensor_msgs.msg import Image",
    ],
)
def test_an_import_that_points_up_is_caught(source):
    assert len(misplaced(source, ("mot_tracker", "files", "video"))) == 1


def test_the_tests_have_the_folders_of_the_source():
    folders = {path.parent.name for path in (ROOT / "test").glob("*/test_*.py")}
    assert folders <= DEPTH.keys()


def test_the_core_imports_neither_numpy_nor_opencv():
    core = [path for path in SOURCES if "core" in path.relative_to(ROOT).parts]
    tops = {name.split(".")[0] for path in core for name in imported(path.read_text(), ())}
    assert "math" in tops
    assert not tops & {"numpy", "scipy", "cv2"}


def test_the_tools_do_not_import_the_benchmarks():
    tools = (ROOT / "tools").glob("*.py")
    tops = {name.split(".")[0] for path in tools for name in imported(path.read_text(), ())}
    assert "mot_tracker" in tops
    assert "benchmarks" not in tops
