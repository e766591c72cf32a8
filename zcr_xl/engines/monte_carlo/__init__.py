"""The Monte Carlo engine. `simulation.py` runs the other modules, and is the place to start."""
