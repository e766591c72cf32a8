"""Whatever is typed into the layouts that are read, the result is a book or one of our errors."""

import contextlib
import random
from datetime import date

import pytest

from tests.support.tables import read, table
from zcr_xl.errors import ZcrError
from zcr_xl.market.curves import build_curves

SAMPLES = {
    "rates": [
        "curve|tenor|type|bid|ask|convexity / ois|2027-06-30|DF|0.97|0.97| / swap|6M|depo|2|2.1| / "
        "swap|6x12|FRA|2.3|2.3| / EURIBOR3M|U6|future|97.8|97.8|0.3",
        "type|start|end|rate|price / fra|2026-06-18|2026-12-18|2| / future|2026-09-16|||97.8",
        "Term|Unit|Market Rate|Zero Rate|Discount / 6|MO|2|2|0.99 / 2|YR|2.2|2.2|0.96",
        "Date|6 Mo|1 Yr|5 Yr / 03/17/2026|1|1|1 / 03/16/2026|2.6|2.5|2.55",
    ],
    "fixings": ["Title / DATE|ESTR|Euribor 3M / 2026-03-11|2|2.1 / 2026-03-12|.|2.1"],
    "vols": [
        "expiry|tenor|offset|vol / 1Y|2Y|0|80 / 1Y|2Y|50|82 / 2Y|2Y|ATM|81",
        "Expiry (years)|Strike|2Y|5Y / 1|ATM|80|80 / 2|ATM|80|80",
    ],
    "caps": ["Tenor|ATM|2%|4% / 2Y|84|90|86 / 3Y|86|91|88", "Tenor|2|4 / 2Y|90|86"],
    "trades": [
        "notional|start|end|pay|receive|option|side|expiry|strike|freq|qty|reset|tenor|fee|index / "
        "1m|1Y|5Y|2%|EURIBOR6M|enter|B|1Y|2|A|1|6M|5Y|0|EURIBOR6M"
    ],
}
CELLS = [None, None, 0, -1, 1, 0.5, 96.5, 46_200, 1e12, True, date(2026, 3, 16), date(1900, 1, 1)]
CELLS += [date(2198, 12, 1), "0D", "999Y", "0x3", "99x98", "Z99", "Jan 2099", "TN", "03/04/2027"]
CELLS += ["#N/A", "-", "%", "?", "ATM", "spot", "years", "calendar", "date", "lag", "EURIBOR1M"]
CELLS += [cell for texts in SAMPLES.values() for text in texts for cell in table(text)[0]]
CELLS += ["future", "FRA", "zero", "depo", "shift", "2027-06-30", "6M", "1Yx5Y", "SFRM6"]
SETTINGS = {"zero_compounding": "simple", "zero_daycount": "30/360"}
EDITS = 60


@pytest.mark.parametrize(("name", "text"), [(n, text) for n in SAMPLES for text in SAMPLES[n]])
def test_random_edits_give_a_book_or_one_of_our_errors(name, text):
    draw, books = random.Random(1), 0
    for _ in range(EDITS):
        rows = table(text)
        for row in draw.choices(rows, k=draw.randint(1, 3)):
            row[draw.randrange(len(row))] = draw.choice(CELLS)
        with contextlib.suppress(ZcrError):
            book = read("EUR-EURIBOR-6M", SETTINGS, **{name: rows})
            curves = build_curves(book.valuation_date, book.convention, book.rates)
            assert 0 < curves.discount(date(2027, 3, 16)) < 2
            books += 1
    assert books
