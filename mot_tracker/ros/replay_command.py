"""The `ros2 bag play` command of replay.launch.py, from the launch's arguments."""

import math
from collections.abc import Mapping
from pathlib import Path

import yaml
from rclpy.expand_topic_name import expand_topic_name

from mot_tracker.ros.topics import DIAGNOSTICS, INPUTS, OUTPUTS

RECORDED = "/recorded"
# A replayed change of use_sim_time would take RViz off the bag's clock.
_OF_THE_RUN = (DIAGNOSTICS.name, "/parameter_events")


def play_command(given: Mapping[str, str], namespace: str) -> list[str]:
    """The player starts paused. `namespace` is the tracker's. A bad argument raises ValueError."""
    if not (bag := Path(given["bag"]).expanduser().absolute()).exists():
        raise ValueError(f"bag: no such file or folder: {bag}")
    if _is_empty(bag):  # its player would publish a negative time, of which every node dies
        raise ValueError(f"bag: {bag} holds no messages")
    rate, delay = _number(given["rate"]), _number(given["delay"])
    if not 0 < rate < math.inf:
        raise ValueError(f"rate must be a number above 0, not {given['rate']!r}")
    if not 0 <= delay < math.inf:
        raise ValueError(f"delay must be a number of seconds from 0, not {given['delay']!r}")
    command = ["ros2", "bag", "play", str(bag), "--clock", "100", "--rate", str(rate)]
    command += ["--start-paused", "--disable-keyboard-controls", "--wait-for-all-acked", "5000"]
    command += ["--delay", str(delay)] if delay else []  # the player refuses 0
    command += ["--loop"] if given["loop"] == "true" else []
    # Humble's player cannot exclude topics, and moved aside they can still be compared.
    aside = [f"{name}:={RECORDED}{name}" for name in _own_topics(given, namespace)]
    return [*command, "--remap", *aside]


def _is_empty(bag: Path) -> bool:
    try:
        stated = yaml.safe_load((bag / "metadata.yaml").read_bytes())
        return bool(stated["rosbag2_bagfile_information"]["message_count"] == 0)
    except (OSError, yaml.YAMLError, LookupError, TypeError):
        return False  # the player will say what is wrong


def _own_topics(given: Mapping[str, str], namespace: str) -> list[str]:
    inputs, outputs = (
        {expand_topic_name(given.get(t.name, t.name), "mot_tracker", namespace) for t in topics}
        for topics in (INPUTS, OUTPUTS)
    )
    return [*sorted(outputs - inputs), *_OF_THE_RUN]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
