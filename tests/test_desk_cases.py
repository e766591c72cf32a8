"""Situations that trip up users of pricing tools, through the worksheet functions or the command.

Unless a test says otherwise, the market is flat at 3% with 80 bp normal vols.
"""

import csv
import errno
import json
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from math import erf, pi, sqrt
from pathlib import Path
from statistics import NormalDist

import numpy as np
import openpyxl
import pytest

from tests.support import desk, xlwings_stub
from tests.support.desk import BERMUDAN, EUROPEAN, SWAP, TODAY, book, details, numbers, records
from zcr_xl.cli import main
from zcr_xl.errors import ZcrError
from zcr_xl.worksheet import functions as zcr
from zcr_xl.worksheet import handle_inputs, handles
from zcr_xl.worksheet.refusals import MARK

EXPIRY_DATES = {"1Y": date(2027, 3, 16), "2Y": date(2028, 3, 16), "5Y": date(2031, 3, 17)}
YEARS = {expiry: (day - TODAY).days / 365 for expiry, day in EXPIRY_DATES.items()}
SETTINGS = {"valuation_date": TODAY, "convention": "USD-SOFR", "vol_type": "normal", "paths": 2048}


def price(model, trade, options=None):
    return zcr.ZcrPrice(model, book(trade), options)


def refusal(handle):
    assert handle.startswith(MARK), handle
    return handle


def fixings(since, until):
    days = (since + timedelta(n) for n in range((until - since).days))
    return [["index", "date", "rate"], *(["SOFR", day, "3%"] for day in days if day.weekday() < 5)]


def write_book(folder, trades, level=3.0, vols=None, **settings):
    tables = {
        "settings": [("setting", "value"), *(SETTINGS | settings).items()],
        "rates": desk.rates(level),
        "vols": vols or desk.vols(),
        "trades": book(*trades),
    }
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return ["report", str(folder), "-o", str(folder / "report.xlsx")]


def report_cells(folder):
    sheets = openpyxl.load_workbook(folder / "report.xlsx")
    return [cell for sheet in sheets for row in sheet.iter_rows() for cell in row if cell.value]


def test_negative_rates_refuse_lognormal_vols_and_take_normal_ones():
    message = refusal(desk.model(desk.vols(30), "lognormal", level=-0.4))
    assert "1Y x 1Y" in message
    assert "-0.40%" in message
    assert "exact fit" in desk.model(desk.vols(50), level=-0.4)


def test_shifted_vols_give_the_shifted_black_price_and_show_in_the_report(tmp_path):
    model = desk.model(desk.vols(15), "shifted", "vol_shift=3%", level=-1.0)
    annuity = price(model, EUROPEAN | {"pay": None, "receive": "1%", "option": None}) / 0.01
    forward = zcr.ZcrSwapRate(model, "5Y", "10Y")
    assert forward == pytest.approx(-0.01, abs=1e-5)
    black = annuity * (forward + 0.03) * erf(0.15 * sqrt(YEARS["5Y"] / 8))
    assert price(model, EUROPEAN) == pytest.approx(black, rel=1e-6)
    stated = {"vol_type": "shifted", "vol_shift": "3%"}
    assert main(write_book(tmp_path, [EUROPEAN], -1.0, desk.vols(15), **stated)) == 0
    assert any("shifted (3.00%)" in str(cell.value) for cell in report_cells(tmp_path))


def test_vols_in_any_unit_give_one_result():
    prices = {
        price(desk.model(desk.vols(vol), options=options), BERMUDAN)
        for vol, unit in ((80, "bp"), (0.80, "percent"), (0.008, "decimal"))
        for options in (None, f"vol_unit={unit}")
    }
    assert len(prices) == 1
    assert "absurd" in refusal(desk.model(desk.vols(0.20), options="vol_unit=decimal"))


def test_normal_and_lognormal_quotes_of_one_market_give_the_same_prices():
    def black_vol(expiry, tenor):
        share = (
            0.008 * sqrt(YEARS[expiry] / (2 * pi)) / zcr.ZcrSwapRate(desk.curves(), expiry, tenor)
        )
        return 2 * NormalDist().inv_cdf((1 + share) / 2) / sqrt(YEARS[expiry])

    cells = {(e, t): black_vol(e, t) for e in desk.EXPIRIES for t in desk.TENORS}
    # Anchors interpolate in the type of vol that is quoted, so only the models themselves agree.
    lognormal = desk.model(desk.vols(cells=cells), "lognormal", "anchor=no")
    normal = desk.model(options="anchor=no")
    for trade in (EUROPEAN | {"start": "3Y", "pay": "4%"}, BERMUDAN):
        assert price(lognormal, trade) == pytest.approx(price(normal, trade), rel=1e-6)


def test_blanks_in_the_matrix_are_unquoted_and_get_no_vega():
    holes = {("1Y", "2Y"): None, ("5Y", "5Y"): ""} | {("2Y", tenor): None for tenor in desk.TENORS}
    model = desk.model(desk.vols(cells=holes))
    assert "exact fit to 6 quotes" in model
    vega = numbers(zcr.ZcrVega(model, book(BERMUDAN)))
    expected = [[(e, t) in holes for t in desk.TENORS] for e in desk.EXPIRIES]
    assert np.isnan(vega).tolist() == expected


@pytest.mark.parametrize("vol", [0, -80])
def test_a_vol_that_is_not_positive_is_an_error(vol):
    assert "2Y x 5Y (cell D3)" in refusal(desk.model(desk.vols(cells={("2Y", "5Y"): vol})))


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#SPILL!"])
def test_an_error_in_any_cell_of_any_input_is_refused_by_its_address(error):
    curves = [
        [[TODAY]],
        [["USD-SOFR"]],
        desk.rates(),
        [["seed", 2]],
        fixings(date(2026, 3, 13), TODAY),
    ]
    caps = [["maturity", "vol", "strike"], ["3Y", 80, 3]]
    calls = {
        "ZcrCurves": curves,
        "ZcrCalibrate": [[[desk.curves()]], desk.vols(), [["normal"]], [["seed", 2]], caps],
        "ZcrTrade": [book(BERMUDAN)],
    }
    for name, arguments in calls.items():
        for at, rows in enumerate(arguments):
            for row, column in np.ndindex(len(rows), len(rows[0])):
                spoilt = [[list(line) for line in each] for each in arguments]
                spoilt[at][row][column] = error
                ranges = map(xlwings_stub.FakeRange, spoilt)
                message = refusal(xlwings_stub.call(xlwings_stub.FUNCTIONS, name, *ranges))
                assert error in message
                assert f"Sheet1!{'ABCDEFGH'[column]}{row + 1}" in message


def test_a_slipped_digit_is_pointed_at():
    assert "5Y x 10Y" in refusal(desk.model(desk.vols(cells={("5Y", "10Y"): 800})))


@pytest.mark.parametrize("options", ["factors=1", None, "engine=grid"])
def test_quotes_with_no_exact_fit_give_a_healthy_surface_and_name_the_misses(options):
    model = desk.model([[None, "1Y", "2Y"], ["1Y", 80, 120], ["2Y", 80, None]], options=options)
    errors, sigma = numbers(zcr.ZcrFit(model)), numbers(zcr.ZcrSurface(model))
    assert np.isfinite(sigma).all()
    assert sigma.min() >= 5
    assert np.isfinite(price(model, BERMUDAN))
    implied = 1e4 * zcr.ZcrImpliedVol(model, "1Y", "2Y", "anchor=no")
    assert errors[0, 1] == pytest.approx(implied - 120, abs=1e-6)
    if options != "engine=grid":  # the lattice is another model, with bounds of its own
        assert model.startswith("Model: NOT EXACT")
        assert "1Y x 2Y" in model
    assert ("exact fit" in model) == (np.nanmax(np.abs(errors)) < 0.01)


def test_vendors_labels_titles_and_unsorted_rows_read_as_the_clean_table():
    clean = [[None, "1Y", "10Y"], ["1W", 70, 72], ["1M", 72, 74], ["6M", 76, 77], ["18M", 80, 79]]
    messy = [["USD vols, 16 March"], [], ["Exp \\ Tenor", "120M", "1Yr"]]
    messy += [
        ["1Y6M", 79, 80],
        ["1 WK", 72, 70],
        ["6m", 77, 76],
        ["1Mo", 74, 72],
        ["18 MO", 79, 80],
    ]
    model = desk.model(messy)
    assert price(model, BERMUDAN) == pytest.approx(price(desk.model(clean), BERMUDAN), rel=1e-8)
    assert zcr.ZcrVega(model, book(BERMUDAN))[0][1:] == ["120M", "1Yr"]
    assert "repeats" in refusal(desk.model([*messy, ["1.5Y", 79, 81]]))


def test_a_curve_export_gives_its_rate_or_its_mid_or_asks_for_a_header():
    def curves(header, *cells):
        rows = [[f"USOSFR{tenor}", tenor, *cells, "BGN", "17:00"] for tenor, _ in desk.rates()[1:]]
        return zcr.ZcrCurves(
            TODAY, "USD-SOFR", [["Ticker", "Tenor", *header, "Source", "Time"], *rows]
        )

    clean = zcr.ZcrDiscount(desk.curves(), "7Y")
    assert zcr.ZcrDiscount(curves(["PX_LAST"], 3), "7Y") == clean
    assert zcr.ZcrDiscount(curves(["Bid", "Ask"], 2.99, 3.01), "7Y") == clean
    assert "Head the columns tenor, swap" in refusal(curves(["Today", "Yesterday"], 3, 3.1))


def test_dates_and_numbers_in_any_form_give_one_result():
    dates = (TODAY, datetime(2026, 3, 16, 9), 46097.0, "2026-03-16", "16-Mar-2026")
    levels = (3.25, Decimal("3.25"), "3.25", "3,25")
    assert len({desk.curves(level, day) for day in dates for level in levels}) == 1
    assert desk.curves(3.25).startswith("Curves")
    assert "ambiguous" in refusal(desk.curves(today="03/04/2026"))
    with pytest.raises(ZcrError, match="ambiguous"):
        price(desk.model(), SWAP | {"start": "03/04/2026"})


@pytest.mark.parametrize("options", [None, "engine=grid"])
@pytest.mark.parametrize(("strike", "exercised"), [("1%", True), ("2.9%", False), ("4%", False)])
def test_notice_due_today_gives_the_better_of_exercising_and_holding(options, strike, exercised):
    model, trade = desk.model(options=options), BERMUDAN | {"start": "spot", "pay": strike}
    exercise, hold = (
        price(model, SWAP | {"pay": strike}),
        price(model, trade | {"first_exercise": "1Y"}),
    )
    assert (exercise > hold) == exercised
    assert price(model, trade) == pytest.approx(max(exercise, hold), rel=1e-9)
    assert np.isfinite(numbers(zcr.ZcrVega(model, book(trade)))).all()
    assert np.isfinite(numbers(zcr.ZcrDelta(model, book(trade)))[:5, 0]).all()


def test_valuation_on_the_last_call_date_on_maturity_and_after():
    start, end = date(2024, 3, 18), date(2026, 3, 18)
    trade = BERMUDAN | {"start": start, "end": end, "option": "cancel", "pay": "4%"}

    def on(day):
        return details(desk.model(today=day, fixings=fixings(start, day)), trade)

    called, matured, paid = on(date(2025, 3, 14)), on(end), on(date(2026, 4, 1))
    one_coupon = 1e6 * (np.expm1(0.03 * 365 / 360) - 0.04 * 365 / 360)
    assert called["pv"] == pytest.approx(one_coupon, rel=0.01)  # the second year is cancelled
    assert matured["pv"] == pytest.approx(one_coupon, rel=0.01)  # it is paid two days later
    assert paid["pv"] == 0
    assert "Nothing is left to be paid" in paid["warnings"]


def test_a_missing_fixing_stops_price_cash_flows_and_risk_but_a_holiday_needs_none():
    start, holiday, missing = date(2026, 2, 2), date(2026, 2, 16), date(2026, 2, 18)
    published = [row for row in fixings(start, TODAY) if row[1] != holiday]
    trade = book(SWAP | {"start": start})
    assert abs(zcr.ZcrPrice(desk.model(fixings=published), trade)) < 500
    model = desk.model(fixings=[row for row in published if row[1] != missing])
    for function in (zcr.ZcrPrice, zcr.ZcrCashflows, zcr.ZcrVega, zcr.ZcrDelta, zcr.ZcrHedge):
        with pytest.raises(ZcrError, match="SOFR on 2026-02-18"):
            function(model, trade)


def fixed_periods(model, **terms):
    flows = records(zcr.ZcrCashflows(model, book(SWAP | terms)))
    return [flow for flow in flows if flow["leg"] == "pay"]


def test_a_start_on_28_february_follows_the_conventions_end_of_month_rule():
    terms = {"start": date(2029, 2, 28), "end": "1Y", "pay_frequency": "3M"}
    ruled = fixed_periods(desk.model(), **terms)
    assert [flow["end"].day for flow in ruled] == [31, 31, 30, 28]
    plain = zcr.ZcrCalibrate(desk.curves(options="end_of_month=no"), desk.vols(), "normal")
    assert [flow["end"].day for flow in fixed_periods(plain, **terms)] == [29, 28, 28, 28]


def test_a_stub_that_a_holiday_shrinks_to_nothing_is_merged_and_shown():
    # Friday 3 July 2026 is a holiday, so the stub up to Sunday the 5th has no business day.
    flows = fixed_periods(desk.model(), start=date(2026, 7, 3), end=date(2028, 7, 5))
    days = [(flow["start"], flow["end"]) for flow in flows]
    assert days == [(date(2026, 7, 6), date(2027, 7, 6)), (date(2027, 7, 6), date(2028, 7, 5))]
    assert "stub" in flows[0]["note"]


@pytest.mark.parametrize("options", [None, "engine=grid"])
def test_more_exercise_dates_never_lower_the_value(options):
    model, trade = desk.model(options=options), BERMUDAN | {"end": "8Y"}
    rows = [details(model, trade | {"exercise_frequency": f}) for f in ("once", "4Y", "2Y", "1Y")]
    assert all(more["pv"] > fewer["pv"] for fewer, more in pairwise(rows))
    once = trade | {"exercise_frequency": "once"}
    europeans = [price(model, once | {"first_exercise": f"{years}Y"}) for years in range(8)]
    assert rows[-1]["pv"] > max(europeans)
    assert price(model, trade | {"first_exercise": "7Y"}) == pytest.approx(europeans[-1], rel=1e-9)


def test_notional_schedules():
    def value(notional, trade=BERMUDAN):
        return price(desk.model(), trade | {"end": "6Y", "notional": notional})

    assert value("100, 100, 100") == value(100)
    assert 0 < value("100, 80, 60, 40, 20, 0") < value(100)
    assert 0 < value("0, 20, 40, 60, 80, 100") < value(100)
    swap = SWAP | {"pay": "2%"}
    strips = [price(desk.model(), swap | {"end": f"{n}Y", "notional": 20}) for n in range(1, 6)]
    assert value("100, 80, 60, 40, 20, 0", swap) == pytest.approx(sum(strips))


@pytest.mark.parametrize(
    ("terms", "words"), [({"start": "8Y", "end": "5Y"}, "expiry"), ({"end": "14Y"}, "tenor")]
)
def test_a_trade_past_the_quotes_prices_on_flat_extrapolation_with_a_warning(terms, words):
    row = details(desk.model(), EUROPEAN | terms)
    assert f"past the last {words} quoted" in row["warnings"]
    vol = zcr.ZcrImpliedVol(desk.model(), (EUROPEAN | terms)["start"], terms["end"])
    assert row["pv"] > 0
    assert vol == pytest.approx(0.008, rel=0.05)


def test_after_a_restart_the_message_says_how_to_recover_and_that_works():
    model, trade = desk.model(), zcr.ZcrTrade(book(BERMUDAN))
    before = zcr.ZcrPrice(model, trade)
    desk.restart()
    with pytest.raises(ZcrError, match=r"Recalculate.*Ctrl\+Alt\+F9"):
        zcr.ZcrPrice(model, trade)
    assert (desk.model(), zcr.ZcrTrade(book(BERMUDAN))) == (model, trade)
    assert zcr.ZcrPrice(model, trade) == before


def test_two_handles_made_in_one_formula_give_what_separate_cells_give():
    def call(name, *arguments):
        return xlwings_stub.call(xlwings_stub.FUNCTIONS, name, *arguments)

    def explain(passed):
        cells = xlwings_stub.FakeRange
        curves = call("ZcrCurves", cells(TODAY), "USD-SOFR", cells(desk.rates()))
        made = [
            call("ZcrCalibrate", passed(curves), cells(desk.vols(v)), "normal") for v in (80, 82)
        ]
        return call("ZcrExplain", *map(passed, made), cells(book(EUROPEAN)))

    nested = explain(str)
    desk.restart()
    assert nested == explain(xlwings_stub.FakeRange)
    assert records(nested)[0]["vols"] > 0


def test_two_workbooks_with_different_dates_do_not_depend_on_the_order_of_calls():
    def prices(days):
        desk.restart()
        curves = {day: desk.curves(today=day) for day in days}
        models = {day: zcr.ZcrCalibrate(curves[day], desk.vols(), "normal") for day in days[::-1]}
        return {day: price(models[day], BERMUDAN) for day in days}

    other = date(2019, 7, 1)
    assert prices([TODAY, other]) == prices([other, TODAY]) == prices([TODAY]) | prices([other])


def test_half_typed_arguments_start_no_calibration(monkeypatch):
    curves, model, trades = desk.curves(), desk.model(), book(BERMUDAN)
    handles.forget_built()
    monkeypatch.setattr(handle_inputs, "calibrate", lambda *_: pytest.fail("a calibration started"))
    for arguments in (
        (None, None),
        (desk.vols()[:1], "normal"),
        (desk.vols(), None),
        (desk.vols(), "norm"),
        (desk.vols(), "normal", "fac"),
        (desk.vols(), "normal", "factors="),
        (desk.vols(), "normal", None, [["maturity", "vol"], [None, 80]]),
    ):
        refusal(zcr.ZcrCalibrate(curves, *arguments))
    for function, *arguments in (
        (zcr.ZcrPrice, None),
        (zcr.ZcrPrice, trades[:1]),
        (zcr.ZcrVega, trades, "totals=ye"),
        (zcr.ZcrHedge, trades, "buckets=1Yx3Y"),
        (zcr.ZcrScenario, trades, 10, None),
        (zcr.ZcrImpliedVol, "5Y", "1"),
        (zcr.ZcrExplain, None, trades),
    ):
        with pytest.raises(ZcrError):
            function(model, *arguments)


def test_one_bad_trade_among_a_hundred(tmp_path, capsys):
    trades = [EUROPEAN | {"id": f"t{n}", "notional": 1e6 + n} for n in range(100)]
    trades[17]["receive"] = "SOFFR"
    column = [cell for (cell,) in zcr.ZcrPrice(desk.model(), book(*trades))]
    assert "Trade t17, receive" in refusal(column.pop(17))
    assert [type(cell) for cell in column] == [float] * 99
    grid = zcr.ZcrVega(desk.model(), book(*trades), "totals=yes")
    assert [row[0] for row in grid[-2:]] == ["Total without 1 failed trade", "LEFT OUT: t17"]
    assert main([*write_book(tmp_path, trades), "--json"]) == 1
    reported = json.loads(capsys.readouterr().out)["trades"]
    assert [trade["pv"] for trade in reported if not trade["error"]] == pytest.approx(column)
    assert any("without 1 failed trade" in str(cell.value) for cell in report_cells(tmp_path))


def test_a_trade_id_that_looks_like_a_formula_stays_text(tmp_path):
    names = ["=1+1", "@x"]
    trades = [EUROPEAN | {"id": name} for name in names]
    # What a function returns is a value, which Excel never takes for a formula.
    assert [row[0] for row in zcr.ZcrDetails(desk.model(), book(*trades))[1:]] == names
    assert main(write_book(tmp_path, trades)) == 0
    cells = report_cells(tmp_path)
    assert set(names) <= {cell.value for cell in cells}
    assert all(cell.data_type != "f" for cell in cells)


def test_a_report_that_is_open_elsewhere_is_left_intact(tmp_path, monkeypatch, capsys):
    command = write_book(tmp_path, [EUROPEAN])
    assert main(command) == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def locked(*_):  # as Windows refuses to replace a file that Excel has open
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "replace", locked)
    assert main([*command, "--set", "factors=1"]) == 2
    assert "open in Excel" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
