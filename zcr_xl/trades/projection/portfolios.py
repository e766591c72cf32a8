"""Portfolios of zero-coupon bonds, which are all that an engine is asked to observe."""

from dataclasses import dataclass

import numpy as np

from zcr_xl.market.flows import Flows
from zcr_xl.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Portfolios:
    """Several portfolios of deflated zero-coupon bonds, each observed at its own time."""

    observed_at: Floats  # for each portfolio, in years
    flows: Flows  # the bonds; `flows.owner` is the portfolio that holds each
    # The same as `observed_at`, except for the bank account that closes a compounding period.
    # There it is the time at which the compounding began.
    accrues_from: Floats

    @classmethod
    def at(cls, times: Floats, flows: Flows) -> "Portfolios":
        return cls(times, flows, times)

    @classmethod
    def single(cls, times: Floats, due: Floats, value: Floats | float = 1.0) -> "Portfolios":
        """Portfolios of one bond each."""
        count = len(times)
        return cls.at(times, Flows(np.arange(count), due, np.full(count, value)))
