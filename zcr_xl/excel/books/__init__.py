"""Workbooks with live formulas: the three examples, and the book that `zcr-xl new` writes."""
