"""The one reader: blocks of cells from a range, a sheet or a CSV file, to typed inputs."""
