"""What is left of a trade on one day's curves."""
