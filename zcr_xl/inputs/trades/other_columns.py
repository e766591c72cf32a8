"""Columns of Trades that are not terms. If one could change a trade, it must agree with it."""

import re
from collections.abc import Collection, Iterable
from functools import partial
from typing import NamedTuple

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Cell, is_error, key_of, quoted
from zcr_xl.inputs.cells.numbers import parse_number
from zcr_xl.inputs.cells.times import ORDERS, is_date, read_date
from zcr_xl.inputs.cells.units import is_unquoted
from zcr_xl.inputs.trades import date_checks, term_checks, word_checks
from zcr_xl.inputs.trades.facts import CurveSource, TradeFacts, Undecided
from zcr_xl.inputs.trades.words import words_of
from zcr_xl.trades.term_sheet import BadTrade, TermSheet


class Topic(NamedTuple):
    """What a column may be about: the headers that say so, its check, and the advice on failure."""

    headers: str  # any of these words, or runs of words, anywhere in the header
    check: word_checks.Check
    remedy: str


_FORMULA = "Write it into the pay or receive formula"
_EXERCISE = "Say it with option, first_exercise, exercise_frequency and notice"
_LEG = "Name the leg, as in pay_frequency or receive_daycount"
_ANY_TERM = "Say it with the trade's terms"
# The first that matches a header is its topic.
_TOPICS = {
    "currency": Topic(
        "currency ccy cur curr crncy",
        word_checks.currency,
        "A book has the one currency of its convention, so move the trade to another",
    ),
    "frequency": Topic(
        "frequency freq", date_checks.frequency, f"{_LEG}, or use exercise_frequency"
    ),
    "day count": Topic("daycount day_count dcc dcf basis", date_checks.day_count, _LEG),
    "side": Topic(
        "side direction dir position way sign b_s bs l_s p_r c_p buy sell bought sold buysell "
        "long_short longshort pay_rec pay_receive payrec payer receiver call_put put_call "
        "cap_floor pos",
        term_checks.side,
        "Say it with pay, receive and option_holder; the legs are always ours",
    ),
    "ending": Topic(
        "break knock knockout trigger", term_checks.feature, "Say it with ends_when or option"
    ),
    "fee date": Topic(
        "premium_date fee_date upfront_date settlement_date settle_date",
        date_checks.day,
        "Use premium_date, or start",
    ),
    "fee": Topic(
        "fee fees upfront premium prem penalty cash_payment",
        term_checks.fee,
        "Use premium with premium_date, or exercise_fee",
    ),
    "strike": Topic("strike k exercise_price exercise_rate", term_checks.coupon, _FORMULA),
    "exercise": Topic(
        "expiry expiration expires exercise exercises call calls callable cancellable cancelable "
        "noncall nc notice notification style option_type optionality bermudan european american "
        "exp ex option_tenor option_term option_maturity",
        date_checks.exercise,
        _EXERCISE,
    ),
    "rolls": Topic(
        "calendar calendars holiday holidays centre centres centers business_day bus_day bdc adj "
        "adjust adjusted adjustment eom end_of_month imm roll_rule rolls payment_lag pay_lag "
        "spot_lag delay payment_offset date_rule",
        term_checks.rolls,
        "Use roll_day or payment_lag, or change the convention's calendar or roll",
    ),
    "date": Topic(
        "date dt termination", date_checks.day, "Say it with start, end, stub or roll_day"
    ),
    "fixing": Topic(
        "fixing fixings reset arrears advance lookback lockout cutoff cut_off observation obs "
        "averaging compounding",
        term_checks.fixing,
        "Use lookback, lockout, averaging or arrears(), and give published rates in Fixings",
    ),
    "index": Topic(
        "index benchmark underlying float_rate floating_rate reference_rate discount_curve "
        "discounting ref_rate",
        term_checks.index,
        _FORMULA,
    ),
    "feature": Topic(
        "settlement settle delivery exchange_of principal_exchange notional_exchange amortisation "
        "amortization amortising amortizing amort accreting step stepup "
        "target redemption stub",
        term_checks.feature,
        _ANY_TERM,
    ),
    "product": Topic(
        "type product instrument structure kind payoff", word_checks.product, _ANY_TERM
    ),
    "coupon": Topic(
        "rate coupon cpn fixed spread margin cap floor leverage gearing multiplier participation "
        "barrier lower upper",
        term_checks.coupon,
        _FORMULA,
    ),
    "quantity": Topic(
        "quantity qty lots contracts units size amount face principal notional nominal weight "
        "scale factor share allocation",
        term_checks.quantity,
        "Put the whole amount in notional",
    ),
    "tenor": Topic("tenor term maturity length", date_checks.tenor, "Say it with start and end"),
    "status": Topic(
        "status state active live include", word_checks.status, "Remove a trade that has gone"
    ),
    "unnamed": Topic("", word_checks.unnamed, _ANY_TERM),
}
# Who, where and when it was booked, and what some system made of it.
_HARMLESS = (
    "counterparty cpty cparty client customer book portfolio desk trader sales broker strategy "
    "comment comments notes remark remarks description desc memo id ref isin cusip uti usi lei "
    "source entity account rating region country sector tag label name netting venue user "
    "trade_date deal_date booking_date entry_date execution created updated modified timestamp "
    "as_of asof valuation report reporting version initial_margin variation_margin "
    "pv npv mtm pnl p_l delta vega gamma theta dv01 pv01 vol error market fair implied model "
    "par_rate atm forward_rate fwd_rate fx_rate breakeven bid ask mid "
    "accrued hedge bucket equivalent counter_party cost_centre cost_center profit_centre "
    "profit_center risk_weight to_expiry time expiry_cut swap_rate break_even target_price "
    "side_letter input confirmation confirmed review approval approved collateral"
)
_DESPITE = re.compile("_(?:index|product|ref_rate|collateral_c[cu]\\w+)_")  # as in `index name`
_LONGEST_HEADER = 7  # in words: anything longer is a remark beside the table


def _pattern(headers: str) -> re.Pattern[str]:
    return re.compile(f"_(?:{'|'.join(headers.split())})_" if headers else "")


_PATTERNS = {name: _pattern(topic.headers) for name, topic in _TOPICS.items()}
_IS_HARMLESS = _pattern(_HARMLESS)
_KNOWN_WORDS = set(re.split("[ _]", " ".join([_HARMLESS, *(t.headers for t in _TOPICS.values())])))
_KNOWN_WORDS |= {"first", "last", "next", "days", "method", "receive", "option", "start", "end"}


class Statement(NamedTuple):
    """A filled cell in such a column. `where` begins a message about it."""

    heading: Cell | None
    topic: str
    cell: Cell
    where: str


def topic_of(heading: Cell | None) -> str | None:
    """What a column is about, or None if it cannot change a trade."""
    words = words_of(heading or "")
    key = f"_{'_'.join(words)}_"
    is_harmless = _IS_HARMLESS.search(key) or words == ["note"] or words[:1] == ["price"]
    if len(words) > _LONGEST_HEADER or (is_harmless and not _DESPITE.search(key)):
        return None
    return next(name for name, pattern in _PATTERNS.items() if pattern.search(key))


def is_spelt_right(heading: Cell) -> bool:
    """Whether a header that is near to a term is another known name, and no slip of the keys."""
    return topic_of(heading) is None or set(words_of(heading)) <= _KNOWN_WORDS


def is_listed(heading: Cell | None, names: Collection[str]) -> bool:
    return heading is not None and key_of(heading) in map(key_of, names)


def check_statements(
    trade: TermSheet | BadTrade, statements: Iterable[Statement], market: CurveSource | None
) -> tuple[TermSheet | BadTrade, tuple[Statement, ...]]:
    """The trade, or a `BadTrade` if a statement contradicts it; and those that need the curves."""
    if isinstance(trade, BadTrade):
        return trade, ()
    facts, waiting = TradeFacts(trade, market), []
    for statement in statements:
        try:
            if not _agrees(statement, facts):
                return BadTrade(trade.id, _refusal(statement)), ()
        except Undecided:
            waiting.append(statement)
    return trade, tuple(waiting)


def _agrees(statement: Statement, trade: TradeFacts) -> bool:
    heading, topic, cell, _ = statement
    if is_error(cell) or is_unquoted(cell):
        return topic == "unnamed" or is_unquoted(cell)
    check, header = _TOPICS[topic].check, frozenset(words_of(heading or ""))
    try:
        return any(check(reading, header, trade) for reading in _readings(cell))
    except ZcrError:  # a tenor or a date that is out of range
        if trade.market:
            trade.market()  # unless the fault is the market's own
        return False


def _readings(cell: Cell) -> list[Cell]:
    """Text such as 03/04/2027 agrees if either of its dates does."""
    if not (
        isinstance(cell, str) and cell[0].isdigit() and is_date(cell) and not parse_number(cell)
    ):
        return [cell]
    days = (word_checks.attempt(partial(read_date, order=order), cell) for order in ORDERS)
    return [day for day in days if day]


def _refusal(statement: Statement) -> str:
    heading, topic, cell, where = statement
    column = quoted(heading) if heading else "a column with no header"
    keep = "list the column in ignore_columns" if heading else "head the column notes"
    return (
        f"{where}: {column} is not a term, and {quoted(cell)} is not what would be priced. "
        f"{_TOPICS[topic].remedy}; or, if it is only a note, {keep}."
    )
