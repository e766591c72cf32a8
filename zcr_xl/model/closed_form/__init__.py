"""Europeans and correlations in closed form."""
