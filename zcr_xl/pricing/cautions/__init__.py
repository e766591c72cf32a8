"""Where a price leans on one of the model's limits."""
