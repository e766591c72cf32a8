"""Trades, settings and scenario shifts."""

from dataclasses import fields, replace
from datetime import date

import pytest

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Percent
from zcr_xl.inputs.setting_cells import convention_from, read_options, settings_from
from zcr_xl.inputs.shifts import read_rate_shifts, read_vol_shifts
from zcr_xl.inputs.trades.table import read_trades
from zcr_xl.market.quotes import Label, RateQuote, VolMatrix, VolType
from zcr_xl.market.tenor import Tenor
from zcr_xl.settings import Settings
from zcr_xl.trades.term_sheet import BadTrade, TermSheet

T = Tenor.of
TRADE = {"id": "a", "notional": "10m", "start": "spot", "end": "5Y", "pay": "3%", "receive": "SOFR"}
TERMS = TermSheet("a", (1e7,), None, T("5Y"), "3%", "SOFR")
HEADER, ROW = list(TRADE), list(TRADE.values())


def one(**changes):
    (trade,) = read_trades([TRADE | changes]).trades
    return trade


@pytest.mark.parametrize(
    "cells",
    [
        [HEADER, ROW],
        TRADE,
        [["My trade"], ["term", "value"], *map(list, TRADE.items())],
        [[key, value, "A remark on it"] for key, value in TRADE.items()],
        [
            ["Book"],
            [],
            ["Trade ID", "NOMINAL", "Start date", "Maturity", "Pay", "Rec"],
            ROW,
        ],
        [[*HEADER, "name", "PV", None, "How to"], [*ROW, "Acme", "#VALUE!", None, "Type here"]],
        [HEADER, ROW, ["Total", "10m"], ["Prices are indicative"], ["# a comment", "with, commas"]],
    ],
)
def test_layouts_of_one_trade(cells):
    assert read_trades(cells).trades == (TERMS,)


def test_the_first_terms_keep_their_order():  # the later ones are in test_term_cells.py
    stated = {
        "id": 17.0,
        "notional": [100, 80],
        "start": "16-Mar-2026",
        "end": 49750.0,
        "pay": Percent(0.02281),
        "receive": 0.0125,
        "pay_frequency": "Semi-annual",
        "pay_daycount": "Actual/365 Fixed",
        "receive_frequency": "3m",
        "receive_daycount": "30e/360",
        "option": "Cancel",
        "first_exercise": "2 yr",
        "exercise_frequency": "ONCE",
        "notice": "5 BD",
        "option_holder": "Them",
        "notional_frequency": "6M",
        "stub": "Long last",
    }
    assert list(stated) == [field.name for field in fields(TermSheet)][: len(stated)]
    dated = ("17", (100, 80), date(2026, 3, 16), date(2036, 3, 16), "2.281%", "0.0125")
    legs = (T("6M"), "ACT/365F", T("3M"), "30E/360")
    right = ("cancel", T("2Y"), None, 5, "them")
    assert one(**stated) == TermSheet(*dated, *legs, *right, T("6M"), "long_last")


def test_trades_across_columns_are_all_read():
    cells = [[key, value, value] for key, value in TRADE.items()]
    assert read_trades(cells).trades == (TERMS, TERMS)


@pytest.mark.parametrize(
    ("written", "formula"),
    [
        ("2,281%", "2.281%"),
        ("max(SOFR - 4,5%; 0)", "max(SOFR - 4.5%; 0)"),
        ("1,5 * max(SOFR, 0)", "1.5 * max(SOFR, 0)"),
        ("max(0,5%-SOFR)", "max(0,5%-SOFR)"),
    ],
)
def test_commas_in_a_formula(written, formula):
    assert one(pay=written).pay == formula


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pay": 2.5}, ("pay (cell E2)", "ambiguous")),
        ({"pay": "max(SOFR, 0,5%)"}, ("pay (cell E2)", "decimal comma")),
        ({"receive": "max(SOFR"}, ("receive (cell F2)", "position 9")),
        ({"receive": "#REF!"}, ("receive (cell F2)", "#REF!")),
        ({"start": None}, ("start (cell C2)", "blank")),
        ({"end": 10.0}, ("end (cell D2)", "neither a date nor a tenor")),
        ({"notional": -5.0}, ("notional (cell B2)", "out of range")),
        ({"option": "cancle"}, ("option (cell G2)", "Did you mean cancel?")),
        ({"option": "#N/A"}, ("option (cell G2)", "#N/A")),
        ({"exercise_frequency": "1Y"}, ("option", "it is none")),
    ],
)
def test_a_bad_trade_keeps_its_place_and_names_its_cell(changes, words):
    bad, good = read_trades([TRADE | changes, TRADE | {"id": "b"}]).trades
    assert isinstance(bad, BadTrade)
    assert bad.error.startswith("Trade a")
    assert all(word in bad.error for word in words), bad.error
    assert good == replace(TERMS, id="b")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("excercise_frequency", "1Y", "Did you mean exercise_frequency"),
        ("right", "cancel", "Rename it option"),
        ("PAY", "4%", "repeats 'pay'"),
        ("#REF!", "cancel", "#REF!"),
    ],
)
def test_a_column_that_would_change_the_trade_is_never_passed_over(column, value, message):
    with pytest.raises(ZcrError, match=message):
        read_trades([[*HEADER, column], [*ROW, value]])


def test_a_leg_under_another_name_or_none_is_refused():
    for name, message in (("Fixed leg", "Rename it pay"), (None, "no name")):
        with pytest.raises(ZcrError, match=message):
            read_trades([[name if key == "pay" else key for key in HEADER], ROW])


def test_a_second_header_must_repeat_the_first():
    assert read_trades([HEADER, ROW, HEADER, ROW]).trades == (TERMS, TERMS)
    with pytest.raises(ZcrError, match="second header"):
        read_trades([HEADER, ROW, [*HEADER[:4], "receive", "pay"], ROW])


def test_no_trade_is_lost_above_a_header_or_behind_a_hash():
    with pytest.raises(ZcrError, match="above its header"):
        read_trades([ROW, HEADER, ROW])
    with pytest.raises(ZcrError, match="second header"):
        read_trades([HEADER, ROW, [*HEADER, "option"], ROW])
    assert "starts with #" in one(id="# 12").error


def test_rows_are_numbered_and_other_columns_noted():
    notes = []
    found = read_trades([[*HEADER[1:], "desk"], [*ROW[1:], "x"], [], ROW[1:]], notes)
    assert [trade.id for trade in found.trades] == ["trade 1", "trade 2"]
    assert found.offsets == (0, 2)
    assert notes == ["Trades: not used: 'desk'."]


def test_too_many_trades(monkeypatch):
    monkeypatch.setattr(limits, "TRADES", 2)
    with pytest.raises(ZcrError, match="at most 2"):
        read_trades([HEADER, ROW, ROW, ROW])


@pytest.mark.parametrize(
    "cells",
    [
        "factors=1; engine=grid",
        " Factors = 1 , ENGINE=Grid; ",
        {"factors": 1, "engine": "grid", "seed": None},
        [["factors", 1.0], ["engine", "grid"], ["seed", None], [None, None]],
        [["factors=1"], ["engine=grid"]],
        [["factors=1", "engine=grid"]],
        [
            ["Title", "x"],
            ["Setting", "Value", "Note"],
            ["Model"],
            ["factors", 1, "1, 2 or 3"],
            ["engine", "grid"],
        ],
    ],
)
def test_forms_of_options(cells):
    assert settings_from(read_options(cells)) == Settings(factors=1, engine="grid")


def test_every_setting_can_be_written_as_text():
    defaults = {field.name: field.default for field in fields(Settings)}
    stated = {key: value for key, value in defaults.items() if value is not None}
    assert read_options("; ".join(f"{key}={value}" for key, value in stated.items())) == stated


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("factrs=1", "Did you mean factors"),
        ([["factrs", 1], ["engine", "mc"]], r"cell A1\).*Did you mean factors"),
        ("engine=gird", "engine: 'gird' is not known. Did you mean grid"),
        ("factors", "no value"),
        ("factors=", "no value"),
        ([["factors 1"], ["seed=2"]], "no = sign"),
        ("factors=1; factors=2", "twice"),
        ("factors=1.5", "whole number"),
        ("correlation=85", "out of range"),
        ("engine=grid; factors=2", "one factor"),
        ([["paths", "#N/A"]], r"paths \(cell B1\).*#N/A"),
        ([["#REF!", None], ["seed", 1]], "#REF!"),
        ("#NAME?", "#NAME"),
        ([["factors", None, 1]], "out of place"),
        ([["factors"], [1]], "out of place"),
        ([["factors", 1], ["setting", "value"], ["seed", 1]], "out of place"),
        ([["grid"], ["svd"]], "no key was found"),
        ([[None, 3], ["seed", 1]], "no key"),
    ],
)
def test_refused_options(cells, message):
    with pytest.raises(ZcrError, match=message):
        settings_from(read_options(cells))


def test_fields_of_a_convention_can_be_overridden():
    text = "convention=usd sofr; spot_lag=0; fixed_frequency=quarterly; end_of_month=no"
    convention = convention_from(read_options(f"{text}; fixed_daycount=act/365; calendar=Target"))
    assert (convention.name, convention.spot_lag, convention.end_of_month) == ("USD-SOFR", 0, False)
    assert (convention.fixed_frequency, convention.fixed_daycount) == (T("3M"), "ACT/365F")
    assert convention.calendar == "TARGET"
    with pytest.raises(ZcrError, match="no effect"):
        convention_from(read_options("convention=USD-SOFR; ois_payment_lag=0"))


def test_buckets():
    found = read_options("buckets=1Yx10Y, 5y x 5y,10y10y, 1Y6M into 2Y; seed=1")["buckets"]
    assert [f"{e} {t}" for e, t in found] == ["1Y 10Y", "5Y 5Y", "10Y 10Y", "18M 2Y"]
    with pytest.raises(ZcrError, match="not a bucket"):
        read_options("buckets=5Y")


QUOTES = [RateQuote(c, Label.of(t), 0.03) for c in ("swap", "ois") for t in ("2Y", "10Y")]
LABELS = (Label.of("1Y"), Label.of("5Y"))
BLACK = VolMatrix(VolType("lognormal"), LABELS, LABELS, ((0.3, None), (0.3, 0.3)))


@pytest.mark.parametrize(
    "cells", ["-50, 0, 25", [-50, 0, 25], [["-0.5%"], [0], [None], [Percent(0.0025)]]]
)
def test_parallel_shifts(cells):
    shifts = read_rate_shifts(cells, QUOTES)
    assert [shift.size for shift in shifts] == [-0.005, 0, 0.0025]
    assert shifts[0].name == "-50 bp"


def test_a_list_of_shifts_is_never_taken_for_a_date():
    assert len(read_rate_shifts("5, 10, 25", QUOTES)) == 3


def test_shifts_by_bucket():
    assert read_rate_shifts([["tenor", "swap (%)"], ["2Y", 1]], QUOTES)[0].size == (0.01, 0, 0, 0)
    assert read_rate_shifts([["10Y", 5]], QUOTES)[0].size == (0, 0.0005, 0, 0.0005)
    assert read_rate_shifts([["tenor", "ois"], ["2Y", -5]], QUOTES)[0].size == (0, 0, -0.0005, 0)
    assert read_vol_shifts([[None, "5Y"], ["5Y", 2], ["1Y", 0]], BLACK)[0].size == (0, 0, 0.02)


def test_refused_shifts():
    with pytest.raises(ZcrError, match="looks like a decimal"):
        read_rate_shifts([-0.005, 0.005], QUOTES)
    with pytest.raises(ZcrError, match=r"7Y \(cell B1\): the market has no such quote"):
        read_rate_shifts([["7Y", 5]], QUOTES)
    with pytest.raises(ZcrError, match="1Y x 5Y"):
        read_vol_shifts([[None, "5Y"], ["1Y", 2]], BLACK)
