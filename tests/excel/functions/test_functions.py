"""Every worksheet function, through xlwings' real CallUDF and converters."""

from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pytest

import zcr_xl
from tests.support import desk
from tests.support.desk import BERMUDAN, EUROPEAN, SWAP, TODAY, book, numbers, records
from tests.support.excel import xlwings_stub
from tests.support.excel.xlwings_stub import ERRORS, MISSING, FakeRange, com_date
from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions.refusals import LONGEST_TEXT, MARK
from zcr_xl.worksheet import functions

EXPIRY = date(2031, 3, 17)  # of the 5Y options
CAPS = [["maturity", "vol"], ["3Y", 80]]


def xl(name, *args):
    """Call as a formula does, with lists as ranges, and check that Excel can take the result."""
    passed = [FakeRange(arg) if isinstance(arg, list | date) else arg for arg in args]
    result = xlwings_stub.call(xlwings_stub.FUNCTIONS, name, *passed)
    rows = result if isinstance(result, list) else [[result]]
    for cell in (cell for row in rows for cell in (row if isinstance(row, list) else [row])):
        assert type(cell) in (str, float, int, datetime)
        assert len(cell) <= LONGEST_TEXT if isinstance(cell, str) else cell == cell
    return result


@pytest.fixture
def curves():
    return xl("ZcrCurves", TODAY, "USD-SOFR", desk.rates())


@pytest.fixture
def model(curves):
    return xl("ZcrCalibrate", curves, desk.vols(), "normal", "paths=2048")


@pytest.fixture
def annuity(model):
    """Of the European's swap, from its dates and the discount factors alone."""
    flows = records(xl("ZcrCashflows", model, book(EUROPEAN)))
    fixed = [flow for flow in flows if flow["leg"] == "pay"]
    factors = xl("ZcrDiscount", model, [[flow["payment"]] for flow in fixed])
    days = [(flow["end"] - flow["start"]).days for flow in fixed]
    return 1e6 * sum(n / 360 * factor for n, (factor,) in zip(days, factors, strict=True))


def test_every_function_is_called_in_this_file_and_has_help(request):
    source = request.path.read_text()
    listed = {spec.name for spec in functions.FUNCTIONS}
    assert listed == {name for name in vars(functions) if name.startswith("Zcr")}
    for spec in functions.FUNCTIONS:
        assert f'xl("{spec.name}"' in source
        for text in (spec.help, *(argument.help for argument in spec.arguments)):
            assert 20 < len(text) <= 255


@pytest.mark.parametrize("spec", functions.FUNCTIONS, ids=lambda spec: spec.name)
@pytest.mark.parametrize("cell", [MISSING, None, ERRORS["#N/A"], ERRORS["#SPILL!"], "x", True, 1.0])
def test_no_function_answers_nonsense_with_a_number(spec, cell):
    arguments = [cell if cell is MISSING else FakeRange(cell)] * len(spec.arguments)
    if not spec.shows_message:
        with pytest.raises(ZcrError):
            xl(spec.name, *arguments)
    elif spec.name != "ZcrWhy" and not (spec.arguments[0].optional and cell in (MISSING, None)):
        assert xl(spec.name, *arguments).startswith(MARK)


def test_a_european_is_priced_and_hedged_on_the_cube(curves):
    cube = [["expiry", "tenor", "-100bp", "+100bp"], ["5Y", "10Y", -2, 6]]
    model = xl("ZcrCalibrate", curves, desk.vols(), "normal", "factors=1", MISSING, cube)
    assert "smile within" in model
    vols = [row["market_bp"] for row in records(xl("ZcrSmile", model, "5Y", "10Y"))]
    assert vols == pytest.approx([78, 80, 86])
    payer = book(EUROPEAN | {"pay": "ATM + 1%"})
    (_, skew, wings), net = (
        xl("ZcrSmileRisk", model, payer)[1],
        xl("ZcrVega", model, payer, "totals=yes")[-1][-1],
    )
    assert (2 * skew, wings) == pytest.approx((net, net), rel=1e-3)


def test_handles_say_what_they_hold(curves, model):
    assert curves.startswith("Curves: USD-SOFR 2026-03-16. Rates: rates are read as percent")
    assert model.startswith("Model: exact fit to 12 quotes. Vols: normal vols are read as bp")
    assert xl("ZcrTrade", book(SWAP)).startswith("Trades: a. #")
    assert "2, of which 1 BAD. Trade b, end" in xl(
        "ZcrTrade", book(SWAP, SWAP | {"id": "b", "end": 5})
    )


def test_ranges_constants_and_python_give_one_handle(curves):
    constant = tuple(map(tuple, desk.rates(Decimal(3))))
    assert xl("ZcrCurves", com_date(TODAY), "usd-sofr", constant, FakeRange("")) == curves
    assert xl("ZcrCurves", 46097.0, [["USD-SOFR"]], desk.rates()) == curves == desk.curves()


def test_a_percent_format_is_the_cells_own_unit(curves):
    rows = desk.rates()
    rows[2][1] = 0.03
    mixed = xl("ZcrCurves", TODAY, "USD-SOFR", FakeRange(rows, formats={(2, 1): "0.00%"}))
    assert xl("ZcrDiscount", mixed, "3Y") == xl("ZcrDiscount", curves, "3Y")
    assert "cell Sheet1!B3" in xl("ZcrCurves", TODAY, "USD-SOFR", rows)


def test_one_format_for_a_whole_matrix_costs_one_look(curves):
    matrix = FakeRange(desk.vols(0.008), formats="0.00%")
    handle = xl("ZcrCalibrate", curves, matrix, "normal", "vol_unit=bp")
    assert xl("ZcrImpliedVol", handle, "2Y", "5Y") == pytest.approx(0.008, abs=1e-8)
    assert matrix.format_reads == 1


def test_a_message_has_the_sheets_address_and_passes_down_the_chain(curves):
    matrix = FakeRange(desk.vols(cells={("2Y", "5Y"): "#REF!"}), row=10, column=3, sheet="Market")
    handle = xl("ZcrCalibrate", curves, matrix, "normal")
    assert handle.startswith(
        f"{MARK}Vols 2Y x 5Y (cell Market!F12): the cell shows the error #REF!"
    )
    with pytest.raises(ZcrError, match=r"model \(cell Sheet1!A1\): Vols 2Y x 5Y"):
        xl("ZcrPrice", [[handle]], book(SWAP))


def test_a_quoted_european_has_bacheliers_price_and_vega_in_its_own_cell(model, annuity):
    trade = xl("ZcrTrade", [list(term) for term in EUROPEAN.items()])
    assert xl("ZcrPrice", model, trade) == pytest.approx(desk.bachelier_atm(annuity, 0.008, EXPIRY))
    grid = xl("ZcrVega", model, trade, "totals=yes")
    assert grid[0][1:] == [*desk.TENORS, "Total"]
    expected = np.zeros((4, 5))
    expected[2:, 3:] = desk.bachelier_atm(annuity, 1e-4, EXPIRY)
    assert numbers(grid) == pytest.approx(expected, abs=1e-3)


def test_the_column_of_prices_lines_up_with_the_rows(model):
    header, swap, bad, european = book(SWAP, SWAP | {"pay": "3"}, EUROPEAN)
    column = xl("ZcrPrice", model, [header, swap, [None], bad, european, [None]])
    assert column[:2] == [[xl("ZcrPrice", model, book(SWAP))], [""]]
    assert column[2][0].startswith(f"{MARK}Trade a, pay (cell Sheet1!E4)")
    assert column[3:] == [[xl("ZcrPrice", model, book(EUROPEAN))]]


def test_a_range_of_handles(model):
    made = [xl("ZcrTrade", book(trade)) for trade in (EUROPEAN, SWAP | {"end": None}, BERMUDAN)]
    column = xl("ZcrPrice", model, [[made[0]], [made[1]], [None], [made[2]]])
    assert [column[0], column[3]] == xl("ZcrPrice", model, book(EUROPEAN, BERMUDAN))
    assert "end (cell Sheet1!D2): it is blank" in column[1][0]
    beside = book(EUROPEAN | {"handle": made[0]})
    assert xl("ZcrPrice", model, beside) == column[0][0]


def test_risk_over_several_trades_is_their_sum(model):
    for name in ("ZcrVega", "ZcrHedge", "ZcrDelta"):
        parts = [numbers(xl(name, model, book(trade))) for trade in (EUROPEAN, BERMUDAN)]
        total = numbers(xl(name, model, book(EUROPEAN, BERMUDAN)))
        assert total == pytest.approx(sum(parts), abs=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    "call",
    [
        *(("ZcrVega",), ("ZcrHedge",), ("ZcrDelta",), ("ZcrCashflows",), ("ZcrExercise",)),
        *(("ZcrScenario", 10.0, 0.0), ("ZcrHedge", "show=risk")),
    ],
)
def test_a_table_says_which_trade_it_leaves_out(model, call):
    name, *more = call
    running = SWAP | {"id": "old", "start": date(2025, 9, 16)}
    rows, alone = (xl(name, model, t, *more) for t in (book(EUROPEAN, running), book(EUROPEAN)))
    assert rows[0][0].startswith("WITHOUT 1 of 2 trades")
    assert rows[1:-1] == alone[1:]
    assert rows[-1][0] == "LEFT OUT: old"
    assert "fixing" in rows[-1][-1]


def test_half_a_straddle_hedges_a_european(model):
    expected = np.zeros((3, 4))
    expected[2, 3] = -5e5
    assert numbers(xl("ZcrHedge", model, book(EUROPEAN))) == pytest.approx(expected, abs=1)


def test_a_hedge_in_buckets_shows_the_risk_left(model):
    trades, buckets = book(BERMUDAN), "buckets=1Yx5Y, 2Yx2Y"
    grid = xl("ZcrHedge", model, trades, buckets)
    assert np.argwhere(np.nan_to_num(numbers(grid))).tolist() == [[0, 2], [1, 1]]
    risk = {row[0]: row[2] for row in xl("ZcrHedge", model, trades, f"{buckets}; show=risk")}
    assert 0 < risk["risk_left"] < 1
    assert grid[0][0].startswith(f"{risk['risk_left']:.1%} of risk left")
    left = numbers(xl("ZcrHedge", model, trades, f"{buckets}; show=residual"))
    assert np.abs(left).sum() == pytest.approx(risk["gross_vega"])


def test_a_par_swaps_delta_is_its_annuity_in_its_own_bucket(model):
    *ladder, correlation = records(xl("ZcrDelta", model, book(SWAP)))
    per_bp = (xl("ZcrPrice", model, book(SWAP | {"pay": "2.99%"})), 0)
    expected = [per_bp[tenor != "5Y"] for tenor, _ in desk.rates()[1:]]
    assert [row["ois"] for row in ladder] == pytest.approx(expected, rel=1e-3, abs=1e-3)
    assert correlation["correlation"] == pytest.approx(0, abs=1e-6)


def test_the_correlation_sensitivity_is_that_of_a_recalibration(curves, model):
    spread = book(SWAP | {"pay": None, "receive": "max(CMS10Y - CMS2Y, 0)"})
    up, down = (
        xl("ZcrCalibrate", curves, desk.vols(), "normal", f"paths=2048; correlation={value}")
        for value in (0.86, 0.84)
    )
    bumped = (xl("ZcrPrice", up, spread) - xl("ZcrPrice", down, spread)) / 2
    assert xl("ZcrDelta", model, spread)[-1][-1] == pytest.approx(bumped, rel=0.03)


def test_vega_to_a_cap_quote_is_that_of_a_recalibration(curves):
    coupon = {"pay": None, "receive": "max(SOFR - 3%, 0)", "receive_frequency": "3M"}
    cap = book(SWAP | {"start": "1Y", "end": "2Y", **coupon})
    base, up, down = (
        xl("ZcrCalibrate", curves, desk.vols(), "normal", MISSING, [CAPS[0], ["3Y", vol]])
        for vol in (80, 80.1, 79.9)
    )
    grid = xl("ZcrVega", base, cap)
    assert (grid[0][-1], grid[-1][0]) == ("cap", "cap 3Y")
    bumped = (xl("ZcrPrice", up, cap) - xl("ZcrPrice", down, cap)) / 0.2
    assert grid[-1][-1] == pytest.approx(bumped, rel=0.03)


def test_a_scenario_is_the_price_on_the_moved_market(model):
    trade = book(EUROPEAN | {"pay": "3%"})
    runs = records(xl("ZcrScenario", model, trade, [[0], [50]], "0, 10"))
    assert [run["rate_shift"] for run in runs] == ["+0 bp", "+0 bp", "+50 bp", "+50 bp"]
    moved = desk.model(desk.vols(90), level=3.5)
    assert runs[3]["pv"] == pytest.approx(xl("ZcrPrice", moved, trade))
    (run,) = records(xl("ZcrScenario", model, trade, 0.0, [[None, "10Y"], ["5Y", 2]]))
    moved = desk.model(desk.vols(cells={("5Y", "10Y"): 82}))
    assert run["pv"] == pytest.approx(xl("ZcrPrice", moved, trade))


def test_explain_puts_a_vol_move_in_its_bucket(model, annuity):
    after = desk.model(desk.vols(cells={("5Y", "10Y"): 82}))
    change = desk.bachelier_atm(annuity, 2e-4, EXPIRY)
    first, _, total = records(xl("ZcrExplain", model, after, book(EUROPEAN, SWAP)))
    assert (first["vols"], total["change"]) == pytest.approx((change, change), rel=1e-5)
    grid = numbers(xl("ZcrExplain", model, after, book(EUROPEAN), "show=vols"))
    assert (grid[2, 3], grid.sum()) == pytest.approx((change, change), rel=1e-5)


def test_details_cashflows_and_exercise_agree_with_the_price(model):
    trade = book(BERMUDAN | {"option": "cancel", "desk": "London"})
    row, *_, note = records(xl("ZcrDetails", model, trade))
    assert row["pv"] == xl("ZcrPrice", model, trade)
    assert (note["id"], note["warnings"]) == ("Note", "Trades: not used: 'desk'.")
    for options in (MISSING, "show=periods"):
        flows = records(xl("ZcrCashflows", model, trade, options))
        assert sum(f["swap_pv"] + f["option_pv"] for f in flows) == pytest.approx(row["pv"])
    odds = records(xl("ZcrExercise", model, trade))
    assert [each["start"].year for each in odds] == [2027, 2028, 2029, 2030, 2031]
    assert 0.5 < odds[-1]["cumulative"] < 1


def test_views_of_the_model(curves, model):
    assert np.abs(numbers(xl("ZcrFit", model))).max() < 1e-4
    assert xl("ZcrFit", model, "show=misses") == ["expiry", "tenor", "error_bp"]
    flat = xl("ZcrCalibrate", curves, desk.vols(), "normal", "flat_sigma=0.01; factors=1")
    assert "NOT CALIBRATED" in flat
    assert numbers(xl("ZcrSurface", flat)) == pytest.approx(100)
    assert xl("ZcrSurface", flat, "times=6M; tenors=2Y, 5Y")[1] == pytest.approx([0.5, 100, 100])
    assert numbers(xl("ZcrCorrelation", flat)) == pytest.approx(np.ones((4, 4)))
    pair = numbers(xl("ZcrCorrelation", model, "expiry=1M; tenors=2Y, 10Y"))
    assert pair[0, 1] == pytest.approx(0.85, abs=0.02)


def test_rates_factors_and_vols(curves, model):
    assert xl("ZcrSwapRate", curves, "spot", "10 yr") == pytest.approx(0.03, abs=1e-12)
    assert xl("ZcrDiscount", curves, TODAY) == 1
    (first, blank), (second, _) = xl("ZcrDiscount", model, [["1Y", None], [46827, "3Y"]])
    assert (first, blank, second) == (
        pytest.approx(0.9705, abs=1e-4),
        "",
        pytest.approx(0.9418, abs=1e-4),
    )
    with pytest.raises(ZcrError, match=r"cell Sheet1!A2.*before the valuation date"):
        xl("ZcrDiscount", curves, [[TODAY], [date(2020, 1, 1)]])
    assert xl("ZcrImpliedVol", model, "1Y", "5Y") == pytest.approx(0.008, abs=1e-8)
    black = xl("ZcrImpliedVol", model, "1Y", "5Y", "vol_type=lognormal")
    assert black == pytest.approx(0.008 / 0.03, rel=0.01)


def test_info(curves, model):
    assert xl("ZcrInfo") == f"zcr-xl {zcr_xl.__version__}"
    assert dict(xl("ZcrInfo", curves))["rate_unit"] == "percent"
    about = dict(xl("ZcrInfo", model))
    assert [about[key] for key in ("exact", "factors", "paths", "vol_unit")] == [
        "yes",
        2,
        2048,
        "bp",
    ]
    assert dict(xl("ZcrInfo", xl("ZcrTrade", book(EUROPEAN))))["end"] == "10Y"


def test_convention():
    assert len(xl("ZcrConvention")) == 11
    assert dict(xl("ZcrConvention", "GBP-SONIA"))["fixed_daycount"] == "ACT/365F"
    handle = xl("ZcrCurves", TODAY, "USD-SOFR", desk.rates(), "spot_lag=0")
    assert dict(xl("ZcrConvention", handle))["spot_lag"] == 0
    assert desk.details(xl("ZcrCalibrate", handle, desk.vols(), "normal"), SWAP)["start"] == TODAY


def test_why(model):
    with pytest.raises(ZcrError):
        xl("ZcrVega", model, book(SWAP), "totls=yes")
    assert "Did you mean totals?" in xl("ZcrWhy")
    assert xl("ZcrWhy", [["#VALUE!"]]) == xl("ZcrWhy")
    assert xl("ZcrWhy", [[f"{MARK}Its own."]]) == "Its own."
    assert "no error" in xl("ZcrWhy", [[1.0]])
    xl("ZcrPrice", model, book(SWAP, SWAP | {"id": "b", "end": None}))
    assert xl("ZcrWhy").startswith("Trade b, end")


def test_one_range_of_settings_serves_every_function():
    stated = {"valuation_date": TODAY, "convention": "USD-SOFR", "vol_type": "normal"}
    stated |= {"rate_unit": "percent", "vol_unit": "auto", "factors": 2, "phi": None, "spot_lag": 1}
    options = [["setting", "value"], *map(list, stated.items()), ["buckets", "1Yx5Y"]]
    curves = xl("ZcrCurves", TODAY, "USD-SOFR", desk.rates(), options)
    model = xl("ZcrCalibrate", curves, desk.vols(), "normal", options)
    assert model == xl("ZcrCalibrate", curves, desk.vols(), "normal")
    for name in ("ZcrPrice", "ZcrVega", "ZcrHedge", "ZcrDetails"):
        assert xl(name, model, book(EUROPEAN), options) == xl(name, model, book(EUROPEAN))
    assert "risk left" not in xl("ZcrHedge", model, book(EUROPEAN), "buckets=all")[0][0]
    assert "the options say 2026-03-16" in xl(
        "ZcrCurves", 46098.0, "USD-SOFR", desk.rates(), options
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("factors=1", "built with 2. Give it to ZcrCalibrate"),
        ("engine=grid", "ZcrCalibrate"),
        ("vol_unit=percent", "ZcrCalibrate"),
        ("valuation_date=2026-03-17", "ZcrCurves"),
        ("spot_lag=0", "ZcrCurves"),
        ("totals=yes", "not known"),
    ],
)
def test_an_option_that_cannot_act_here_is_refused(model, options, message):
    with pytest.raises(ZcrError, match=message):
        xl("ZcrPrice", model, book(SWAP), options)


def test_a_handle_of_the_wrong_kind(curves):
    with pytest.raises(ZcrError, match=r"from ZcrCurves\. Give the cell that holds ZcrCalibrate"):
        xl("ZcrFit", curves)


def test_solve_gives_the_par_rate_and_says_why_where_there_is_none(curves, model):
    quote = desk.SWAP | {"pay": "?"}
    par = xl("ZcrSwapRate", curves, "spot", "5Y")
    assert xl("ZcrSolve", model, book(quote)) == pytest.approx(par, abs=1e-12)
    (dearer,), (failed,) = xl("ZcrSolve", model, book(quote, desk.SWAP), "-10bp")
    assert dearer > par
    assert "it has no ? to solve for" in failed
    with pytest.raises(ZcrError, match="no value of \\? from -25% to 50% takes the PV across -1"):
        xl("ZcrSolve", model, book(EUROPEAN | {"pay": "?"}), -1.0)


def test_greeks_of_an_atm_european_are_bacheliers(model, annuity):
    (row,) = records(xl("ZcrGreeks", model, book(EUROPEAN)))
    assert row["vega"] == pytest.approx(desk.bachelier_atm(annuity, 1e-4, date(2031, 3, 17)))
    assert row["gamma"] > 0 > row["theta"]


def test_the_hedge_can_be_listed_in_so_many_points(model):
    rows = records(xl("ZcrHedge", model, book(BERMUDAN), "buckets=2; show=trades"))
    assert [row["side"] for row in rows if "straddle" in row["trade"]] == ["sell", "sell"]
    assert "receive fixed" in [row["side"] for row in rows]
    with pytest.raises(ZcrError, match="Give a number such as 6"):
        xl("ZcrHedge", model, book(BERMUDAN), "buckets=0")


def test_details_can_show_the_full_terms(model):
    terms = {
        r["term"]: r["value"]
        for r in records(xl("ZcrDetails", model, book(BERMUDAN), "show=terms"))
    }
    assert (terms["pay_daycount"], terms["notice"]) == ("ACT/360", "2 business days")
