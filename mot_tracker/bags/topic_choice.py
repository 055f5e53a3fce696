"""Finds, among a bag's topics, those that the tracker needs."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from mot_tracker.bags.reader import ROLES, BagReader
from mot_tracker.streams.detectors import BOXES_IN_METRES, DEPTHAI, VISION_2D, wrong_type
from mot_tracker.streams.messages import frame_of, read_detections

_OUR_OUTPUTS = ("tracks", "tracked_detections", "debug_image")

_log = logging.getLogger("mot_tracker")


def choose_topics(bag: BagReader, given: Mapping[str, str], roles: Iterable[str]) -> dict[str, str]:
    """The topic for each of `roles` that has one. A role given as "" is left out."""
    chosen: dict[str, str] = {}
    for role in roles:
        if role in given:
            fitting = [_named(bag, role, given[role])] if given[role] else []
        else:
            fitting = _fitting(bag, role, chosen)
        if len(fitting) == 1:
            chosen[role] = fitting[0]
        elif fitting:
            choice = f"{bag.path}: choose with --topic {role}=NAME from {', '.join(fitting)}"
            if role in ("image", "detections"):
                raise ValueError(choice)
            _log.warning("%s; going on without", choice)
    return chosen


def choose_sensors(
    bag: BagReader, given: list[tuple[str, str]], by_images: bool
) -> dict[str, dict[str, str]]:
    """The topics by role of each sensor that is to be fused; none for a bag of one camera.

    `given` are the user's roles and names. With `by_images`, detectors' topics are not read.
    """
    named = [name for role, name in given if role == "places"]
    others = {role: name for role, name in given if role != "places"}
    by_images |= others.get("detections") == ""
    if others.get("image") or others.get("detections"):
        cameras = {"camera": others} if any(named) else {}
    else:
        cameras = {name: one | others for name, one in _cameras(bag, by_images).items()}
    lists = [_named(bag, "places", name) for name in named if name]
    has_a_camera = any(_fitting(bag, role, {}) for role in ("image", "detections"))
    if not lists and len(cameras) < 2 and (named or has_a_camera):
        return {}
    if not named:
        lists = [topic for topic in bag.topics(ROLES["places"]) if _has_boxes_in_metres(bag, topic)]
        # The tracks of an earlier run serve only without the cameras, and their fusion never.
        lists = [topic for topic in lists if not (cameras and topic.endswith("/tracks_3d"))]
        if sum(topic.endswith("/tracks_3d") for topic in lists) > 1:
            lists = [topic for topic in lists if topic != "/tracks_3d"]
    for topic in lists:
        topics = {"places": topic} | choose_topics(bag, others, ["tf", "tf_static"])
        beside = topic.removesuffix("tracks_3d") + "camera_info"
        topics |= {"camera_info": beside} if beside in bag.topics(ROLES["camera_info"]) else {}
        cameras[topic.strip("/").removesuffix("/tracks_3d")] = topics
    return cameras


def _cameras(bag: BagReader, by_images: bool) -> dict[str, dict[str, str]]:
    """Those with a calibration, by name. The topics of one camera share its frame."""
    roles = ("image", "camera_info", "depth", "follow", *(() if by_images else ("detections",)))
    by_frame: dict[str, dict[str, list[str]]] = {}
    for role in roles:
        for topic in _fitting(bag, role, {}):
            by_frame.setdefault(_frame(bag, role, topic), {}).setdefault(role, []).append(topic)
    lead = "detections" if any("detections" in found for found in by_frame.values()) else "image"
    cameras = {}
    for frame, found in sorted(by_frame.items()):
        if frame and "camera_info" in found and len(found.get(lead, ())) == 1:
            name = found[lead][0].removesuffix("/compressed").rpartition("/")[0].strip("/")
            cameras[name if name and name not in cameras else frame] = {
                role: found.get(role, [""])[0] for role in roles
            }
    return cameras


def unread_detections(bag: BagReader) -> str:
    """Names a topic that looks like a detector's but has another type; empty if there is none."""
    for topic in bag.topics():
        if not topic.endswith("/tracks_3d") and _has_boxes_in_metres(bag, topic):
            return f"{topic}: {BOXES_IN_METRES}"
        words, types = " ".join([topic, *bag.types(topic)]).lower(), bag.types(topic)
        if ("detect" in words or "box" in words) and not any(
            kind in types for kinds in ROLES.values() for kind in kinds
        ):
            return wrong_type(topic, types, ROLES["detections"])
    return ""


def _named(bag: BagReader, role: str, name: str) -> str:
    fitting = bag.topics(ROLES[role])
    for topic in (name, f"/{name}"):
        if topic in fitting:
            return topic
        if types := bag.types(topic):
            raise ValueError(f"{bag.path}: {wrong_type(topic, types, ROLES[role])}")
    raise ValueError(
        f"{bag.path}: has no messages on {name}; its topics for {role}: "
        f"{', '.join(fitting) or 'none'}"
    )


def _fitting(bag: BagReader, role: str, chosen: Mapping[str, str]) -> list[str]:
    topics = bag.topics(ROLES[role])
    if role in ("tf", "tf_static"):
        topics = [topic for topic in topics if topic.rpartition("/")[2] == role]
        return [f"/{role}"] if f"/{role}" in topics else topics
    to_follow = [topic for topic in topics if topic.rpartition("/")[2] == "follow"]
    if role == "follow":
        return [topic for topic in to_follow if topic != chosen.get("detections")]
    if role == "detections":
        if "image" in chosen:  # without images there is nothing to follow
            topics = [topic for topic in topics if topic not in to_follow]
        topics = _not_ours([topic for topic in topics if not _has_boxes_in_metres(bag, topic)])
        return [topic for topic in topics if VISION_2D in bag.types(topic)] or topics
    if role != "camera_info":
        topics = [t for t in _not_ours(topics) if _is_depth(bag, t) == (role == "depth")]
        copies = {f"{t}/{end}" for t in topics for end in ("compressed", "compressedDepth")}
        topics = [topic for topic in topics if topic not in copies]
    if role == "image":
        return topics
    # One in another frame is taken if there is no better, so that its use can be refused aloud.
    views = (_frame(bag, lead, chosen[lead]) for lead in ("image", "detections") if lead in chosen)
    view = next(filter(None, views), "")
    topics = [topic for topic in topics if view and _frame(bag, role, topic) == view] or topics
    beside = chosen.get("image", "").removesuffix("/compressed").rpartition("/")[0] + "/camera_info"
    return [beside] if "image" in chosen and beside in topics else topics


def _not_ours(topics: list[str]) -> list[str]:
    """The tracker's own outputs, of an earlier run, serve only if there is no other."""
    return (
        [topic for topic in topics if topic.rpartition("/")[2] not in _OUR_OUTPUTS]
        or [topic for topic in topics if not topic.endswith("/tracked_detections")]
        or topics
    )


def _has_boxes_in_metres(bag: BagReader, topic: str) -> bool:
    """As a lidar detector's have, and `tracks_3d`. The first message with a box tells."""
    if DEPTHAI not in bag.types(topic):
        return False
    for record in bag.records({"detections": topic}):
        try:
            message = bag.message(record)
        except ValueError:
            continue
        if message.detections:
            try:
                return not read_detections(message)
            except ValueError:
                return True
    return topic.endswith("/tracks_3d")


def _first(bag: BagReader, role: str, topic: str) -> Any | None:
    try:
        return bag.message(next(bag.records({role: topic})))
    except (ValueError, StopIteration):
        return None


def _frame(bag: BagReader, role: str, topic: str) -> str:
    first = _first(bag, role, topic)
    return frame_of(first.header) if first else ""


def _is_depth(bag: BagReader, topic: str) -> bool:
    first = _first(bag, "image", topic)
    kind = getattr(first, "encoding", getattr(first, "format", "")).lower()
    sixteen_bits = kind.startswith(("16uc1", "mono16"))
    return kind.startswith("32fc1") or (sixteen_bits and "depth" in topic.lower() + kind)
