"""The Trades table."""
