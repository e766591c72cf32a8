"""What an engine returns."""

from dataclasses import dataclass

from zcr_xl.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Gradient:
    """The derivatives of a PV, and the odds of exercise, which come from the same sweep."""

    sigma: Floats  # (times, lives)
    flows: Floats  # in `Claim.flow_values`
    probabilities: Floats  # for each exercise


@dataclass(frozen=True, eq=False)
class Outcome:
    """The part of a claim that needs the model: its caplets or strips, and its option.

    The error and the gradient are those of claim.held . coupons + claim.holder * option.
    """

    coupons: Floats  # for each row
    option: float  # to its holder
    std_error: float
    gradient: Gradient | None
