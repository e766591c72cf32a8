"""Workbooks with live formulas: the two examples, and the book that `zcr-xl new` writes."""
