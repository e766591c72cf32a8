"""One coupon written in several ways, under each public smile: `python -m benchmarks.rewritten`.

Each figure is a difference from the first way of writing it, in standard errors.
"""

import math
import sys
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.markets import PUBLIC_BOOKS
from benchmarks.measured import assess
from benchmarks.smile import public_book
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.model import Model
from zcr_xl.outputs.reports.analysis import calibrate_book
from zcr_xl.trades.term_sheet import TermSheet

CUBES = ("usd_sofr_2024", "eur_inverted")
_OFFSETS = (-0.015, 0.0, 0.015, 0.035)
_HALF_SPREAD = 0.0005
_T = Tenor.of


def strip(coupon: str) -> TermSheet:
    """Received from two years for five, as often as the index is paid."""
    frequency = _T("6M" if "EURIBOR6M" in coupon else "3M")
    return TermSheet("", (1e8,), _T("2Y"), _T("5Y"), None, coupon, receive_frequency=frequency)


def never_acting(terms: TermSheet, index: str) -> dict[str, TermSheet]:
    """The same coupons, with a term that cannot act."""
    coupon = terms.receive
    called = replace(terms, option="cancel", option_holder="us", exercise_frequency=_T("1Y"))
    return {
        "ends_when": replace(terms, ends_when=f"{index} > 45%"),
        "call": replace(called, first_exercise=_T("3Y")),
        "previous": replace(terms, receive=f"{coupon} until 6M; {coupon} + max(previous - 45%, 0)"),
    }


def call_spread(index: str, strike: float) -> TermSheet:
    low, high = (f"max({index} - ({strike + side * _HALF_SPREAD:.4%}), 0)" for side in (-1, 1))
    return strip(f"{0.01 / (2 * _HALF_SPREAD):g} * ({low} - {high})")


def _rows(model: Model) -> Iterator[list[str]]:
    index = model.curves.convention.index
    forward = assess(model, replace(strip(index), pay="ATM"), risk=False).atm or 0.0
    for strike in (round(forward + offset, 4) for offset in _OFFSETS):
        digital = strip(f"if({index} > {strike:.2%}, 1%, 0)")
        cap, cms = (strip(f"max({rate} - ({strike:.2%}), 0)") for rate in (index, "CMS10Y"))
        for name, terms in {"Cap": cap, "Digital": digital, "CMS cap": cms}.items():
            others = list(never_acting(terms, index).values())
            others += [call_spread(index, strike)] if terms is digital else []
            first, *rest = (assess(model, each, risk=False) for each in (terms, *others))
            errors = [(r.pv - first.pv) / math.hypot(r.std_error, first.std_error) for r in rest]
            figures = [f"{first.pv:,.0f}", f"{rest[0].std_error:,.0f}"]
            yield [f"{name} at {strike:.2%}", *figures, *(f"{error:+.1f}" for error in errors)]


def main() -> None:
    if not PUBLIC_BOOKS.is_dir():
        sys.exit("The public markets are not part of the project, and were not found.")
    for cube in CUBES:
        print(f"\n| {cube} | PV | Error | `ends_when` | Call | `previous` | Call spread |")
        print("|---" * 7 + "|")
        for row in _rows(calibrate_book(public_book(cube))):
            print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
