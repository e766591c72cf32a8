"""Building, installing and testing the add-in."""
