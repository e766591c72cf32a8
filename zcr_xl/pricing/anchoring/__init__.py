"""Bringing a trade to the desk's vols of the options that hedge it."""
