"""The filters, by the name that selects them."""

from mot_tracker.filters.base import Filter
from mot_tracker.filters.independent import Independent
from mot_tracker.filters.kalman import Kalman
from mot_tracker.filters.simm import Simm

FILTERS: dict[str, type[Filter]] = {
    "simm": Simm,
    "independent": Independent,
    "kalman": Kalman,
}
