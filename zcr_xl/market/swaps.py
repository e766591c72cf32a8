"""Forward swap rates and annuities."""

from datetime import date

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import years_between
from zcr_xl.market.flows import Swaps, standard_swap
from zcr_xl.market.tenor import Tenor
from zcr_xl.numerics.arrays import Floats


def start_date(curves: Curves, start: date | Tenor | None) -> date:
    """A date as it stands; spot for None; for a tenor, the start of that expiry's swap."""
    if isinstance(start, date):
        return start
    convention = curves.convention
    if start is None or start.count == 0:
        return convention.spot(curves.today)
    return convention.spot(convention.expiry(curves.today, start))


def check_horizon(curves: Curves, what: str, years: float) -> None:
    if years > limits.HORIZON_YEARS + 1:
        raise ZcrError(
            f"{what} reaches {years:.0f} years past {curves.today}, and the limit is "
            f"{limits.HORIZON_YEARS}. Shorten it."
        )


def forwards_and_annuities(curves: Curves, swaps: Swaps) -> tuple[Floats, Floats]:
    annuities = swaps.annuity(curves.discounting).totals(swaps.count)
    floating = swaps.floating(curves.discounting, curves.projecting).totals(swaps.count)
    return floating / annuities, annuities


def swap_rate(curves: Curves, start: date | Tenor | None, tenor: Tenor) -> float:
    """The par rate of the convention's swap."""
    first = start_date(curves, start)
    if first < curves.today:
        raise ZcrError(
            f"start: {first} is before the valuation date, {curves.today}. Give a later date."
        )
    check_horizon(curves, f"The {tenor} swap", years_between(curves.today, first) + tenor.years)
    swap = standard_swap(curves.convention, curves.today, first, tenor)
    return float(forwards_and_annuities(curves, swap)[0][0])
