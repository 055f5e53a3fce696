"""The assignment problem: the most valuable set of pairs that uses nothing twice."""

from __future__ import annotations

from mot_tracker.arrays.pairs import best_pairing


def assign(rows: list[int], columns: list[int], values: list[float]) -> list[int]:
    """The positions of the chosen pairs. Those with no positive value are never chosen."""
    favourite: dict[int, int] = {}  # by column
    for index, value in enumerate(values):
        if value > 0:
            rival = favourite.get(columns[index], -1)
            if rival < 0 or value > values[rival]:
                favourite[columns[index]] = index
    # Usually every column can have its favourite, and nothing could be better.
    if len({rows[index] for index in favourite.values()}) == len(favourite):
        return list(favourite.values())
    return list(best_pairing(rows, columns, values).tolist())
