"""Coupon formulas: their text, their tree, and what can be told from it."""
