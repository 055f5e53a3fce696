"""The filters, by the name that selects them."""

from mot_tracker.filters.base import Filter
from mot_tracker.filters.cmt import Cmt
from mot_tracker.filters.ddmcmc import Ddmcmc
from mot_tracker.filters.dps import Dps
from mot_tracker.filters.independent import Independent
from mot_tracker.filters.kalman import Kalman
from mot_tracker.filters.mfmc import Mfmc
from mot_tracker.filters.simm import Simm

FILTERS: dict[str, type[Filter]] = {
    "simm": Simm,
    "mfmc": Mfmc,
    "cmt": Cmt,
    "dps": Dps,
    "ddmcmc": Ddmcmc,
    "independent": Independent,
    "kalman": Kalman,
}
