"""Small tables written on one line, and the illustrative book that they go into."""

from datetime import date

from zcr_xl.inputs.book import book_from_blocks

TODAY = date(2026, 3, 16)


def table(text):
    """Rows from `a|b / c|d`."""
    return [row.split("|") for row in text.split(" / ")]


def read(convention="USD-SOFR", settings=None, **tables):
    """A book with these tables in place of its own. Each is rows, or text for `table`."""
    blocks = {"rates": "1Y|3.5 / 2Y|3.45 / 5Y|3.55", "vols": "x|2Y / 1Y|84", "trades": []} | tables
    stated = {"valuation_date": TODAY, "convention": convention, "vol_type": "normal"}
    return book_from_blocks(
        {name: table(rows) if isinstance(rows, str) else rows for name, rows in blocks.items()},
        stated | (settings or {}),
    )
