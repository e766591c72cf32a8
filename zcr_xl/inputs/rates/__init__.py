"""The Rates table."""
