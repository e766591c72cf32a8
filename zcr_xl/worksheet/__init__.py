"""The worksheet functions, as plain Python. `functions.py` lists them all."""
