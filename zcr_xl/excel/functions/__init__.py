"""The worksheet functions, as plain Python. `catalogue.py` lists them all."""
