"""Lists of pairs in place of full tables, so that cost follows the number of boxes."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import cKDTree

from mot_tracker.motion.boxes import overlap
from mot_tracker.values import Array

_LARGEST_TABLE = 60_000  # cells; beyond it a tree is quicker
_MOST_NEIGHBOURS = 12  # in a crowd too large for a table


def within_reach(centres: Array, reach: Array, others: Array) -> tuple[Array, Array]:
    """The rows of `centres` (A, 2) and of `others` (B, 2) within `reach` (A, 1 or 2) of them."""
    if len(centres) * len(others) <= _LARGEST_TABLE:
        near = np.abs(centres.T[..., None] - _across(others)) < reach.T[..., None]
        rows, columns = np.divmod((near[0] & near[1]).ravel().nonzero()[0], max(len(others), 1))
        return rows, columns
    rows, columns = _nearest(centres, others)
    near = (np.abs(centres[rows] - others[columns]) < reach[rows]).all(1)
    return rows[near], columns[near]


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


def best_pairing(rows: Array, columns: Array, worth: Array) -> Array:
    """Which of the pairs, as indices, give the most worth with no row or column used twice."""
    good = (worth > 0).nonzero()[0]
    if len(good) < 2:
        return good
    rows, columns, worth = rows[good], columns[good], worth[good]
    shape = rows[rows.argmax()] + 1, columns[columns.argmax()] + 1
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


def _across(table: Array) -> Array:
    """(K, 1, B) from (B, K), laid out so that NumPy's inner loop is the long one."""
    return table.T.copy()[:, None]


def _nearest(points: Array, others: Array) -> tuple[Array, Array]:
    count = min(_MOST_NEIGHBOURS, len(others))
    _, columns = cKDTree(others, balanced_tree=False).query(points, count)
    return np.arange(len(points)).repeat(count), columns.ravel()
