"""Conventions, dates, curves, vol quotes and fixings."""
