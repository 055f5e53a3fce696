"""Per-track data as columns, so that one NumPy call serves every track."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from mot_tracker.values import Array

Same = TypeVar("Same", bound="Table")


class Table:
    """Base of dataclasses whose attributes are all fields: arrays with a row for each track."""

    def take(self: Same, rows: Array) -> Same:
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return type(self)(*[column.take(rows, 0) for column in vars(self).values()])

    def join(self: Same, other: Same) -> Same:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))

    def put(self: Same, rows: Array, other: Same) -> None:
        for name, column in vars(other).items():
            vars(self)[name][rows] = column
