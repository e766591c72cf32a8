"""The paths and the exercise state under the stochastic volatility."""
