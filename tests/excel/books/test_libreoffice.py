"""The shipped workbooks, recalculated in LibreOffice by the VBA that `build-addin` puts in them."""

import pytest
from openpyxl.utils import range_boundaries

import zcr_xl
from benchmarks.measured import assess
from tests.support.excel import libreoffice
from tests.support.excel.libreoffice import VALUE_ERROR, LibreOffice, require_libreoffice
from tests.support.excel.workbook_cells import STALE, differences, filled, formulas, opened
from zcr_xl.book.batch import solve_book
from zcr_xl.excel.books.blank import blank_book
from zcr_xl.excel.setup.addin import build, shipped
from zcr_xl.inputs.book import read_book
from zcr_xl.inputs.trades.table import read_trades
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.swaps import swap_rate
from zcr_xl.market.tenor import Tenor
from zcr_xl.measures.cashflows import period_table
from zcr_xl.measures.details import FIGURES
from zcr_xl.measures.solve import solved_table
from zcr_xl.model.implied import implied_vol
from zcr_xl.outputs import model_tables
from zcr_xl.outputs.frames import frame
from zcr_xl.outputs.reports.analysis import calibrate_book

pytestmark = pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
TENORS = ["1Y", "2Y", "5Y", "10Y", "20Y", "30Y"]


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    require_libreoffice()
    office = LibreOffice(tmp_path_factory.mktemp("office"))
    yield office
    office.close()


def load(office, example, folder):
    path = folder / f"{example.stem}.xlsm"
    path.write_bytes(build.self_contained(example))
    office.open(path)


def cells_of(table):
    body = table.astype(object).where(table.notna(), None).values.tolist()
    header = [table.attrs.get("unit", table.index.name), *table.columns]
    return [header, *([label, *row] for label, row in zip(table.index, body, strict=True))]


def api_values(path):
    """What the Python API gives for each formula that calls a function for numbers."""
    pricer, book = zcr_xl.load(path), read_book(path)
    model, deal = calibrate_book(book), book.trades[0].id
    tables = {
        'ZcrVega(Model,Trades,"totals=yes")': pricer.vega(totals=True),
        "ZcrDetails(Model,Trades)": pricer.details(),
        'ZcrHedge(Model,Trades,"show=risk")': pricer.hedge_risk(),
        'ZcrHedge(Model,Trades,"totals=yes")': pricer.hedge(),
        'ZcrVega(Model,Deal,"totals=yes")': pricer.vega(deal, totals=True),
        "ZcrCashflows(Model,Deal)": pricer.cashflows(deal),
        'ZcrCashflows(Model,Deal,"show=periods")': frame(
            period_table(assess(model, book.trades[0]).cashflows)
        ),
        "ZcrExercise(Model,Deal)": pricer.exercises(deal),
        "ZcrSurface(": frame(
            model_tables.surface(model, [0, 1, 2, 3, 5, 7, 10], [1, 2, 5, 10, 20, 30])
        ),
        "ZcrCorrelation(": pricer.correlation("1Y", TENORS),
        "ZcrFit(Model)": pricer.fit(),
        'ZcrDetails(Model,Trades,"show=figures")': pricer.details()[
            ["adjustment", *FIGURES, "description", "error"]
        ],
        'ZcrHedge(Model,Trades,"show=trades")': pricer.hedge_trades(),
        'ZcrHedge(Model,Trades,"show=points")': pricer.hedge_points(),
    }
    if path == shipped.TERM_SHEETS:
        deals = read_trades(list(opened(path.read_bytes())["TermSheets"].values)).trades
        tables["ZcrSolve("] = frame(solved_table(solve_book(model, deals, 0.0)))
    if path == shipped.SOFR_DESK:
        tables["ZcrGreeks("] = pricer.greeks(deal)
        tables["ZcrSmileRisk("] = pricer.smile_risk(totals=True)
        tables["ZcrSmile("] = pricer.smile("5Y", "10Y")
        tables["ZcrDelta("] = pricer.delta(deal, totals=True)
        tables["ZcrScenario("] = pricer.scenarios(deal)
        tables["ZcrExplain("] = previous_market(path).explain(pricer, deal)[:1]
    values = {text: cells_of(table) for text, table in tables.items()}
    prices = pricer.prices()["pv"]
    values |= {"ZcrPrice(Model,Trades)": [[prices.sum()]], "ZcrPrice(Model,Deal)": [[prices[deal]]]}
    curves = model.curves
    for column, tenor in zip("BCDEFG", map(Tenor.of, TENORS), strict=True):
        day = curves.convention.expiry(curves.today, tenor)
        values[f'ZcrSwapRate(Model,"spot",{column}'] = [[swap_rate(curves, None, tenor)]]
        values[f"ZcrDiscount(Model,{column}"] = [[curves.discount(day)]]
        vol = implied_vol(model, Tenor.of("18M"), tenor)
        values[f'ZcrImpliedVol(Model,"18M",{column}'] = [[vol]]
    return values


def previous_market(path):
    book = opened(path.read_bytes())
    rows = list(book["Previous"].values)
    return zcr_xl.from_tables(
        [row[:2] for row in rows[5:]],
        [row[4:] for row in rows[5:]],
        list(book["Trades"].values),
        fixings=list(book["Fixings"].values),
        smile=list(book["Smile"].values),
        correlations=list(book["Correlations"].values),
        smile_parameters=", ".join(map(str, read_book(path).settings.smile_parameters)),
        valuation_date=rows[3][1],
        convention="USD-SOFR",
        vol_type="normal",
    )


@pytest.mark.parametrize("example", shipped.EXAMPLES, ids=lambda path: path.stem)
@pytest.mark.slow
def test_every_formula_recalculates_to_the_apis_value(office, example, tmp_path):
    load(office, example, tmp_path)
    expected, cached = api_values(example), opened(example.read_bytes(), values=True)
    unused = set(expected)
    for sheet in opened(example.read_bytes()):
        rows = office.read(sheet.title)
        assert differences(filled(rows), filled(cached[sheet.title].values), 1e-5) == [], STALE
        for text, cells in formulas(sheet).values():
            key = next((key for key in expected if key in text), None)
            if key is None:  # a handle, a message or a look-up, checked against the cache above
                assert not text.startswith("=Zcr") or text[4:].startswith(
                    ("Curves", "Calibrate", "Trade", "Why", "Info")
                )
                continue
            left, top, _, _ = range_boundaries(cells)
            wanted = expected[key]
            found = [row[left - 1 :][: len(wanted[0])] for row in rows[top - 1 :][: len(wanted)]]
            assert differences(numbers(found), numbers(wanted), 1e-9) == [], text
            unused.discard(key)
    assert not unused
    printed = " ".join(office.printed().split())
    assert "###" not in printed
    assert all(sheet["A2"].value in printed for sheet in cached)


def numbers(rows):
    return {place: cell for place, cell in filled(rows).items() if not isinstance(cell, str)}


@pytest.fixture
def desk(office, tmp_path_factory):
    """The desk book with its slow sheets paused."""
    load(office, shipped.SOFR_DESK, tmp_path_factory.mktemp("desk"))
    office.enter("Risk", "B5", "no")
    office.called.clear()
    return office


def test_a_changed_vol_changes_the_price_and_the_grid(desk):
    """The 5Y x 10Y receiver moves by its own vega, as the sheet showed it before the change."""
    grid, trade = desk.read("Vega"), desk.read("Prices")[9]
    assert (trade[0], desk.read("Vols")[9][::6]) == ("5Yx10Y receiver", ["5Y", 81.0])
    desk.enter("Vols", "G10", "82")
    assert desk.read("Prices")[9][1] - trade[1] == pytest.approx(trade[9], rel=0.02)
    assert differences(numbers(desk.read("Vega")), numbers(grid), 1e-5)
    assert "ZcrCalibrate" in desk.called
    assert not {"ZcrCurves", "ZcrDelta", "ZcrScenario", "ZcrExplain"} & set(desk.called)


@pytest.mark.slow
def test_another_deal_is_read_as_the_book_reads_it(desk):
    """Also when a column goes by another of its names, and so could be missed."""
    sold = desk.read("Prices")[8]
    desk.enter("Trades", "J4", "Holder")
    desk.enter("Deal", "B6", sold[0])
    assert desk.read("Deal")[6][:2] == ["PV", pytest.approx(sold[1])]
    assert sold[1] < 0


@pytest.mark.slow
def test_a_new_book_comes_alive_as_it_is_filled_in(office, tmp_path):
    """Its arrays cannot grow in LibreOffice, so this reads a formula that gives one number."""
    blank = tmp_path / "blank.xlsx"
    blank.write_bytes(blank_book(CONVENTIONS["USD-SOFR"]))
    load(office, blank, tmp_path)
    assert "valuation_date" in office.read("Start")[12][1]
    for sheet, cells in {
        "Rates": {"B7": "3.5", "B12": "3.8"},
        "Vols": {"B7": "80", "E7": "82"},
        "Trades": {"A5": "par", "B5": "10m", "C5": "spot", "D5": "10Y", "E5": "3.7%", "F5": "SOFR"},
        "Settings": {"B7": "normal", "B5": "=DATE(2026;3;17)"},
    }.items():
        for address, text in cells.items():
            office.enter(sheet, address, text)
    annuity = sum(365 / 360 / 1.038**year for year in range(1, 11))
    assert office.read("Prices")[4][1] == pytest.approx(10e6 * 0.001 * annuity, rel=0.01)


@pytest.mark.slow
def test_an_error_in_the_matrix_gives_an_error_and_its_message(desk):
    desk.enter("Vols", "G10", "=NA()")
    status, vega = desk.read("Start")[12][1], desk.read("Vega")
    assert vega[5][0] == VALUE_ERROR
    assert not numbers(vega) | numbers(desk.read("Prices"))
    desk.enter("Start", "D1", "=ZcrWhy()")
    for message in (status, desk.read("Start")[0][3]):
        assert "#N/A" in message
        assert "G10" in message


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail), ("", pytest.skip)])
def test_without_libreoffice_these_skip_except_in_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    monkeypatch.setattr(libreoffice.shutil, "which", lambda _: None)
    with pytest.raises(outcome.Exception, match="libreoffice-calc"):
        require_libreoffice()
