"""Lists of pairs in place of full tables, so that cost follows the number of boxes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import cKDTree

from mot_tracker.arrays.boxes import overlap
from mot_tracker.values import Array

_LARGEST_TABLE = 60_000  # cells; beyond it a tree is quicker
_MOST_NEIGHBOURS = 12  # in a crowd too large for a table


def touching(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """The rows of the xyxy boxes in `first` and in `second` that overlap, and the area shared."""
    if len(first) * len(second) <= _LARGEST_TABLE:
        a, b = first.T[..., None], _across(second)
        sides = np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0.0)
        table = (sides[0] * sides[1]).ravel()
        cells = (table > 0).nonzero()[0]
        return *np.divmod(cells, max(len(second), 1)), table[cells]
    rows, columns = _nearest(first[:, :2] + first[:, 2:], second[:, :2] + second[:, 2:])
    shared = overlap(first[rows], second[columns])
    return rows[shared > 0], columns[shared > 0], shared[shared > 0]


def best_pairing(row_names: ArrayLike, column_names: ArrayLike, values: ArrayLike) -> Array:
    """Which of the pairs, as indices, give the most worth with no row or column used twice."""
    worth = np.asarray(values)
    good = np.flatnonzero(worth > 0)
    if len(good) < 2:
        return good
    rows, columns = _numbered(row_names, good), _numbered(column_names, good)
    shape, worth = (rows.max() + 1, columns.max() + 1), worth[good]
    if shape[0] * shape[1] <= _LARGEST_TABLE:
        table = np.zeros(shape)
        table[rows, columns] = -worth
        chosen_rows, chosen = linear_sum_assignment(table)
    else:  # each row gets a column of its own, for staying single
        single, top = np.arange(shape[0]), worth.max() + 1
        # Whole numbers, since the solver can circle for ever among near ties.
        costs = np.round(100 * np.append(top - worth, np.full(shape[0], top)))
        cells = np.append(rows, single), np.append(columns, shape[1] + single)
        chosen_rows, chosen = min_weight_full_bipartite_matching(csr_matrix((costs, cells)))
    column_of = np.full(shape[0], -1)
    column_of[chosen_rows] = chosen
    return np.asarray(good[column_of[rows] == columns])


def _numbered(names: ArrayLike, some: Array) -> Array:
    """Small numbers in place of `names[some]`."""
    chosen = np.asarray(names)[some]
    return np.searchsorted(np.sort(chosen), chosen)


def _across(table: Array) -> Array:
    """(K, 1, B) from (B, K), laid out so that NumPy's inner loop is the long one."""
    return table.T.copy()[:, None]


def _nearest(points: Array, others: Array) -> tuple[Array, Array]:
    count = min(_MOST_NEIGHBOURS, len(others))
    _, columns = cKDTree(others, balanced_tree=False).query(points, count)
    return np.arange(len(points)).repeat(count), columns.ravel()
