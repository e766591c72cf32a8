"""The surface sigma, the factors and the stochastic volatility."""
