"""Europeans under the stochastic volatility, and its fit to the cube."""
