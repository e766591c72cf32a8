"""The fit to quoted correlations: `python -m benchmarks.correlations`."""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.anchoring import MARKETS
from benchmarks.markets import PAPER, PUBLIC_BOOKS
from benchmarks.smile import public_book
from zcr_xl.inputs.book import Book, read_book
from zcr_xl.market.cube import CorrelationQuote, PairQuote
from zcr_xl.market.quotes import Label
from zcr_xl.outputs.reports.analysis import calibrate_book


def quoted(*rows: tuple[str, str, str, float]) -> tuple[CorrelationQuote, ...]:
    return tuple(CorrelationQuote(*map(Label.of, row[:3]), row[3]) for row in rows)


_BY_EXPIRY = {"1Y": 0.84, "2Y": 0.85, "5Y": 0.88, "10Y": 0.90}
ILLUSTRATIVE = quoted(
    *((expiry, "2Y", "10Y", value) for expiry, value in _BY_EXPIRY.items()),
    *((expiry, "10Y", "30Y", 0.95) for expiry in _BY_EXPIRY),
)
# Those of Treasury yields, from 2021 to May 2024.
_BY_PAIR = {("2Y", "10Y"): 0.77, ("5Y", "30Y"): 0.77, ("10Y", "30Y"): 0.92, ("2Y", "30Y"): 0.56}
REALISED = quoted(*((e, *pair, value) for e in ("1Y", "5Y") for pair, value in _BY_PAIR.items()))


def _figures(book: Book, quotes: tuple[PairQuote, ...]) -> str:
    """The worst miss, the factors, whether the matrix is exact, and the time over no table's."""
    seconds = []
    for each in (book, book, replace(book, correlations=quotes)):
        start = time.perf_counter()
        model = calibrate_book(each)
        seconds.append(time.perf_counter() - start)
    assert model.correlation_fit
    worst, exact = np.abs(model.correlation_fit.errors).max(), model.fit.exact
    factors, ratio = model.dynamics.factors.count, seconds[2] / seconds[1]
    return f"{worst:.5f}; {factors}; {'yes' if exact else 'no'}; {ratio:.1f}"


def _books() -> Iterator[tuple[str, Book]]:
    yield from ((market, read_book(PUBLIC_BOOKS / market)) for market in MARKETS)
    yield (
        "The paper's",
        read_book(PAPER, {"loading": "correlation"}),
    )
    yield "usd_sofr_2024, with its smile", public_book("usd_sofr_2024")


def main() -> None:
    if not PUBLIC_BOOKS.is_dir():
        sys.exit("The public markets are not part of the project, and were not found.")
    print("| Worst miss; factors; matrix exact; time | Illustrative | Realised |\n|---|---|---|")
    for name, book in _books():
        print(f"| {name} | {_figures(book, ILLUSTRATIVE)} | {_figures(book, REALISED)} |")


if __name__ == "__main__":
    main()
