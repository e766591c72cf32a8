"""The lattice engine. `induction.py` runs the other modules, and is the place to start."""
