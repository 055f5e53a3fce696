"""Per-track data as columns, so that one NumPy call serves every track."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from mot_tracker.values import Array

Same = TypeVar("Same", bound="Table")


class Table:
    """Base of dataclasses whose fields are arrays with a row for each track."""

    def take(self: Same, rows: Array) -> Same:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def join(self: Same, other: Same) -> Same:
        more = vars(other)
        return type(self)(**{k: np.concatenate([v, more[k]]) for k, v in vars(self).items()})

    def put(self: Same, rows: Array, other: Same) -> None:
        for name, column in vars(other).items():
            vars(self)[name][rows] = column
