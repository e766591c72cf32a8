"""The Rates table as desks and vendors save it. All quotes are illustrative."""

from datetime import date
from itertools import pairwise
from math import log

import pytest

from tests.support.tables import TODAY, read
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.shifts import read_rate_shifts
from zcr_xl.market.curves import build_curves
from zcr_xl.market.tenor import Tenor

EUR, LIBOR = "EUR-EURIBOR-6M", "USD-LIBOR-3M"
ZERO = {"zero_compounding": "annual", "zero_daycount": "ACT/365F"}
ICVS = "Term|Unit|Ticker|Bid|Ask|Spread|Final Bid Rate|Final Ask Rate|Rate Type|Daycount|Freq"


def quotes(text, convention="USD-SOFR", **settings):
    return read(convention, settings, rates=text).rates


def shown(text, convention="USD-SOFR", **settings):
    """Each quote's curve, label, kind and rate in percent."""
    found = quotes(text, convention, **settings)
    return [f"{quote.name} {quote.kind} {100 * quote.rate:.6g}" for quote in found]


def curves(text, convention="USD-SOFR", **settings):
    book = read(convention, settings, rates=text)
    return build_curves(TODAY, book.convention, book.rates)


@pytest.mark.parametrize(
    "text",
    [
        "Tenor (years)|Rate (%) / 0.5|3.6 / 1|3.5 / 5|3.55",
        "TenorMonths|Rate in basis points / 6|360 / 12|350 / 60|355",
        "Years|Par yield (per cent) / 0,5|3,6 / 1|3,5 / 5|3,55",
        "Maturity (Y)|0.5|1|5 / swap rate % p.a.|3.6|3.5|3.55",
        "Tenor|Days|Maturity (years)|Rate / 6M|184|0.51|3.6 / 1Y|365|1.01|3.5 / 5Y|1826|5.01|3.55",
        "Tenor|Tenor Ticker|Ask Yield|Mid Yield|Bid Yield / 6M|a|3.7|3.6|3.5 / 1Y|b|3.6|3.5|3.4 / "
        "5Y|c|3.65|3.55|3.45",
        "Tenor|Bid|Ask|Yield / 6M|99.1|99.2|3.6 / 1Y|100.1|100.2|3.5 / 5Y|101|101.1|3.55",
        f"{ICVS} / 6|MO|USOSFRF|3|4||3.59|3.61|Swap Rates|ACT/360|1 / "
        "12|MO|USOSFR1|3|4||3.49|3.51|Swap Rates|ACT/360|1 / "
        "5|YR|USOSFR5|3|4||3.54|3.56|Swap Rates|ACT/360|1",
        "Maturity Date|Market Rate|Shift (bp)|Shifted Rate|Zero Rate|Discount / "
        "09/18/2026|3.6|0|3.6|3.6|0.98 / 03/18/2027|3.5|0|3.5|3.5|0.96 / "
        "03/18/2031|3.55|0|3.55|3.5|0.84",
        "Date|Days|Rate / 2026-09-22|190|3.6 / 2027-03-22|371|3.5 / 2031-03-20|1830|3.55",
        "Date|6 Mo|1 Yr|5 Yr / 03/17/2026|1|1|1 / 03/16/2026|3.6|3.5|3.55 / 03/13/2026|2|2|2",
        "tenor|USD OIS|EUR OIS|SONIA / 6M|3.6|2|4 / 1Y|3.5|2|4 / 5Y|3.55|2|4",
        "tenor|SOFR|Fed funds|LIBOR 3M / 6M|3.6|2|4 / 1Y|3.5|2|4 / 5Y|3.55|2|4",
        "tenor|swap|bid|start|comment / 6M|3.6|3|spot|cash / 1Y|3.5|3|spot|future / 5Y|3.55|3||",
        "tenor|rate|unit / 6M|360|bp / 1Y|3.5|% / 5Y|0.0355|decimal",
        "ccy|tenor|rate / USD|6M|3.6 / EUR|6M|2 / USD|1Y|3.5 / USD|5Y|3.55",
        "date|tenor|type|rate / 2026-03-16|6M|Mid|3.6 / 2026-03-16|1Y|Mid|3.5 / "
        "2026-03-16|5Y|Mid|3.55",
        "tenor|start|end|rate / 6M|2026-03-18|2026-09-18|3.6 / 1Y|2026-03-18|2027-03-18|3.5 / "
        "5Y|2026-03-18|2031-03-18|3.55",
    ],
)
def test_layouts_of_par_rates(text):
    found = [(q.kind, q.place, q.rate) for q in quotes(text)]
    expected = {"6M": 0.036, "1Y": 0.035, "5Y": 0.0355}
    assert found == [("par", (None, Tenor.of(tenor)), rate) for tenor, rate in expected.items()]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tenor|price / 2Y|100.1 / 5Y|99.8", "looks like a price"),
        ("tenor|px_last / 2Y|100.1 / 5Y|99.8", "looks like a price"),
        ("tenor|rate / 3M|96.4 / 6M|96.5 / 2Y|3.4", "looks like a price"),
        ("tenor|ois / 3M|96.5 / 6M|96.6", "looks like a price"),
        ("tenor|mid / 1Y|96.5 / 2Y|93.4 / 5Y|84 / 10Y|68", "as discount factors do"),
        ("tenor|description|rate / 1Y|1Y swap|3.5 / 2Y|2Y basis swap|3", "not an instrument"),
        ("tenor|description|rate / 3M|3M future|3.5 / 2Y|2Y swap|3.4", "which quarter"),
        ("tenor|type|rate / Jun-26|1M future|96.5", "not an instrument"),
        ("type|start|end|rate / future|2026-06-02|2026-07-01|96.5", "only three-month futures"),
        ("curve|tenor|rate / A|1Y|3.5 / B|2Y|3.4", "'A' is not a known curve"),
        ("tenor|value / 1Y|0.966 / 2Y|0.934 / 5Y|0.84", "as discount factors do"),
        ("1Y|0.966 / 2Y|0.934 / 5Y|0.84", "as discount factors do"),
        ("tenor|discount / 1Y|3.5 / 2Y|3.4", "not a discount factor"),
        ("tenor|zero rate / 1Y|3.5", "Set zero_compounding and zero_daycount"),
        ("USD zero curve / tenor|rate / 1Y|3.5 / 2Y|3.5", "Set zero_compounding"),
        ("OIS forward curve / tenor|rate / 1Y|3.5 / 2Y|3.5", "are forward rates"),
        ("date|discount / 2026-03-13|1 / 2027-03-16|0.96", "Give the curve of that date"),
        ("date|discount / 2026-03-16|0.9999 / 2027-03-16|0.96", "not a factor of 1"),
        ("tenor|type|rate / 1Y|swap|3.5 / 2Y|Basis swap|0.1", "'Basis swap' is not an instrument"),
        ("tenor|type|rate / 1Y|Bond|3.5 / 2Y|Bond|3.6", "'Bond' is not an instrument"),
        ("tenor|type|rate / 1Y|swap|3.5 / 2Y|ZCIS|2.4", "'ZCIS' is not an instrument"),
        ("tenor|type|rate / 1Y|swap|3.5 / 6M|FRA|3.4", "FRA's start or its end"),
        ("tenor|type|rate / 1Y|swap|3.5 / 6M|future|96.5", "which quarter"),
        ("date|type|rate / 2027-03-18|swap|3.5 / 2026-06-17|future|96.5", "which quarter"),
        ("tenor|type|rate / 3x6|future|3.5 / 2Y|swap|3", "is a fra, but its type is future"),
        ("tenor|rate / Jun-26|3.5 / Sep-26|3.4", "is not a price"),
        ("tenor|price / ERM6|97.5 / ERU6|97.4", "not a future of the convention"),
        ("maturity|rate / 2026-09-16|3.6 / 2027-03-18|3.5", "may be a future, or another day's"),
        ("tenor|EURIBOR / 1Y|2 / 2Y|2", "not a rate of the convention"),
        ("tenor|rate|day count / 2Y|3.5|30/360", "Set fixed_daycount=30/360"),
        ("tenor|rate|freq / 2Y|3.5|2", "Set fixed_frequency=6M"),
        ("tenor|rate / 1Y|3.5 / 2Y 3.45 / 5Y|3.5", "a whole row in one cell"),
        ("Date|6 Mo|1 Yr|5 Yr / 03/13/2026|2|2|2", "none is for the valuation date"),
        ("tenor|Market Rate|Shift|Shifted Rate / 1Y|3.5|10|3.6", "exported with a shift"),
        ("tenor|price|convexity / H28|96.5|0.009", "very small for basis points"),
        ("tenor|quote|convexity / H28|96.5|1 / 5Y|3.5|1", "futures alone"),
        ("tenor|Rate|Zero|Discount / 3x6|3.5|3.5|0.99 / 6x3|3.5|3.5|0.9", "ends before it starts"),
    ],
)
def test_what_is_no_par_rate_is_never_read_as_one(text, message):
    with pytest.raises(ZcrError, match=message):
        quotes(text)


def test_rates_near_100_bp_are_still_read_where_they_are_called_rates():
    assert shown("tenor|swap / 2Y|95 / 5Y|105") == ["swap 2Y par 0.95", "swap 5Y par 1.05"]
    assert shown("tenor|mid (bp) / 2Y|95") == ["ois 2Y par 0.95"]
    assert len(quotes("tenor|rate (%) / 1Y|0.966 / 2Y|0.934 / 5Y|0.84")) == 3


@pytest.mark.parametrize(
    "text",
    [
        "date|discount factor / 2026-03-16|1 / 2027-03-16|0.9665 / 2031-03-17|0.84",
        "tenor|DF / 0D|1 / 1Y|0.9665 / 5Y|84%",
        "tenor|date|SOFR discount / 1Y|46462|0.9665 / 4Y|17-Mar-2031|0.84",
        "date|2027-03-16|2031-03-17 / discount|0.9665|0.84",
        "pillar|zero rate|discount / 2027-03-16|3|0.9665 / 2031-03-17|3|0.84",
        "tenor|type|value / 1Y|DF|0.9665 / 5Y|Discount factor|0.84",
        f"time (years)|discount / 1|0.9665 / {1827 / 365}|0.84",
    ],
)
def test_layouts_of_discount_factors(text):
    (nodes,) = curves(text).nodes().values()
    assert nodes == pytest.approx({date(2027, 3, 16): 0.9665, date(2031, 3, 17): 0.84}, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("tenor|zero rate / 1Y|3.5", ZERO),
        ("date|Zero rate (annual, Act/365) % / 2027-03-16|3.5", {}),
        ("tenor|zero|compounding|daycount / 1Y|0.035|Annual|ACT/365F", {}),
        ("tenor|par rate|zero rate / 1Y|9|3.5", ZERO | {"curve_from": "zero"}),
        ("UK OIS spot curve / years:|0.5|1|1.5 / 13 Mar 26|3|3|3 / 16 Mar 26|3|3.5|3", ZERO),
    ],
)
def test_layouts_of_zero_rates(text, settings):
    assert curves(text, **settings).discount(date(2027, 3, 16)) == pytest.approx(1 / 1.035)


def test_a_discount_factor_is_held_as_its_zero_rate():
    assert quotes("tenor|discount / 1Y|0.96")[0].rate == pytest.approx(-log(0.96))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("tenor|swap|ois discount / 1Y|2.2|0.98", ["swap par", "ois discount"]),
        ("tenor|rate|ESTR DF / 1Y|2.2|0.98", ["swap par", "ois discount"]),
        ("tenor|discount|projection / 1Y|0.98|0.97", ["swap discount", "ois discount"]),
        ("tenor|EURIBOR 6M zero|ois / 1Y|2.2|2", ["swap zero", "ois par"]),
        ("tenor|swap|ois|Euribor 3M / 1Y|2.2|2|2.1", ["swap par", "ois par", "EURIBOR3M par"]),
        ("tenor|swap vs 6M|swap vs 3M / 1Y|2.2|2.1", ["swap par", "EURIBOR3M par"]),
        ("tenor|rate|EURIBOR3M DF / 1Y|2.2|0.98", ["swap par", "EURIBOR3M discount"]),
        ("tenor|swap||date|ois df / 1Y|2.2||2027-01-04|0.98", ["swap par", "ois discount"]),
        ("tenor|rate|discount curve / 1Y|2.2|ESTR", ["swap par"]),
        ("index|tenor|rate / EURIBOR3M|3M|2 / EURIBOR6M|2Y|2", ["swap par", "swap par"]),
        (
            "curve|tenor|rate / EUR-6M|2Y|2 / EUR-3M|2Y|2 / Discount|10Y|0.5",
            ["swap par", "ois par", "EURIBOR3M par"],
        ),
        (
            "type|tenor|rate / cash|ON|2 / OIS|1Y|2 / IRS|2Y|2",
            ["swap par", "ois deposit", "ois par"],
        ),
        ("tenor|rate / 3x6|2.1 / 6x12|2.2", ["swap fra", "EURIBOR3M fra"]),
    ],
)
def test_which_curve_a_column_or_a_row_is(text, expected):
    assert [f"{quote.curve} {quote.kind}" for quote in quotes(text, EUR, **ZERO)] == expected


@pytest.mark.parametrize(
    "text",
    [
        "tenor|type|quote|convexity / 3M|depo|3.7| / M6|future|96.5|0.2 / U26|fut|96.6|0.4 / "
        "9x12|FRA|3.3| / 2Y|swap|3.45|",
        "instrument|tenor|rate|price|convexity (%) / Cash|3M|3.7|| / Futures|Jun-26||96.5|0.002 / "
        "Futures|Sep 2026|3.4|96.6|0.004 / FRA|9Mx12M|3.3|| / IRS|2Y|3.45||",
        "tenor|deposit|future|FRA|swap|Cvx Adj (bp) / 3M|3.7|||| / EDM6||96.5|||-0.2 / "
        "EDU6 Comdty||96.6|||-0.4 / 9x12|||3.3|| / 2Y||||3.45|",
        "type|start|end|quote|convexity / deposit|2026-03-18|2026-06-18|3.7| / "
        "future|2026-06-17|2026-09-17|96.5|0.2bp / future|2026-09-16||96.6|0.4bp / "
        "fra|2026-12-18|2027-03-18|3.3| / swap|2026-03-18|2028-03-20|3.45|",
        f"{ICVS} / 3|MO|US0003M|3|4||3.7|3.7|Cash Rates|ACT/360|0 / "
        "20260916|ACTDATE|x|3|4||3.498|3.498|Contiguous Futures|ACT/360|0 / "
        "20261216|ACTDATE|EDU6|3|4||3.396|3.396|Contiguous Futures|ACT/360|0 / "
        "12|MO|USFR0I1|3|4||3.3|3.3|Serial FRAs|ACT/360|0 / "
        "2|YR|USSWAP2|3|4||3.45|3.45|Swap Rates|30I/360|2",
    ],
)
def test_layouts_of_deposits_futures_fras_and_swaps(text):
    built = curves(text, LIBOR)
    periods = {
        (date(2026, 3, 18), date(2026, 6, 18)): 0.037,
        (date(2026, 6, 17), date(2026, 9, 17)): 0.03498,
        (date(2026, 9, 16), date(2026, 12, 16)): 0.03396,
        (date(2026, 12, 18), date(2027, 3, 18)): 0.033,
    }
    for (start, end), rate in periods.items():
        growth = built.projection(start) / built.projection(end)
        assert (growth - 1) * 360 / (end - start).days == pytest.approx(rate, abs=1e-12)
    assert [q.kind for q in built.quotes] == ["deposit", "future", "future", "fra", "par"]
    assert built.quotes[-1].place == (None, Tenor.of("2Y"))
    assert built.warnings == ()


@pytest.mark.parametrize(
    "text",
    [
        "tenor|deposit|future|swap / 1M|3.6|| / M6||96.5| / 2Y|||3.4",
        "Inputs for the zero curve / tenor|type|ois|price / 1M|depo|3.6| / M6|||96.5 / 2Y||3.4|",
        "date|type|quote / 2026-04-20|cash|3.6 / 2026-06-01|future|96.5 / 2028-01-05|OIS|3.4",
    ],
)
def test_an_overnight_indexs_instruments_make_one_curve(text):
    found = quotes(text)
    assert [quote.kind for quote in found] == ["deposit", "future", "par"]
    assert len({quote.curve for quote in found}) == 1


def test_overnight_tom_next_and_swaps_between_meetings():
    built = curves(
        "tenor|start|end|rate / ON|||3.6 / T/N|||3.61 / SN|||3.62 / "
        "|2026-04-30|2026-06-18|3.4 / 1Y|||3.3"
    )
    days = [date(2026, 3, day) for day in (16, 17, 18, 19)]
    daily = [360 * (built.discount(a) / built.discount(b) - 1) for a, b in pairwise(days)]
    assert daily == pytest.approx([0.036, 0.0361, 0.0362])
    growth = built.discount(date(2026, 4, 30)) / built.discount(date(2026, 6, 18))
    assert (growth - 1) * 360 / 49 == pytest.approx(0.034)


def test_a_term_curve_by_date_may_hide_fras():
    text = "maturity|rate|discount / 2026-09-18|2.1|0.99 / 2026-10-19|2.2|0.987"
    with pytest.raises(ZcrError, match=r"after 7M may be a FRA.*curve_from=discount"):
        quotes(text, EUR)
    assert {quote.kind for quote in quotes(text, EUR, curve_from="discount")} == {"discount"}


@pytest.mark.parametrize(
    ("text", "convention", "words"),
    [
        ("tenor|bid|ask / 1Y|3.5|3.51 / 2Y|3.52|3.5", "USD-SOFR", "2Y: the bid is above the ask"),
        ("tenor|bid|ask|mid / 1Y|3|4|3.5", "USD-SOFR", "from bid to ask is 100 bp"),
        ("tenor|bid|ask / M6|96.51|96.5 / 2Y|3.5|3.51", "USD-SOFR", "M6: the bid is above"),
        ("date|discount / 2026-03-18|1 / 2027-03-18|0.97", "USD-SOFR", "values are as at spot"),
        ("tenor|name|yield / 2Y|T 3 Govt|3.5", "USD-SOFR", "government bonds"),
        ("tenor|swap|discount / 2Y|2.2|0.96", EUR, "head it ois discount"),
    ],
)
def test_doubts_are_warnings_of_the_curves(text, convention, words):
    (warning,) = curves(text, convention).warnings
    assert words in warning


def test_usual_spreads_get_no_warning():
    assert not curves("tenor|bid|ask / 1Y|3.5|3.502 / 2Y|3.5|3.515 / 5Y|3.5|3.5").warnings
    assert not curves("tenor|bid yield|ask yield / 1Y|3.51|3.5 / 2Y|3.51|3.5").warnings


def test_days_are_calendar_days_from_a_week_on():
    ends = curves("tenor|discount / 2D|0.9998 / 10BD|0.9986 / 91D|0.991").nodes()["ois"]
    assert list(ends) == [date(2026, 3, 18), date(2026, 3, 30), date(2026, 6, 15)]


def test_shifts_by_bucket_name_quotes_as_the_ladder_does():
    market = quotes(
        "tenor|swap|EURIBOR3M|ois df / 6x12|2.2|| / M6||97.8| / 2Y|2.3|2.2| / 2028-06-30|||0.95",
        EUR,
    )
    names = [quote.name for quote in market]

    def moved(rows):
        (shift,) = read_rate_shifts(rows, market)
        return {name: size for name, size in zip(names, shift.size, strict=True) if size}

    assert moved([["6x12", 1], ["m6", 2]]) == {"swap 6x12": 1e-4, "EURIBOR3M M6": 2e-4}
    assert moved([["tenor", "EURIBOR3M"], ["2Y", 5]]) == {"EURIBOR3M 2Y": 5e-4}
    assert moved([["tenor", "ois"], [date(2028, 6, 30), 5]]) == {"ois 2028-06-30": 5e-4}
    assert moved([[date(2028, 6, 30), 5]]) == {"ois 2028-06-30": 5e-4}
