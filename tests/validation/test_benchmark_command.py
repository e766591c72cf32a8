"""The benchmark command still runs, and its sides agree on the price. No time is judged."""

import re
import subprocess
import sys
from pathlib import Path


def test_each_side_reports_a_price_within_a_tenth_of_a_percent():
    command = [sys.executable, "-m", "benchmarks", "--only", "price", "--turns", "1"]
    root = Path(__file__).resolve().parents[2]
    printed = subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout
    errors = [abs(float(error)) for error in re.findall(r"error ([-+.\d]+)%", printed)]
    assert len(errors) == 4
    assert max(errors) <= 0.1
    assert "times faster than QuantLib" in printed
