"""The lists of pairs agree with the full tables, also at sizes where those are not built."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from mot_tracker.arrays.boxes import overlap
from mot_tracker.arrays.pairs import best_pairing, touching


@pytest.mark.parametrize("count", [0, 30, 400])
def test_neighbours_are_those_of_the_full_table(count):
    rng = np.random.default_rng(count)
    first, second = rng.uniform(0, 60 * count**0.5, (2, count, 2))
    first, second = (np.hstack([corners, corners + 25]) for corners in (first, second))
    rows, columns, shared = touching(first, second)
    table = np.zeros((count, count))
    table[rows, columns] = shared
    assert np.array_equal(table, overlap(first[:, None], second))


@pytest.mark.parametrize("count", [30, 400])
def test_the_pairing_is_worth_as_much_as_the_best(count):
    rng = np.random.default_rng(count)
    table = rng.normal(1, 2, (count, count)).round(2) * (rng.random((count, count)) < 4 / count)
    rows, columns = table.nonzero()
    chosen = best_pairing(rows, columns, table[rows, columns])
    assert len(set(rows[chosen])) == len(set(columns[chosen])) == len(chosen)
    best = table.clip(0)[linear_sum_assignment(table.clip(0), maximize=True)].sum()
    assert table[rows, columns][chosen].sum() == pytest.approx(best)
