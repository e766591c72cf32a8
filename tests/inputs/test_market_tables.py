"""Rates, Vols, Caps and Fixings: forgiven where the meaning is clear, refused where it is not."""

from datetime import date

import pandas as pd
import pytest

from tests.support.tables import table
from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cell_block import SourceRange
from zcr_xl.inputs.cells.cells import Percent
from zcr_xl.inputs.fixings.table import read_fixings
from zcr_xl.inputs.rates.table import read_rates
from zcr_xl.inputs.vols.caps import read_caps
from zcr_xl.inputs.vols.matrix import read_vols
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.quotes import Fixing, VolType

LIBOR, NORMAL, BLACK = CONVENTIONS["USD-LIBOR-3M"], VolType("normal"), VolType("lognormal")
RATES = [["tenor", "swap", "ois"], ["3M", 1.5, None], ["2Y", 2.0, 1.8], ["10Y", 2.5, 2.3]]
SWAPS = {"swap 3M": 0.015, "swap 2Y": 0.02, "swap 10Y": 0.025}
BOTH = SWAPS | {"ois 2Y": 0.018, "ois 10Y": 0.023}
VOLS = [[None, "2Y", "10Y"], ["6M", 80, 90], ["5Y", 85, None]]
MATRIX = {"6M x 2Y": 0.008, "6M x 10Y": 0.009, "5Y x 2Y": 0.0085}
TABLE_1 = [
    ["LIBOR", 2.0, 2.5],
    ["OIS", 1.8, 2.3],
    ["Vol", "2Y", "10Y"],
    ["6M", 80, 90],
    ["5Y", 85, None],
    ["7Y", None, None],
]


def rates(cells, unit="auto", notes=None):
    found = read_rates(cells, LIBOR, unit, [] if notes is None else notes)
    return {f"{quote.curve} {quote.label.tenor}": quote.rate for quote in found.quotes}


def vols(cells, vol_type=NORMAL, unit="auto", notes=None):
    matrix = read_vols(cells, vol_type, unit, [] if notes is None else notes).matrix
    rows, columns = matrix.expiries, matrix.tenors
    return {f"{rows[i].tenor} x {columns[j].tenor}": vol for i, j, vol in matrix.quoted}


@pytest.mark.parametrize(
    "cells",
    [
        RATES,
        list(zip(*RATES, strict=True)),
        [row[::-1] for row in RATES],
        [["USD rates", "1Y"], [], RATES[0], RATES[3], [], *RATES[1:], RATES[0], ["Source: us"]],
        [[None, *row, None, "How to: type rates here"] for row in RATES],
        table(" Term |USD LIBOR 3M (%)|SOFR swap") + RATES[1:],
        table("tenor|swap|ois / 3M|150bp|- / 2Y|2,0|1.8% / 120M|2.5|2.3"),
        table("tenor|swap||tenor|ois / 3M|1.5||2Y|1.8 / 2Y|2||10Y|2.3 / 10Y|2.5"),
        table("tenor|swap bid|swap ask|ois (bp) / 3M|1.4|1.6| / 2Y|1.9|2.1|180 / 10Y|2.5|2.5|230"),
        table(
            "curve|tenor|rate / swap|3M|1.5 / ois|2Y|1.8 / swap|2Y|2 / ois|10Y|2.3 / swap|10Y|2.5"
        ),
        pd.DataFrame(RATES[1:], columns=RATES[0]),
        pd.DataFrame(RATES[1:], columns=RATES[0]).set_index("tenor"),
    ],
)
def test_layouts_of_two_curves(cells):
    assert rates(cells) == BOTH


@pytest.mark.parametrize(
    "text",
    [
        "3M|1.5 / 2Y|2 / 10Y|2.5",
        "3M|2Y|10Y / 1.5|2|2.5",
        "Rates / |3M|1.5 / |2Y|2 / |10Y|2.5",
        "ticker|tenor|maturity|PX_LAST|chg / a|3M|2026-06-01|1.5|9 / b|2Y||2|#N/A / c|10Y||2.5|1",
        "tenor|bid|ask|mid / 3M|1|1|1.5 / 2Y|1|1|2 / 10Y|1|1|2.5",
        "index|tenor|rate / 3M|3M|1.5 / 3M|2Y|2 / 3M|10Y|2.5",
    ],
)
def test_layouts_of_one_curve(text):
    assert rates(table(text)) == SWAPS


def test_the_papers_table_1_holds_both_rates_and_vols():
    assert rates(TABLE_1) == {key: rate for key, rate in BOTH.items() if key != "swap 3M"}
    assert vols(TABLE_1) == MATRIX


def test_an_unnamed_curve_is_the_conventions_own():
    found = read_rates(table("ON|4.3 / 2Y|4"), CONVENTIONS["USD-SOFR"], "auto", [])
    assert [quote.name for quote in found.quotes] == ["ois ON", "ois 2Y"]


def test_what_is_inferred_or_passed_over_is_reported():
    notes = []
    rates(table("tenor|bid|ask|dv01 / 2Y|1.9|2.1|7 / 5Y|n/a|n/a|9"), notes=notes)
    assert len(notes) == 4
    for words in ("mid of bid and ask", "'dv01' is not used", "'n/a'", "as percent"):
        assert words in " ".join(notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tenor|swap / 2Y|2 / 24M|2.1", r"swap 24M \(cell B3\): 2.1 repeats swap 2Y.*cell B2"),
        ("tenor|swap / 2X|2 / 5Y|2", r"cell A2\): '2X' is not a tenor"),
        ("tenor|swap / |2 / 5Y|2", r"cell A2\): it is blank"),
        ("tenor|swap / 2Y|#N/A / 5Y|2", r"swap 2Y \(cell B2\).*#N/A"),
        ("tenor|2Y|5Y / swap|2|#REF!", r"swap 5Y \(cell C2\).*#REF!"),
        ("tenor|swap|#REF! / 2Y|2|1.8", r"cell C1\).*#REF!"),
        ("tenor|forward rate / 2Y|2", "'forward rate' is not a known name.*tenor and rate"),
        ("tenor|swap|osi / 2Y|2|1.8", "'osi' is not a known name"),
        ("tenor|swap / 2Y|2|1.8", "numbers but no header"),
        ("2Y|2|1.8 / 5Y|2|1.8", "2 columns of numbers and no header"),
        ("tenor|LIBOR3M|swap / 2Y|2|2.1", "may each be the rate"),
        ("tenor|rate|ois / 2Y|2|1.8", "beside an ois column"),
        ("tenor|swap / 2Y|2 / tenor|ois / 5Y|2", "second header"),
        ("tenor|bid / 2Y|2", "only one side"),
        ("tenor|bid|ask / 2Y|2|2.1 / 5Y|2|", r"5Y \(cell B3\): a mid needs both"),
        ("tenor|swap / 2Y|2 / 5Y|0.022 / 10Y|2.5", r"cell B3\): 0.022 reads as 0.0220%"),
        ("1Y|0.02 / 2Y|0.02 / 5Y|2.2 / 10Y|0.025 / 30Y|0.025", "one unit for the whole table"),
        ("tenor|swap|ois / 2Y|2|0.018 / 5Y|2.2|0.02", "one unit for the whole table"),
        ("tenor|swap / 2Y|0.1 / 5Y|0.2", "decimal or in percent. Set rate_unit"),
        ("tenor|swap / 2Y|15 / 5Y|20", "percent or in bp. Set rate_unit"),
        ("tenor|swap / 2Y|-0.06 / 5Y|0.05", "unusual in any unit"),
        ("tenor|swap / 2Y| / 5Y|", "no rates|0 are quoted"),
    ],
)
def test_refused_rates(text, message):
    with pytest.raises(ZcrError, match=message):
        rates(table(text))


@pytest.mark.parametrize(
    ("written", "unit", "rate"),
    [
        *((4.3, "auto", 0.043), (0.043, "auto", 0.043), (430, "auto", 0.043)),
        *((-0.4, "auto", -0.004), (0.0002, "auto", 0.0002), (0, "auto", 0.0)),
        *((0.2, "percent", 0.002), (Percent(0.043), "percent", 0.043), ("0.05%", "bp", 0.0005)),
    ],
)
def test_rate_units(written, unit, rate):
    assert rates([["2Y", written], ["5Y", written]], unit) == {"swap 2Y": rate, "swap 5Y": rate}


@pytest.mark.parametrize(("written", "unit"), [(4.3, "decimal"), (0.043, "percent"), (4.3, "bp")])
def test_a_stated_unit_that_gives_an_absurd_level_is_refused(written, unit):
    with pytest.raises(ZcrError, match="rate_unit"):
        rates([["2Y", written], ["5Y", written]], unit)


def test_a_curve_may_pass_through_zero():
    assert rates(table("2Y|-0.5 / 5Y|0.005 / 30Y|1.5"), "percent")["swap 5Y"] == 0.00005


def test_addresses_are_those_of_the_sheet():
    area = SourceRange([["tenor", "swap"], ["2Y", "x"]], top=10, left=26, sheet="Market")
    with pytest.raises(ZcrError, match=r"Rates swap 2Y \(cell Market!AA11\)"):
        rates(area)


@pytest.mark.parametrize(
    "cells",
    [
        VOLS,
        [row[::-1] for row in VOLS],
        [["Vols", "10Y"], [], ["1Y", *VOLS[0][1:]], VOLS[2], [], *VOLS[1:], ["Source: us"]],
        [[None, row[0], None, *row[1:], None, "A remark"] for row in VOLS],
        table("|x|2Y|10Y|Average / 1|6M|80|90|85 / 2|5Y|85||85"),
        table("x|2Y|10Y / 6M|0.8%|90bp / 5Y|85,0|N/A"),
        pd.DataFrame([[80, 90], [85, None]], index=["6M", "5Y"], columns=["2Y", "10Y"]),
    ],
)
def test_layouts_of_vols(cells):
    assert vols(cells) == MATRIX


def test_labels_keep_their_order_and_spelling():
    matrix = read_vols(table("x|10 Yr|24m / 5y|80|81 / 6 Mo|82|"), NORMAL, "auto", []).matrix
    assert [str(label) for label in matrix.expiries + matrix.tenors] == [
        "5y",
        "6 Mo",
        "10 Yr",
        "24m",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x|2Y|10X / 1Y|80|80", r"cell C1\): '10X' is not a tenor"),
        ("x|2Y|10 / 1Y|80|80", r"cell C1\): '10' is not a tenor"),
        ("x|2Y||10Y / 1Y|80|80|80", r"cell C1\).*no tenor"),
        ("x|2Y|5Y / 1X|80|80 / 2Y|80|80", r"cell A2\): '1X' is not a tenor"),
        ("x|2Y|5Y / 1Y|80|0", r"1Y x 5Y \(cell C2\): the vol is 0"),
        ("x|2Y|24M / 1Y|80|81", "repeats 1Y x 2Y"),
        ("x|2Y|5Y||x|2Y|5Y / 1Y|80|80||1Y|1|1", "second matrix"),
        ("x|2Y|5Y / 1Y|80|80 / y|7Y|9Y / 2Y|70|70", "second matrix"),
        ("x|3M|6M|1Y / 2Y|80|80|80", "transposed"),
        ("1Y|80|80 / x|2Y|5Y / 2Y|80|80", "above its header"),
        ("80|80 / 80|80", "no matrix"),
        ("x|2Y / 1Y|6", "unusual in any unit"),
        ("x|2Y / 1Y|20%", "2,000 bp, which is absurd"),
    ],
)
def test_refused_vols(text, message):
    with pytest.raises(ZcrError, match=message):
        vols(table(text))


def test_lognormal_units():
    for written in (30, 0.3, "30%", Percent(0.3)):
        assert vols([[None, "2Y"], ["1Y", written]], BLACK) == {"1Y x 2Y": 0.3}
    with pytest.raises(ZcrError, match=r"decimal or in percent\. Set vol_unit"):
        vols([[None, "2Y"], ["1Y", 3]], BLACK)
    with pytest.raises(ZcrError, match="Check vol_type"):
        vols([[None, "2Y"], ["1Y", 0.008]], BLACK)


def test_limits():
    many = [[f"{months}M", 2.0] for months in range(1, limits.RATE_QUOTES + 2)]
    with pytest.raises(ZcrError, match=str(limits.RATE_QUOTES)):
        rates(many)
    with pytest.raises(ZcrError, match=f"limit is {limits.VOL_LABELS}"):
        vols([[None, "2Y"], *([label, 80] for label, _ in many)])


def test_an_endless_table_is_refused_without_being_read_to_its_end():
    with pytest.raises(ZcrError, match="past the limit"):
        rates(SourceRange(iter(lambda: ["2Y", 2.0], None)))


def caps(cells):
    found = read_caps(cells, NORMAL, "auto", "auto", "percent", [])
    return [(str(cap.maturity), cap.vol, cap.strike) for cap in found]


def test_caps():
    cells = table("Caps / Strike|Maturity|Vol (bp) / ATM|2Y|70 / 0.2|2Y|75 / |5Y| / |10Y|0.9%")
    assert caps(cells) == [("2Y", 0.007, None), ("2Y", 0.0075, 0.002), ("10Y", 0.009, None)]
    assert caps(table("2Y|70")) == [("2Y", 0.007, None)]
    for text, message in {
        "maturity|vol|strik / 2Y|70|3": "Did you mean strike",
        "maturity|vol / 2Y|70 / 2Y|71": "repeats",
        "maturity|vol|strike / 2Y|70|#N/A": r"2Y strike \(cell C2\)",
        "2Y|70|3": "no header row",
    }.items():
        with pytest.raises(ZcrError, match=message):
            caps(table(text))


def fixings(cells, curve_unit="percent", notes=None):
    return read_fixings(cells, LIBOR, "auto", curve_unit, [] if notes is None else notes)


@pytest.mark.parametrize("text", ["", "Optional / Paste here", "Hint / index|date|rate"])
def test_optional_tables_may_be_empty(text):
    assert fixings(table(text)) == ()
    assert caps(table(text.replace("index|date|rate", "maturity|vol"))) == []


def test_fixings():
    notes = []
    text = "Date|Index|Fixing / 16/03/2026|USD-LIBOR-3M|4.3 / 03/04/2026|3m libor|4.4 / Source|us"
    assert fixings(table(text), notes=notes) == (
        Fixing("LIBOR3M", date(2026, 3, 16), 0.043),
        Fixing("LIBOR3M", date(2026, 4, 3), 0.044),
    )
    assert "day first, as cell A2 shows" in notes[0]


def test_fixings_near_zero_are_never_taken_for_decimals_beside_a_curve_in_percent():
    cells = [["index", "date", "rate"], ["SOFR", date(2021, 6, 1), 0.05]]
    assert fixings(cells, "decimal")[0].rate == 0.05
    with pytest.raises(ZcrError, match="may be in decimal, or in percent as Rates is"):
        fixings(cells)
    assert fixings([["index", "date", "rate (%)"], cells[1]])[0].rate == 0.0005


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["SOFR", "03/04/2026", 4]], "ambiguous"),
        ([["SOFR", date(2026, 3, 4), 4], ["SOFR", "16/04/2026", 4]], "swapped day and month"),
        ([["SOFR", 46097, 4], ["sofr", "2026-03-16", 5]], "repeats SOFR 2026-03-16"),
        ([["SOFR", 46097, 4.3], ["SOFR", 46098, 0.043]], r"cell C3\): 0.043 reads as 0.0430%"),
        ([["SOFR", 46097, "#N/A"]], r"SOFR 2026-03-16 \(cell C2\)"),
        ([[None, 46097, 4]], r"index \(cell A2\): it is blank"),
    ],
)
def test_refused_fixings(rows, message):
    with pytest.raises(ZcrError, match=message):
        fixings([["index", "date", "rate"], *rows])
