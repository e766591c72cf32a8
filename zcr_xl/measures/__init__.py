"""What can be asked of a trade. Start at `measure.py`."""
