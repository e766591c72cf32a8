"""The Fixings table."""
