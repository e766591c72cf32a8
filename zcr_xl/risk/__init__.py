"""Vega, hedges, delta, scenarios, P&L explain and whole books."""
