"""The benchmark command still runs, and its sides agree on the price. No time is judged."""

import re
import subprocess
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from benchmarks.deals import desk_callable, mixed_trades
from benchmarks.markets import PAPER, Market
from benchmarks.speed.cells import grid_from_ranges
from benchmarks.speed.timing import RefusedError


@pytest.mark.slow
def test_each_side_reports_a_price_within_a_tenth_of_a_percent():
    command = [sys.executable, "-m", "benchmarks", "--only", "price", "--turns", "1"]
    root = Path(__file__).resolve().parents[2]
    printed = subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout
    errors = [abs(float(error)) for error in re.findall(r"error ([-+.\d]+)%", printed)]
    assert len(errors) == 4
    assert max(errors) <= 0.1
    assert "times faster than QuantLib" in printed


def test_no_two_mixed_trades_start_on_the_same_day():
    header, *trades = mixed_trades(1000, date(2016, 6, 1))
    assert len({trade[header.index("start")] for trade in trades}) == 1000


def test_a_refusal_of_the_market_or_of_the_trade_reaches_the_benchmark_as_one():
    market = Market.read(PAPER)
    header, terms = desk_callable("quarterly")
    with pytest.raises(RefusedError, match="Vols"):
        grid_from_ranges(replace(market, vols=[["expiry", "1Y"], ["1Y", -5.0]]), [header, terms])
    terms[header.index("pay")] = "3% +"
    with pytest.raises(RefusedError, match="pay"):
        grid_from_ranges(market, [header, terms], "flat_sigma=0.01")
