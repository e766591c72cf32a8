"""Closed form, Monte Carlo and lattice: each gives a value and its gradient."""
