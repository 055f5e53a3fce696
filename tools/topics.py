"""Write docs/topics.md from the nodes' declarations; with --check, only compare."""

import sys
from collections.abc import Iterable
from pathlib import Path

from mot_tracker.declare import declarations
from mot_tracker.files.parameters import as_yaml
from mot_tracker.ros.diagnostics import COUNTS, FUSION_COUNTS
from mot_tracker.ros.player_node import PlayerSettings
from mot_tracker.ros.topics import (
    CLICKED_POINT,
    DIAGNOSTICS,
    INPUTS,
    METRIC_OUTPUTS,
    OUTPUTS,
    SERVICES,
    SOURCE,
    SOURCE_CAMERA,
    TRANSFORMS,
    Topic,
)
from tools.reference import limits

PAGE = Path(__file__).resolve().parents[1] / "docs" / "topics.md"

_TEMPLATE = """\
# Topics

<!-- Generated from the declarations in the source by `make docs`. -->

`tracker_node` runs the node `mot_tracker`. Names without a leading `/` are relative, so a namespace
makes a camera. [Parameters](parameters.md) lists its settings, and [ROS 2](ros.md#transport) says
how to change the quality of service.

## Subscribed

Except for `clicked_point`, each subscription matches the reliability that its publishers offer.

{inputs}

## Published

All are reliable. Except for `tracks`, `target/pose` and `/diagnostics`, a message is made only if
the topic has a subscriber. `target.frame` adds a frame to `/tf`, and `view_frame` one to
`/tf_static`.

{outputs}

## Services

These stand beside the standard lifecycle and parameter services.

{services}

## Diagnostics

The status is named `NODE: tracking`, such as `/front/mot_tracker: tracking`. Its level is WARN
while a topic in use is silent and for 5 s after a count has risen, and ERROR for 5 s after a
failure. Its message names the silent topics and the counts that rose.

- `TOPIC rate (Hz)`, `TOPIC reliability`: for each input.
- `latency median (ms)`, `latency max (ms)`: from reading a message to publishing its tracks.
- `stamp age (ms)`: the node's clock minus the last stamp, so camera, detector and tracker together.
- `learned NAME`: what the tracker has learned from the stream. These names may change.
- `state`, `filter`, `tracks`, `target`, `silent topics`, and a `COUNT cause` for each count below.

Counts run from the time that the node was configured:

{counts}

## The fusion node

`fusion_node` runs the node `mot_fusion`, which [joins several sensors](cameras.md). It reads `/tf`,
`/tf_static` and `clicked_point`, and these:

{sources}

It has the same services as the tracker, and publishes {metric_outputs}.

Its status is named `NODE: fusing`. The message names each source that is silent, as in
`silent topic: rear/tracks_3d`. Its counts are:

{fusion_counts}

## The player

`player_node` runs the node `mot_player`. It publishes `image` and `detections` once something
subscribes, with `camera_info` and `/tf` where the input has poses, and exits after the last frame.
Its parameters are read at the start. The scene `rig` has these topics in the namespaces `front`,
`left` and `right`, and starts when each of the three has a subscriber. In the scene `follow`, it
calls `lock_nearest`, and drives by `target/pose`.

{player}
"""


def page() -> str:
    header = ("topic", "type", "depth", "content")
    settings = declarations(PlayerSettings).values()
    return _TEMPLATE.format(
        inputs=_table(header, map(_row, (*INPUTS, *TRANSFORMS, CLICKED_POINT))),
        outputs=_table(header, map(_row, (*OUTPUTS, DIAGNOSTICS))),
        services=_table(("service", "type", "effect"), ((*_row(s)[:2], s.help) for s in SERVICES)),
        counts=_listed(COUNTS),
        sources=_table(header, map(_row, (SOURCE, SOURCE_CAMERA))),
        metric_outputs=", ".join(f"`{topic.name}`" for topic in METRIC_OUTPUTS),
        fusion_counts=_listed(FUSION_COUNTS),
        player=_table(
            ("name", "default", "takes", "meaning"),
            ((f"`{s.name}`", f"`{as_yaml(s.default)}`", limits(s), s.help) for s in settings),
        ),
    )


def _listed(counts: dict[str, str]) -> str:
    return "\n".join(f"- `{key}`: {text}" for key, text in counts.items())


def _row(topic: Topic) -> tuple[str, ...]:
    package = topic.type.__module__.partition(".")[0]
    return f"`{topic.name}`", f"{package}/{topic.type.__name__}", str(topic.depth), topic.help


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ("---",) * len(header), *rows))


if __name__ == "__main__":
    if "--check" not in sys.argv:
        PAGE.write_text(page(), encoding="utf-8")
    elif not PAGE.is_file() or PAGE.read_text(encoding="utf-8") != page():
        sys.exit(f"{PAGE} is out of date; run `make docs`")
