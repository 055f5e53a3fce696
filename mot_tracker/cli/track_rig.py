"""The part of `mot-tracker track` that joins several sensors into one list of objects."""

from __future__ import annotations

import argparse
import contextlib
import heapq
import io
import itertools
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mot_tracker.bags.paths import is_bag, names_a_bag
from mot_tracker.bags.writer import FIRST_STAMP, BagWriter, header_at
from mot_tracker.cli.outputs import check_outputs
from mot_tracker.cli.progress import Interruption, warnings_held, with_progress
from mot_tracker.cli.rig_sources import OpenCamera, Sensors, Source, Values, open_source
from mot_tracker.declare import Settings
from mot_tracker.detectors import model_files
from mot_tracker.drawing.overhead_map import OverheadMap
from mot_tracker.files.parameters import ALL_GROUPS, values_of
from mot_tracker.files.place_table import WORLD_TRUTH_FILE
from mot_tracker.files.staging import StagedFiles
from mot_tracker.files.track_rows import OBJECT_COLUMNS, CsvWriter, JsonLinesWriter
from mot_tracker.files.video import VideoWriter
from mot_tracker.fusion.field_of_view import FieldOfView
from mot_tracker.fusion.fusion import Fusion
from mot_tracker.fusion.lists import Objects, Places
from mot_tracker.fusion.settings import FUSION_GROUPS, FusionSettings
from mot_tracker.streams.metric_tracks import in_fixed_frame
from mot_tracker.streams.rounds import Round, Rounds

_MAP_SIDE = 720  # px


class _Answer(NamedTuple):
    number: int
    objects: Objects
    views: dict[str, FieldOfView]  # of the sources that are not silent


def run(
    args: argparse.Namespace, values: Values, sensors: Sensors, frame: str, open_camera: OpenCamera
) -> int:
    """`frame` names the fixed frame."""
    _refuse_flags_for_one_camera(args)
    fusion, stop = Fusion(values_of(FUSION_GROUPS, values)), Interruption()
    with contextlib.ExitStack() as stack:
        with warnings_held():
            sources = {
                name: open_source(sensor, args, values, stack, open_camera)
                for name, sensor in sensors.items()
            }
            inputs = [file for source in sources.values() for file in source.files]
            inputs += [args.input / WORLD_TRUTH_FILE, *(args.params or ()), *model_files(values)]
            check_outputs([args.out, args.video_out], inputs)
        fastest = max(sources.values(), key=lambda source: source.rate)
        stack.enter_context(stop.deferred())
        files = stack.enter_context(StagedFiles(lambda: bool(stop.status)))
        outputs = _open_outputs(args, frame, fastest.rate, files, stack)
        rounds = _rounds(sources, Settings(ALL_GROUPS, values).group(FusionSettings))
        answers = itertools.takewhile(lambda _: not stop.status, _answers(fusion, rounds))
        last = count = 0
        try:
            for answer in stack.enter_context(with_progress(answers, fastest.length)):
                for write in outputs:
                    write(answer)
                last, count = answer.number, answer.objects.ids.max(initial=count)
        except (ValueError, BrokenPipeError):
            files.keeps_partial = bool(count)
            raise
        if not last and not stop.status:
            raise ValueError(f"{args.input}: no source gave a list in metres in {frame!r}")
    counts = sum((part for s in sources.values() for part in s.counts), Counter(fusion.counts))
    notes = [f"{count} objects from {', '.join(sources)} in {last} frames"]
    notes += [f"{kind.replace('_', ' ')}: {number}" for kind, number in counts.items() if number]
    print("; ".join(notes + ["interrupted"] * bool(stop.status)), file=sys.stderr)
    return stop.status


def _refuse_flags_for_one_camera(args: argparse.Namespace) -> None:
    flags = {"--format mot": args.format == "mot", "--detections": args.detections}
    flags |= {"--explain": args.explain, "--show": args.show}
    for flag in filter(flags.get, flags):
        raise ValueError(f"{args.input}: gives objects in metres, and {flag} is for one camera")


def _rounds(sources: dict[str, Source], settings: FusionSettings) -> Iterator[Round]:
    """As if each list came at its stamp."""
    rounds = Rounds(settings)
    merged = heapq.merge(*itertools.starmap(_named, sources.items()), key=lambda item: item[0])
    for stamp, lists in itertools.groupby(merged, lambda item: item[0]):
        for _, name, places in lists:
            rounds.add(name, places, stamp)
        yield from rounds.release(stamp)
    yield from rounds.release(math.inf)


def _named(name: str, source: Source) -> Iterator[tuple[float, str, Places]]:
    try:
        yield from ((places.stamp, name, places) for places in source.lists)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _answers(fusion: Fusion, rounds: Iterator[Round]) -> Iterator[_Answer]:
    numbers, views = itertools.count(1), dict[str, FieldOfView]()
    for stamp, lists, is_new in rounds:
        objects = fusion.update(stamp, lists)
        views |= {name: one.field_of_view for name, one in lists.items() if one.field_of_view}
        if is_new:
            silent = fusion.silent
            yield _Answer(
                next(numbers), objects, {n: v for n, v in views.items() if n not in silent}
            )


def _open_outputs(
    args: argparse.Namespace,
    frame: str,
    rate: float,
    files: StagedFiles,
    stack: contextlib.ExitStack,
) -> list[Callable[[_Answer], None]]:
    out = args.out and files.stage(args.out)
    if out and names_a_bag(out):
        bag, start = stack.enter_context(BagWriter(out)), 0 if is_bag(args.input) else FIRST_STAMP

        def write(answer: _Answer) -> None:
            time = start + answer.objects.stamp
            bag.write_metres(time, header_at(time, frame), in_fixed_frame(answer.objects))
    else:
        stream = stack.enter_context(out.open("w")) if out else sys.stdout
        if isinstance(stream, io.TextIOWrapper):  # labels, in any locale
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        is_json = args.format == "jsonl"
        rows = JsonLinesWriter(stream) if is_json else CsvWriter(stream, columns=OBJECT_COLUMNS)

        def write(answer: _Answer) -> None:
            rows.write(answer.number, answer.objects, (frame, in_fixed_frame(answer.objects)))

    if not args.video_out:
        return [write]
    video, above = (
        stack.enter_context(VideoWriter(files.stage(args.video_out), rate)),
        OverheadMap(_MAP_SIDE),
    )
    return [write, lambda answer: video.write(_picture(above, answer))]


def _picture(above: OverheadMap, answer: _Answer) -> np.ndarray:
    found = in_fixed_frame(answer.objects)
    states = np.hstack([found.positions, found.velocities])
    footprints = np.column_stack([found.sizes[:, :2], found.yaws])
    return above.draw(found.stamp, answer.views, found.ids, states, footprints)
