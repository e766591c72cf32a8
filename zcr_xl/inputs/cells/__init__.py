"""What every table shares: cells, numbers, dates, units and files."""
