"""Blocks of cells to typed inputs, and results to labelled tables."""
