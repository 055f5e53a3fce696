"""The processes of replay.launch.py, from the launch's arguments."""

import math
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from rclpy.expand_topic_name import expand_topic_name

from mot_tracker.ros.topics import DIAGNOSTICS, INPUTS, OUTPUTS

RECORDED = "/recorded"
_CLOCK = "/clock"
# A replayed change of use_sim_time would take RViz off the bag's clock.
_OF_THE_RUN = (DIAGNOSTICS.name, "/parameter_events")


class Replay(NamedTuple):
    play: list[str]  # the command of a paused `ros2 bag play`
    start: list[str]  # the command that resumes it
    runs_again: bool  # whether both are run anew for each pass


def recorded_topics(bag: Path) -> dict[str, int]:
    """The number of messages on each topic, as the player will find them."""
    from rosbag2_py import Info  # rosbag2 is optional

    try:
        listed = Info().read_metadata(str(bag), "").topics_with_message_count
    except RuntimeError as error:
        raise ValueError(f"bag: cannot read {bag}: {error}") from None
    return {topic.topic_metadata.name: topic.message_count for topic in listed}


def plan_replay(
    given: Mapping[str, str],
    namespace: str,
    topics_of: Callable[[Path], Mapping[str, int]] = recorded_topics,
) -> Replay:
    """`namespace` is the tracker's. A bad argument raises ValueError."""
    if not (bag := Path(given["bag"]).expanduser().absolute()).exists():
        raise ValueError(f"bag: no such file or folder: {bag}")
    rate, delay = _number(given["rate"]), _number(given["delay"])
    if not 0 < rate < math.inf:
        raise ValueError(f"rate must be a number above 0, not {given['rate']!r}")
    if not 0 <= delay < math.inf:
        raise ValueError(f"delay must be a number of seconds from 0, not {given['delay']!r}")
    recorded = topics_of(bag)
    played = {name: count for name, count in recorded.items() if name != _CLOCK}
    # The player of an empty bag would publish a negative time, of which every node dies.
    if not any(played.values()):
        raise ValueError(f"bag: {bag} holds no messages to play")

    # Since Jazzy the player's own --delay comes before the first pass only, so it is not used.
    loops = given["loop"] == "true"
    play = ["ros2", "bag", "play", str(bag), "--clock", "100", "--rate", str(rate)]
    play += ["--start-paused", "--disable-keyboard-controls", "--wait-for-all-acked", "5000"]
    play += ["--loop"] if loops and not delay else []
    # Humble's player cannot exclude topics. It would play a recorded clock beside its own, and
    # a remapping would move both. The tracker's outputs are moved, and can still be compared.
    play += ["--topics", *played] if _CLOCK in recorded else []
    play += ["--remap", *(f"{name}:={RECORDED}{name}" for name in _own_topics(given, namespace))]
    start = [sys.executable, "-m", "mot_tracker.ros.replay_start", "--ros-args"]
    start += ["-r", f"__ns:={namespace}", "-p", f"delay:={delay}"]
    return Replay(play, start, runs_again=loops and delay > 0)


def _own_topics(given: Mapping[str, str], namespace: str) -> list[str]:
    inputs, outputs = (
        {expand_topic_name(given.get(t.name, t.name), "mot_tracker", namespace) for t in topics}
        for topics in (INPUTS, OUTPUTS)
    )
    if given.get("has_detector_node"):
        detections = expand_topic_name(given["detections"], "mot_tracker", namespace)
        inputs, outputs = inputs - {detections}, outputs | {detections}
    return [*sorted(outputs - inputs), *_OF_THE_RUN]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
