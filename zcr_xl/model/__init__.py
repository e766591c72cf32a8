"""The sigma surface, factor loadings, European formulas and calibration."""
