"""One trade on one model. Start at `valuation.py`."""
