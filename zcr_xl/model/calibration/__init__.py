"""Fitting sigma and the factors to the quotes. Start at `calibrate.py`."""
