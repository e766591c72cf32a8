"""A column that is not a term passes where it agrees with the trade, and stops it where not."""

from dataclasses import fields

import pytest

from tests.support.tables import read
from zcr_xl.errors import ZcrError
from zcr_xl.trades.term_sheet import BadTrade, Share, TermSheet

SWAP = {"id": "a", "notional": "10m", "start": "1Y", "end": "5Y", "pay": "3.6%", "receive": "SOFR"}
PAYER = SWAP | {"option": "enter"}
SOLD_PAYER = PAYER | {"pay": "SOFR", "receive": "3.6%", "option_holder": "them"}
BERMUDAN = PAYER | {"exercise_frequency": "1Y"}
CALLABLE = BERMUDAN | {"option": "cancel", "first_exercise": "2Y"}
CAP = SWAP | {"pay": None, "receive": "max(SOFR - 4%, 0)"}
SPREAD = SWAP | {"receive": "2 * SOFR - 25bp", "receive_frequency": "3M"}
FIXINGS = "date|SOFR / 2026-03-13|3.65"

# A trade, a header, values that agree with the trade, and values that do not.
COLUMNS = [
    (PAYER, "B/S", ["B", "Buy", "long", 1, "-"], ["S", "Sold", -1, "X", "#N/A"]),
    (SOLD_PAYER, "BuySell", ["S", "short"], ["B"]),
    (SOLD_PAYER, "Payer/Receiver", ["Payer"], ["Receiver"]),
    (SWAP, "Direction", ["Pay", "P", "Pay fixed", "Rec float", "Buy"], ["R", "Pay float", "Sell"]),
    (SWAP, "position", [1, "10m"], [2, -1e7]),
    (CAP, "side", ["Buy", "long cap"], ["Sell", "floor"]),
    (PAYER, "Call/Put", ["C"], ["P", "Put"]),
    (PAYER, "style", ["European", "E"], ["Bermudan", "B", "American", "Canary"]),
    (BERMUDAN, "Exercise Type", ["Bermudan"], ["European"]),
    (SWAP, "callable", ["N", False, "no"], ["Y", True]),
    (CALLABLE, "Call", ["yes"], ["no"]),
    (SWAP, "product", ["IRS", "USD swap", "RT-7"], ["Swaption", "Cap", "XCCY", "EUR swap"]),
    (BERMUDAN, "type", ["Bermudan payer swaption"], ["Bermudan receiver", "straddle"]),
    (SWAP, "status", ["Live", "Verified"], ["Cancelled", "terminated"]),
    (SWAP, "active", ["Y"], ["N"]),
    (SWAP, "Ccy", ["USD", "usd", "$"], ["EUR", "THB", "\u20ac"]),
    (SWAP, "pay currency", ["USD"], ["GBP"]),
    (SWAP, "strike", ["3.6%", 3.6, 0.036, 360], ["3.5%", "ATM", 0]),
    (SPREAD, "spread (bp)", [-25, "-0.25%", 0], [25, 10]),
    (SPREAD, "gearing", [2], [3]),
    (SWAP, "floor", ["none"], [0, "1%"]),
    (CAP, "cap strike", [4], [5]),
    (SWAP, "float index", ["SOFR", "USD-SOFR-OIS Compound", 7], ["EURIBOR6M", "Fed Funds"]),
    (PAYER, "expiry_date", ["2027-03-16", "1Y"], ["2026-09-16", "2027-03-18", "6M", "03/04/2027"]),
    (SWAP, "expiry", ["2032-03-18"], ["2027-03-16"]),
    (CALLABLE, "first call date", ["2029-03-19", "2029-03-18", "2Y"], ["2028-03-20", "1Y"]),
    (BERMUDAN, "call frequency", ["annual"], ["6M"]),
    (SWAP, "Termination Date", ["2032-03-18"], ["2025-01-01", "2030-03-18"]),
    (SWAP, "settlement date", ["2026-01-05", "2027-03-18"], ["2026-12-01"]),
    (SWAP, "first coupon date", ["2028-03-20"], ["2027-09-20"]),
    (SWAP, "tenor", ["5Y", "6Y", "3M", "long"], ["10Y"]),
    (SPREAD, "frequency", ["1Y", "A", 1], ["3M"]),
    (SPREAD, "float freq", ["Q"], ["1Y"]),
    (SWAP, "amort freq", [], ["1Y"]),
    (SWAP, "Day Count", ["Act/360"], ["30/360", "BUS/252"]),
    (SWAP, "fee", [0, "none"], [50_000, "10bp"]),
    (PAYER | {"premium": "50k"}, "upfront", [50_000, "50bp"], [60_000]),
    (SWAP, "quantity", [1, 1e7], [2, 10, 0, -1, "50%"]),
    (SWAP, "Notional (USD mm)", [10], [20]),
    (PAYER, "settlement type", ["Physical", "P"], ["Cash", "Par yield"]),
    (SWAP, "notional exchange", ["No"], ["Yes", "Final"]),
    (SWAP, "amortising", ["N", "bullet"], ["Y", "linear"]),
    (SWAP, "break date", [], ["2029-03-19"]),
    (SWAP, "fixing", ["in arrears"], ["in advance"]),
    (SWAP, "compounding method", ["Compounded"], ["Simple", "average"]),
    (SWAP, "observation shift", [0, "no"], [2, "5D", "yes"]),
    (SWAP, "fixing days", [0], [5]),
    (SWAP, "last fixing", [3.65], [4.1]),
    (SWAP, "calendar", ["USNY", "New York"], ["TARGET", "NYC+LON"]),
    (SWAP, "business day convention", ["MF", "Modified Following"], ["Following", "Unadjusted"]),
    (SWAP, "IMM", ["N"], ["Y"]),
    (PAYER, "K7", ["Acme", 12, "B", "#REF!", "Buy"], ["Sell", "Bermudan", "EUR"]),
    (SWAP, "settlement", ["2026-03-18", "2027-03-18"], ["2026-12-01"]),
    (PAYER, "Action", ["New", "Buy"], ["SELL"]),
    (PAYER, "Option tenor", ["1Y"], ["6M"]),
    (SWAP, "margin", ["Bilateral", 0], ["10bp"]),
    (SWAP, "cleared", ["N", "Y"], []),
    (SWAP, "cash settled", ["N"], []),
    (SWAP, "confirm date", ["03/04/2025"], ["03/04/2028"]),
    (SWAP, "notional EUR", [9.2e6], []),
    (PAYER | {"pay": "ATM"}, "fixed rate", ["ATM", 3.57], [3.7]),
    (PAYER, "is_sold", [False], [True]),
]


def trades(rows, **settings):
    return read(settings=settings, trades=rows, fixings=FIXINGS).trades


@pytest.mark.parametrize(("trade", "header", "good", "bad"), COLUMNS, ids=[c[1] for c in COLUMNS])
def test_each_trade_is_judged_by_its_own_cell(trade, header, good, bad):
    values = [None, *good, *bad]
    plain, *found = trades([trade | {header: value} for value in values])
    assert isinstance(plain, TermSheet)
    assert [value for value, each in zip(values[1:], found, strict=True) if each == plain] == good
    for each in found[len(good) :]:
        assert f"'{header}' is not a term" in each.error
        assert "ignore_columns" in each.error
    ignored = trades([trade | {header: value} for value in values], ignore_columns=f"x, {header}")
    assert set(ignored) == {plain}


def test_a_refusal_names_the_cell_the_value_and_the_remedy():
    (trade,) = trades([PAYER | {"Buy/Sell": "Sell"}])
    assert trade.error == (
        "Trade a (cell H2): 'Buy/Sell' is not a term, and 'Sell' is not what would be priced. Say "
        "it with pay, receive and option_holder; the legs are always ours; or, if it is only a "
        "note, list the column in ignore_columns."
    )


def test_who_where_when_and_results_are_never_judged():
    others = {
        "Counterparty": "Sell",
        "book": "EUR",
        "strategy": "short",
        "Trade Date": "2031-01-01",
    }
    others |= {"comment": "Bermudan", "PV": "#N/A", "par rate": 3.1, "report ccy": "EUR"}
    others |= {"price": 101.5, "sales margin": 2, "Rating": "B", "initial margin": 1e5}
    assert trades([PAYER | others]) == trades([PAYER])


def test_a_value_with_no_header_is_judged_too():
    (trade,) = trades([list(PAYER), [*PAYER.values(), "Sell"]])
    assert "a column with no header" in trade.error


def test_no_term_is_ever_taken_for_another_column():
    terms = {field.name for field in fields(TermSheet)} - PAYER.keys()
    for trade in trades([PAYER | {term: "sell"} for term in sorted(terms)]):
        assert isinstance(trade, BadTrade)
        assert "is not a term" not in trade.error


def test_a_term_may_be_ignored_and_an_ignored_column_may_group():
    row = PAYER | {"premium": "paid", "ccy": "EUR"}
    book = read(settings={"ignore_columns": ["Premium", "CCY"], "group_by": "ccy"}, trades=[row])
    assert (book.trades, book.groups) == (trades([PAYER]), ("EUR",))


def test_a_slip_of_the_keys_is_still_refused():
    with pytest.raises(ZcrError, match="Did you mean exercise_frequency"):
        trades([PAYER | {"exercize_frequency": "1Y"}])


def test_a_unit_in_the_header_of_a_term():
    row = {key: value for key, value in PAYER.items() if key != "pay"}
    (trade,) = trades([row | {"pay (%)": 0.04, "premium (bp)": 150}])
    assert (trade.pay, trade.premium) == ("0.04%", Share(0.015))
