"""From a cover to what the caller sees: lasting ids, and the tracks at one moment."""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np

from mot_tracker.arrays.boxes import area, overlap, to_xyxy
from mot_tracker.arrays.pairs import touching
from mot_tracker.core.labels import winner
from mot_tracker.filters.ddmcmc.appearance import GRID
from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.guide import Lead
from mot_tracker.filters.ddmcmc.identities import Identities
from mot_tracker.filters.ddmcmc.regions import Rectangle, box_of, scale_of
from mot_tracker.filters.ddmcmc.smoother import REACH, smooth
from mot_tracker.filters.ddmcmc.start import holders
from mot_tracker.filters.ddmcmc.track import CoverTrack
from mot_tracker.values import Array, Tracks

_LONGEST_FOLLOWED = 1.0  # s between detections, beyond which the images know better than a curve
_IN_VIEW = 0.5  # of a box that fills a gap
# The log odds that filling a gap pays: a base, and weights of the centre's log spread in sizes,
# of the log cost of the link across, and of the share of the box that detections hide.
_FILL = (-0.1, -0.5, -0.38, 1.64)
_XY = np.eye(2)


class Row(NamedTuple):
    id: int
    xyxy: Any
    velocity: Any
    covariance: Any
    score: float
    label: str
    detection: int


class Moment(NamedTuple):
    """One update, and the newest frame of regions at that time."""

    time: float
    tick: int
    detected: bool  # whether that frame is its own
    pan: complex
    pan_speed: complex
    bounds: Array
    first: Tracks  # what was answered at once


def newest(cover: Cover, ids: Identities, lead: Lead, time: float) -> Tracks:
    """The default filter's output, with the cover's ids and the rectangles that the chain drew."""
    given, held, rows = lead.output, holders(cover), {}
    frame = cover.frames.get(cover.newest)
    present = [track for track in cover.tracks if track.nodes[-1].tick == cover.newest]
    on_show = dict(zip(lead.shown, _rows_of(given), strict=True))
    taken = set()
    for track in present:
        node, id_ = track.nodes[-1], ids.of_track[track]
        row = None
        if not node.is_redrawn or lead.found is None:
            row = on_show.pop(track.steps[-1].lineage, None)  # type: ignore[arg-type]
        taken.add(node.region)
        taken.update(region for region, cells in node.covers if 2 * cells.bit_count() > GRID**2)
        if row:
            rows[id_] = row._replace(id=id_)
        elif lead.found is not None and (node.is_redrawn or id_ in ids.shown):
            rows[id_] = _filtered(cover, track, id_, lead, time)
    for lineage, row in on_show.items():
        region = lead.own.get(lineage)
        if region in taken or (lead.confirms_too_soon and lineage not in held):
            continue
        id_ = ids.of_track[held[lineage]] if lineage in held else ids.of_lineage.get(lineage, 0)
        if not id_ and (region is None or (frame and len(frame.pieces_with(region)) > 1)):
            continue  # lost before it was shown, or a piece on which the chain has yet to decide
        if not id_ or (id_ in rows and region is not None):
            id_ = ids.new()
        if id_ not in rows:
            rows[id_] = row._replace(id=id_)
            ids.of_lineage[lineage] = id_
            if frame is not None and region is not None and lineage not in held:
                ids.of_node[frame.rectangles[region]] = id_
    ids.note_shown(rows, time)
    return _table(given.stamp, list(rows.values()))


def followed(ids: Identities, given: Tracks, lineages: list[int], time: float) -> Tracks:
    """The default filter's output between two updates, with the ids that were last shown."""
    rows = {
        id_: row._replace(id=id_)
        for lineage, row in zip(lineages, _rows_of(given), strict=True)
        if (id_ := ids.of_lineage.get(lineage))
    }
    ids.note_shown(rows, time)
    return _table(given.stamp, list(rows.values()))


class Hindsight:
    """Settles the moments in turn: smoothed by what came after, and with their gaps filled."""

    def __init__(self) -> None:
        self._past: dict[int, tuple[Rectangle, ...]] = {}  # by id, its last settled nodes

    def __deepcopy__(self, memo: dict[int, Any]) -> Hindsight:
        return copy.copy(self)

    def settle(self, cover: Cover, ids: Identities, moment: Moment) -> Tracks:
        if not moment.detected and moment.tick == cover.newest:
            return moment.first
        followed = {} if moment.detected else {row.id: row for row in _rows_of(moment.first)}
        past, self._past = self._past, {}
        rows, paths, facts, costs = [], [], [], []
        for track, id_ in ids.of_track.items():
            if not (count := track.until(moment.tick)):
                continue
            last, later = track.nodes[count - 1], track.nodes[count : count + REACH]
            before = past.get(id_, ())
            if not before or before[-1].tick < last.tick:
                before = (*before[1 - REACH :], last)
            self._past[id_] = before
            seen = last.tick == moment.tick
            if seen and not moment.detected:
                if not later or later[0].time - last.time > _LONGEST_FOLLOWED:
                    rows += [followed[id_]] if id_ in followed else []
                    continue
            elif seen:
                if len(track) == len(before) == 1 and last.tick < cover.newest:
                    continue  # there at the start, and never again
            elif not later:
                continue
            label = winner(track.steps[count - 1 + len(later)].votes)
            index = last.context.row if seen and moment.detected else -1
            paths.append((before, later))
            facts.append((id_, last.context.given_score, label, index, seen))
            costs.append(0.0 if seen else track.steps[count].cost)
        if paths:
            cxwh, velocities, variances = smooth(paths, cover.links.motion, moment.time, moment.pan)
            velocities += moment.pan_speed.real, moment.pan_speed.imag
            boxes, covariances = to_xyxy(cxwh), variances[..., None] * _XY
            spreads = np.sqrt((variances / cxwh[:, 2:] ** 2).sum(1))
            likely = np.ones(len(paths), bool)
            if not all(seen for *_, seen in facts):
                likely = _is_likely(cover, moment, boxes, spreads, np.array(costs))
            for i, (id_, score, label, index, seen) in enumerate(facts):
                if seen or likely[i]:
                    rows.append(
                        Row(id_, boxes[i], velocities[i], covariances[i], score, label, index)
                    )
        return _table(moment.first.stamp, rows)


def _is_likely(cover: Cover, moment: Moment, xyxy: Array, spreads: Array, costs: Array) -> Array:
    """Which boxes in a gap are probably on their objects."""
    hidden = np.zeros(len(xyxy))
    if frame := cover.frames.get(moment.tick):
        rows, _, shared = touching(xyxy, to_xyxy(frame.cxwh))
        hidden = np.minimum(np.bincount(rows, shared, len(xyxy)) / area(xyxy), 1)
    odds = _FILL[0] + np.dot(_FILL[1:], [np.log(spreads + 1e-9), np.log(costs + 5), hidden])
    return np.asarray((odds > 0) & (overlap(xyxy, moment.bounds) >= _IN_VIEW * area(xyxy)))


def _filtered(cover: Cover, track: CoverTrack, id_: int, lead: Lead, time: float) -> Row:
    node, step = track.nodes[-1], track.steps[-1]
    _, centre, size = cover.links.motion.predict(step.state, time, lead.pan - node.context.pan)
    speed = centre.rate + lead.pan_speed
    return Row(
        *(id_, box_of(centre.value, size.value), (speed.real, speed.imag)),
        *(centre.variance * scale_of(size.value) ** 2 * _XY, node.context.given_score),
        *(winner(step.votes), node.context.row),
    )


def _rows_of(tracks: Tracks) -> list[Row]:
    columns = tracks.xyxy, tracks.velocities, tracks.covariances, tracks.scores, tracks.labels
    return list(map(Row, tracks.ids.tolist(), *columns, tracks.detection_index.tolist()))


def _table(stamp: float, rows: list[Row]) -> Tracks:
    if not rows:
        return Tracks(stamp)
    ids, xyxy, velocities, covariances, scores, labels, index = zip(*sorted(rows), strict=True)
    boxes, speeds, spreads = np.array(xyxy), np.array(velocities), np.array(covariances)
    return Tracks(
        stamp, np.array(ids), boxes, speeds, spreads, np.array(scores), labels, np.array(index)
    )
