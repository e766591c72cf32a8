from dataclasses import astuple
from datetime import date

import numpy as np
import pytest

from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.flows import Swaps, standard_swap, standard_swaps
from zcr_xl.market.tenor import Tenor

TODAY = date(2024, 1, 2)
TENORS = [Tenor.of(text) for text in ("2W", "1M", "6M", "1Y", "18M", "4Y", "2Y", "5Y", "67M")]
STARTS = [
    *(date(2024, 2, day) for day in (28, 29)),
    *(date(2024, 8, day) for day in (29, 30, 31)),
    date(2024, 6, 25),
    date(2025, 2, 28),
    date(2025, 10, 31),
]


@pytest.mark.parametrize("name", CONVENTIONS)
def test_swaps_cut_from_the_longest_are_those_scheduled_one_by_one(name):
    convention = CONVENTIONS[name]
    for start in STARTS:
        singly = Swaps.join([standard_swap(convention, TODAY, start, tenor) for tenor in TENORS])
        together = standard_swaps(convention, TODAY, start, TENORS)
        np.testing.assert_equal(astuple(together), astuple(singly))
