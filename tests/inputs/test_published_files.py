"""Fixings, vols and caps in their publishers' layouts. All numbers are illustrative."""

from datetime import date, timedelta

import pytest

from tests.support.tables import TODAY, read, table
from zcr_xl.errors import ZcrError

NEW_YORK_FED = "Effective Date|Rate Type|Rate (%)|1st Percentile (%)|Volume ($Billions)|SOFR Index"
ECB_TITLE = "Euro short-term rate - Volume-weighted trimmed mean rate (EST.B.EU000A2X2A25.WT)"
ECB_VOLUME = "Euro short-term rate - Total volume (EST.B.EU000A2X2A25.TT)"
ENGLAND_TITLE = "Daily Sterling overnight index average (SONIA) rate      [a] [b]      IUDSOIA"
FIXINGS = {
    "USD-SOFR": [
        f"{NEW_YORK_FED} / 03/12/2026|EFFR|3.9|3|90| / 03/12/2026|SOFR|3.66|3|3100| / "
        "03/12/2026|SOFRAI||||1.2 / 03/11/2026|SOFR|3.65|3|3000|",
        "observation_date|SOFR / 2026-03-10| / 2026-03-11|3.65 / 2026-03-12|3.66",
        "DATE|SOFR30DAYAVG|SOFR|SOFR99|SOFRINDEX / 2026-03-10|3.6|.|.|1.2 / "
        "2026-03-11|3.6|3.65|3.8|1.2 / 2026-03-12|3.6|3.66|3.8|1.2",
        "FRED Graph Observations / SOFR|Secured Overnight Financing Rate, Percent, Daily / "
        "observation_date|SOFR / 46092|3.65 / 46093|3.66",
        "Security|SOFRRATE Index / Start Date|2026-03-11 / Period|D / Date|PX_LAST / "
        "2026-03-12|3.66 / 2026-03-11|3.65",
        "US0003M Index||||SOFRRATE Index / Date|PX_LAST|||Date|PX_LAST / "
        "2020-03-11|1|||2026-03-11|3.65 / ||||2026-03-12|3.66",
        "Reference|Date|Value / USD-SOFR|2026-03-11|0.0365 / USD-SOFR|2026-03-12|0.0366",
        "# fixings / 20260311 USD-SOFR 0.0365 / 20260312  USD-SOFR  0.0366",
        "date;index;rate / 2026-03-11;SOFR;3,65 / 2026-03-12;SOFR;3,66",
        "2026-03-11|SOFR|3.65 / 2026-03-12|SOFR|3.66",
        "DATE|BENCHMARK NAME|RATE (PERCENT)|1ST (PERCENT) / 2026-03-11|SOFR|3.65|3 / "
        "2026-03-12|SOFR|3.66|3",
        "Reference date|Publication date|SOFR / 2026-03-11|2026-03-12|3.65 / "
        "2026-03-12|2026-03-13|3.66",
        "When|What|How much / 2026-03-11|SOFR|3.65 / 2026-03-12|SOFR|3.66",
        "date|2026-03-11|2026-03-12 / SOFR (%)|3.65|3.66",
    ],
    "GBP-SONIA": [
        f"Date|{ENGLAND_TITLE} / 12 Mar 26|3.66 / 11 Mar 26|3.65",
        "DATE|IUDBEDR|IUDSOIA / 11 Mar 2026|3.75|3.65 / 12 Mar 2026|3.75|3.66",
        "SERIES|DESCRIPTION / IUDSOIA|Daily SONIA rate / DATE|SERIES|VALUE / "
        "11 Mar 2026|IUDSOIA|3.65 / 12 Mar 2026|IUDSOIA|3.66",
    ],
    "EUR-ESTR": [
        f"DATE|TIME PERIOD|{ECB_VOLUME}|{ECB_TITLE} / 2026-03-11|11 Mar 2026|46000|3.65 / "
        "2026-03-12|12 Mar 2026|47000|3.66",
        "KEY|FREQ|TIME_PERIOD|OBS_VALUE|OBS_STATUS|TITLE|UNIT_MULT / "
        "EST.B.EU000A2X2A25.WT|B|2026-03-11|3.65|A|Euro short-term rate|0 / "
        "EST.B.EU000A2X2A25.R25|B|2026-03-11|3.6|A|Euro short-term rate|0 / "
        "EST.B.EU000A2X2A25.WT|B|2026-03-12|3.66|A|Euro short-term rate|0",
        "Data Source in SDW / |EST.B.EU000A2X2A25.WT / Period\\Unit:|[Percent] / "
        "2026-03-12|3.66 / 2026-03-11|3.65",
        "observation_date|ECBESTRVOLWGTTRMDMNRT / 2026-03-11|3.65 / 2026-03-12|3.66",
        "index|date|rate / \u20acSTR|2026-03-11|3.65 / EUR-ESTER|2026-03-12|3.66",
    ],
}


@pytest.mark.parametrize(
    ("convention", "text"), [(name, text) for name, texts in FIXINGS.items() for text in texts]
)
def test_layouts_of_fixings(convention, text):
    found = [(f.index, f.day.day, f.rate) for f in read(convention, fixings=text).fixings]
    assert found == [(convention[4:], 11, 0.0365), (convention[4:], 12, 0.0366)]


@pytest.mark.parametrize(
    "text",
    [
        "Date|Euribor 1 week|Euribor 3 months|EUR012M Index / 2026-03-11|3.1|3.2|3.3",
        "index|tenor|date|rate / EURIBOR|1W|2026-03-11|3.1 / EUR-EURIBOR|3M|2026-03-11|3.2 / "
        "Euribor|1Y|2026-03-11|3.3",
    ],
)
def test_tenors_of_a_term_index(text):
    found = {f.index: f.rate for f in read("EUR-EURIBOR-6M", fixings=text).fixings}
    assert found == {"EURIBOR1W": 0.031, "EURIBOR3M": 0.032, "EURIBOR12M": 0.033}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("fixings", "date|rate / 2026-03-11|3.65", "'rate' names no index"),
        ("fixings", "DATE|SOFR30DAYAVG / 2026-03-11|3.65", "'SOFR30DAYAVG' names no index"),
        ("fixings", "SOFR / Date|SOFR Index / 2026-03-11|1.2", "names no index"),
        ("fixings", "Date|30-Day Average SOFR / 2026-03-11|3.6", "names no index"),
        ("fixings", "SOFR|3.65 / SOFR|3.66", "cannot be read"),
        ("fixings", "date|SOFR / 2026-Q1|3.65", "cannot be read"),
        ("fixings", '{"2026-03-11": 3.65, "2026-03-12": 3.66}', "cannot be read"),
        ("fixings", "key|date|value / EST.B.X25.TT|2026-03-11|46000", "is not an index"),
        ("fixings", "DATE|SOFR / 03/11/2026|3.65", "ambiguous"),
        ("fixings", "DATE|SOFR / 2026-03-11|$3.65 / 2026-03-12|$3.66", "cannot be read"),
        ("fixings", "index|date|rate / SOFT|2026-03-11|3.65", "'SOFT' is not an index"),
        ("caps", "Tenor|ATM|2%|4% / 2X|84|90|86 / 3Y|84|90|86", "'2X' is not a tenor"),
        ("caps", "maturity|vol|strike / 2X|84|3 / 3Y|84|3", "'2X' is not a tenor"),
        ("caps", "2Y 84 / 3Y 86", "cannot be read"),
        ("caps", "maturity|vol / 2Y|84 / 3Y 86", "a whole row in one cell"),
        ("caps", "Tenor|ATM|2%|4% / 2Y|3.5|90|86", "may be the strike"),
        ("caps", "Tenor|-50bp|+50bp / 2Y|90|86", "no column is at the money"),
        ("caps", "maturity|Black vol / 2Y|25", "another type of vol"),
        ("vols", "Lognormal vols / x|2Y / 1Y|25", "another type of vol"),
        ("vols", "expiry|tenor|-50bp|+50bp / 1Y|2Y|80|82", "no column holds vols at the money"),
        ("vols", "expiry|tenor|offset|vol / 1Y|2Y|50|80", "no row is at the money"),
        ("vols", "expiry|tenor|strike|vol / 1Y|2Y|3|80 / 1Y|2Y|4|82", "no row is at the money"),
        ("vols", "expiry|tenor|vol / 1Y|2Y|80 / 12M|2Y|81", "repeats 1Y x 2Y"),
        ("vols", "expiry|tenor|vol / 1Y|2Y|80 / 1Y||81", r"tenor \(cell B3\): it is blank"),
        ("vols", "expiry|tenor|strike|vol / 1Y|2Y|50|80 / 1Y|5Y|-50|82", "no row is at the money"),
        ("vols", "expiry|strike|2Y|5Y / 1Y|+50|80|82", "no row is at the money"),
        ("vols", "expiry|tenor|vol|type / 1Y|2Y|25|lognormal", "check vol_type"),
        ("vols", "Expiry (months)|2|5 / 12|80|81", "no matrix"),
    ],
)
def test_a_table_that_cannot_be_read_says_so(name, text, message):
    with pytest.raises(ZcrError, match=message):
        read(**{name: text})


def history(values, ago=1, index="SOFR"):
    days = (TODAY - timedelta(ago + n) for n in range(len(values)))
    return [["index", "date", "rate"], *([index, *pair] for pair in zip(days, values, strict=True))]


@pytest.mark.parametrize(
    ("level", "written", "rate"),
    [
        *((0.0035, 0.04, 0.0004), (0.35, 0.04, 0.0004), (0.0035, 0.0004, 0.0004)),
        *((0.04, 0.04, 0.04), (4.0, 0.04, 0.04), (0.04, 4.0, 0.04), (400, 4.0, 0.04)),
        *((0.04, 400, 0.04), (0.003, 0.2, 0.002), (0.0007, 0.01, 0.0001)),
        *((-0.005, -0.55, -0.0055), (-0.005, -0.0055, -0.0055), (0.0004, -0.02, -0.0002)),
        *((0.023, 0.0096, 0.0096), (0.0005, 0.002, 0.002), (0.5, 1.5, 0.015)),
    ],
)
def test_the_unit_of_fixings_is_that_in_which_they_meet_the_curve(level, written, rate):
    book = read(rates=[["1Y", level], ["5Y", level]], fixings=history([written]))
    assert book.fixings[0].rate == rate


def test_each_index_has_its_own_unit_and_the_latest_fixing_decides():
    rows = history([3.6, 0.05]) + history([0.037], index="CMS10Y")[1:]
    rows[2][1] = date(2021, 6, 1)
    assert [fixing.rate for fixing in read(fixings=rows).fixings] == [0.037, 0.0005, 0.036]


@pytest.mark.parametrize(
    ("level", "rows", "settings"),
    [
        (0.006, history([0.01]), {}),
        (0.02, history([0.04]), {}),
        (5.0, history([0.05], ago=1_000), {}),
        (0.0035, history([0.04]), {"rate_unit": "decimal"}),
        (0.0007, history([5.0]), {}),
    ],
)
def test_a_unit_is_not_inherited_where_another_is_as_likely(level, rows, settings):
    with pytest.raises(ZcrError, match=r"may be .* Write the unit in the header"):
        read(settings=settings, rates=[["2Y", level], ["5Y", level]], fixings=rows)


def test_a_download_in_percent_may_stand_beside_rates_stated_as_decimals():
    book = read(settings={"rate_unit": "decimal"}, rates="1Y|0.035", fixings=history([3.65]))
    assert book.fixings[0].rate == 0.0365


@pytest.mark.parametrize(
    "text",
    [
        "expiry|tenor|vol / 5Y|10Y|80 / 6M|2Y|84 / 6M|10Y|82",
        "Swap tenor|Option tenor|Black vol (%)|Normal vol (%) / 2Y|6M|25|0.84 / 10Y|6M|25|0.82 / "
        "10Y|5Y|25|0.8",
        "Expiry (months)|Tenor (years)|Mid / 6|2|84 / 6|10|82 / 60|10|80",
        "expiry|tenor|strike|vol / 6M|2Y|3.4|84 / 6M|10Y|3.8|82 / 5Y|10Y|4.1|80",
        "expiry|tenor|ATM|vol / 6M|2Y|3.4|84 / 6M|10Y|3.8|82 / 5Y|10Y|4.1|80",
        "Expiry|Tenor|Strike offset (bp)|Vol / 6M|2Y|-50|90 / 6M|2Y|0|84 / 6M|10Y|ATM|82 / "
        "5Y|10Y|0|80 / 5Y|10Y|50|85",
        "Term|Tenor|-100|0|100 / 6M|2Y|90|84|88 / 6M|10Y|90|82|88 / 5Y|10Y|90|80|88",
        "Term x Tenor|-25bps|ATM|25bps / 6Mo X 2Yr|1|84|2 / 6Mo X 10Yr|1|82|2 / 5Yr X 10Yr|1|80|2",
        "expiry|tenor|strike|type|vol / 6M|2Y|ATM|Normal|84 / 6M|2Y|ATM|Black|25 / "
        "6M|2Y|ATM+50|Normal|88 / 6M|10Y|ATM|Normal|82 / 5Y|10Y|ATM|Normal|80",
        "Expiry|Strike|2Y|10Y / 6M|-50|90|91 / 6M|ATM|84|82 / 5Y|ATM||80 / 5Y|+50|88|89",
        "6m2y|84 / 6m10y|82 / 5y10y|80 / Source: us",
        "Expiry \\ Tenor (years)|2|10 / 0.5|84|82 / 5||80",
        "Expiry (M) x Tenor (Y)|2|10 / 6|84|82 / 60||80",
    ],
)
def test_vols_in_long_form_or_with_units_in_their_headers(text):
    matrix = read(vols=text).vols
    found = {f"{e} {t}": vol for (e, t), (*_, vol) in zip(matrix.cells, matrix.quoted, strict=True)}
    assert found == {"6M 2Y": 0.0084, "6M 10Y": 0.0082, "5Y 10Y": 0.008}


@pytest.mark.parametrize(
    ("text", "strikes"),
    [
        ("Cap vols / Tenor|-1.00%|ATM|2.00%|4.00% / 2Yr|110|84|90|86 / 3Yr|108|86|91|88", None),
        ("|STK|ATM|1|2 / 2Y|3.4|84|90|88 / 3Y|3.5|86|91|88", None),
        ("Expiry|ATM|ATM vol|2|4 / 2Y|3.4|84|90|88 / 3Y|3.5|86|91|88", None),
        ("Maturity (years)|-50bp|0bp|+50bp / 2|90|84|88 / 3|90|86|88", None),
        ("Strike|2Y|3Y / ATM|84|86 / 2%|90|91 / 4%|90|91", None),
        ("tenor|ATM / 2Y|84 / 3Y|86", None),
        ("Tenor|2|3.25|4 / 2Y|90|84|88 / 3Y|91||86", [0.0325, 0.04]),
    ],
)
def test_cap_vols_by_strike(text, strikes):
    caps = read(caps=table(text)).caps
    assert [(str(cap.maturity.tenor), cap.vol) for cap in caps] == [("2Y", 0.0084), ("3Y", 0.0086)]
    assert [cap.strike for cap in caps] == (strikes or [None, None])
