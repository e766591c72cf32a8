"""The market, deals and printed results of the paper.

Xiao Lin, The Zero-Coupon Rate Model for Derivatives Pricing (2016, revised 2022).
"""

from pathlib import Path

_FOLDER = Path(__file__).parent

PAPER_BOOK = _FOLDER / "usd_2015_paper"  # Table 1, and the five deals
PAPER_BOOK_10X10 = _FOLDER / "usd_2015_paper_10x10"  # interpolated vols; deals of Tables 2-5
PAPER_RESULTS = _FOLDER / "paper_results.json"
