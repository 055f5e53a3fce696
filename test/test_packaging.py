"""What colcon, RViz and ROS's pytest plugins need of the project's own files."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from tools.manual import PAGES

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("plugin", ["launch_testing", "launch_ros"])
def test_the_plugins_that_let_one_skip_end_the_whole_run_are_off(pytestconfig, plugin):
    assert pytestconfig.pluginmanager.is_blocked(plugin)


@pytest.mark.parametrize("view", ["tracker.rviz", "world.rviz"])
def test_rviz_is_told_whether_to_hide_its_docks(view):
    window = yaml.safe_load((ROOT / "config" / view).read_text())["Window Geometry"]
    assert (window["Hide Left Dock"], window["Hide Right Dock"]) == (False, False)


def test_rosdep_is_told_of_every_ros_package_that_is_imported():
    declared = {key.text for key in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    sources = [*(ROOT / "mot_tracker/ros").rglob("*.py"), *(ROOT / "launch").glob("*.py")]
    pattern = r"^ *(?:from|import) (rcl\w+|ros\w+|launch\w*|tf2\w*|\w+_(?:msgs|srvs|interfaces))\b"
    imported = {name for path in sources for name in re.findall(pattern, path.read_text(), re.M)}
    assert {"rclpy", "launch_ros", "vision_msgs"} <= imported
    assert imported - declared == set()


def test_every_rosdep_line_passes_over_packages_that_are_in_the_workspace():
    texts = [path.read_text("utf-8") for path in (*PAGES, ROOT / "Makefile")]
    lines = re.findall(r"rosdep install.*", "\n".join(texts))
    assert lines
    assert [line for line in lines if "--ignore-src" not in line] == []
